//! Probes in a macro's arguments, which may be anything. They go only where the author has a decision.

use super::ProbePlacer;
use super::forms::{is_construct, waits};
use crate::model::{DecisionKind, Extent};
use crate::source::parse::{self, extent};
use crate::source::syntax::{Fragment, fragments, macro_name, quotes};
use syn::visit::{self, Visit};
use syn::{Block, Expr, Stmt};

/// Macros of the standard library, which neither leave nor wait. Some must stay as they are written.
const PLAIN_MACROS: &str = "addr_of addr_of_mut assert assert_eq assert_ne cfg column concat dbg debug_assert \
    debug_assert_eq debug_assert_ne env eprint eprintln file format format_args include_bytes include_str line \
    matches module_path option_env panic pin print println stringify todo unimplemented unreachable vec write \
    writeln";

impl ProbePlacer<'_> {
    pub(super) fn call(&mut self, node: &syn::Macro) {
        let (name, whole) = (macro_name(node), extent(node));
        if quotes(&name) {
            return;
        }
        self.builder.start_region(whole.start);
        let (parts, is_braced) =
            (fragments(node.tokens.clone()), matches!(node.delimiter, syn::MacroDelimiter::Brace(_)));
        let statements = syn::parse::Parser::parse2(Block::parse_within, node.tokens.clone()).ok();
        let is_block = |statements: &Vec<Stmt>| {
            let is_code = |statement: &Stmt| !matches!(statement, Stmt::Item(_) | Stmt::Expr(_, None));
            is_braced
                && (statements.len() > 1 || statements.iter().any(is_code))
                && statements.iter().any(|statement| !matches!(statement, Stmt::Item(_)))
        };
        match statements.filter(is_block).filter(|_| self.has_decision(whole)) {
            Some(statements) => self.branch(extent(&node.tokens), |placer| {
                placer.is_probe_due = true;
                placer.statements(&statements);
            }),
            None => {
                let outer = self.arguments.replace(self.choices(whole));
                for part in &parts {
                    match part {
                        // `thread_local!` makes a function of what looks like a static's value.
                        Fragment::Statement(Stmt::Item(syn::Item::Static(item))) => {
                            self.visit_expr(&item.expr)
                        }
                        Fragment::Statement(statement) => self.visit_stmt(statement),
                        Fragment::Method(_) => {}
                    }
                }
                self.arguments = outer;
            }
        }
        // A macro with a closure in it may give one, whose types an insertion would hide.
        let is_plain = PLAIN_MACROS.split(' ').any(|plain| plain == name)
            || is_braced
            || node.tokens.clone().into_iter().any(|token| token.to_string() == "|");
        self.macro_may_have_exited |= !is_plain || waits(node.tokens.clone()) && !is_braced;
        self.is_probe_due = true;
    }

    /// Among a macro's arguments, only a construct of the author's or a block that the macro may pick is altered.
    pub(super) fn argument(&mut self, expression: &Expr, choices: &[Extent]) {
        let whole = extent(expression);
        let is_choice = choices.contains(&whole);
        match expression {
            Expr::Block(plain) if is_choice || self.has_decision(whole) => self.enter_block(&plain.block),
            _ if is_choice || is_construct(expression) && self.has_decision(whole) => {
                self.wrap(expression, "__pathcov::before ( PROBE ,", ")", Self::value)
            }
            _ => visit::visit_expr(self, expression),
        }
    }

    fn has_decision(&self, code: Extent) -> bool {
        self.decisions.iter().any(|decision| !decision.is_value && code.encloses(decision.whole))
    }

    /// Names and literals after `=>` are a table, which the macro may not even take as expressions.
    fn choices(&self, call: Extent) -> Vec<Extent> {
        let choice = self.decisions.iter().find(|own| own.kind == DecisionKind::Macro && own.whole == call);
        let landings: Vec<_> =
            choice.iter().flat_map(|choice| &choice.branches).filter_map(|branch| branch.landing).collect();
        let is_code = |landing: &Extent| {
            !matches!(parse::part(self.source, *landing), None | Some(Expr::Lit(_) | Expr::Path(_)))
        };
        if landings.iter().any(is_code) { landings } else { Vec::new() }
    }
}
