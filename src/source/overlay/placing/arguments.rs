//! Probes in a macro's arguments, which may be anything. They go only where the author has a decision.

use super::forms::{has_await, is_construct};
use super::{BEFORE_OPENING, ProbePlacer};
use crate::model::{DecisionKind, Extent};
use crate::source::parse::{self, extent};
use crate::source::syntax::{Fragment, fragments, macro_name, quotes};
use syn::visit::{self, Visit};
use syn::{Block, Expr, Stmt};

/// These macros of the standard library neither return, jump nor wait. Some need their arguments as they are written.
const PLAIN_MACROS: &str = "addr_of addr_of_mut assert assert_eq assert_ne cfg column concat dbg debug_assert \
    debug_assert_eq debug_assert_ne env eprint eprintln file format format_args include_bytes include_str line \
    matches module_path option_env panic pin print println stringify todo unimplemented unreachable vec write \
    writeln";

impl ProbePlacer<'_> {
    pub(super) fn visit_macro_call(&mut self, node: &syn::Macro) {
        let name = macro_name(node);
        if quotes(&name) {
            return;
        }
        let whole = extent(node);
        let is_braced = matches!(node.delimiter, syn::MacroDelimiter::Brace(_));
        self.builder.start_region(whole.start);
        if is_braced
            && self.has_decision(whole)
            && let Some(statements) = parse_as_block(node)
        {
            self.visit_branch(extent(&node.tokens), |placer| {
                placer.is_probe_due = true;
                placer.visit_statements(&statements);
            });
        } else {
            let outer_choices = self.macro_choices.replace(self.choices_in(whole));
            for fragment in &fragments(node.tokens.clone()) {
                match fragment {
                    // `thread_local!` makes a function of what looks like a static's value.
                    Fragment::Statement(Stmt::Item(syn::Item::Static(item))) => self.visit_expr(&item.expr),
                    Fragment::Statement(statement) => self.visit_stmt(statement),
                    Fragment::Method(_) => {}
                }
            }
            self.macro_choices = outer_choices;
        }
        // A macro with a closure in it may expand to a closure, whose types an insertion would hide from inference.
        let has_closure = node.tokens.clone().into_iter().any(|token| token.to_string() == "|");
        let is_plain = has_closure || PLAIN_MACROS.split(' ').any(|plain| plain == name);
        if !is_braced && (!is_plain || has_await(node.tokens.clone())) {
            self.macro_may_have_exited = true;
        }
        self.is_probe_due = true;
    }

    /// Among a macro's arguments, only a construct of the author's or one of the macro's `choices` gets probes.
    pub(super) fn visit_macro_argument(&mut self, expression: &Expr, choices: &[Extent]) {
        let whole = extent(expression);
        let is_choice = choices.contains(&whole);
        match expression {
            Expr::Block(plain) if is_choice || self.has_decision(whole) => self.enter_block(&plain.block),
            _ if is_choice || is_construct(expression) && self.has_decision(whole) => {
                self.wrap(expression, BEFORE_OPENING, ")", Self::visit_value)
            }
            _ => visit::visit_expr(self, expression),
        }
    }

    fn has_decision(&self, code: Extent) -> bool {
        self.decisions.iter().any(|decision| !decision.is_value && code.encloses(decision.whole))
    }

    /// Returns the code after each `=>` of a macro call. Names and literals alone are a table, which the macro may not
    /// even take as expressions, so they give nothing.
    fn choices_in(&self, call: Extent) -> Vec<Extent> {
        let choice = self
            .decisions
            .iter()
            .find(|decision| decision.kind == DecisionKind::Macro && decision.whole == call);
        let Some(choice) = choice else { return Vec::new() };
        let landings: Vec<_> = choice.branches.iter().filter_map(|branch| branch.landing).collect();
        let is_table = landings.iter().all(|landing| {
            matches!(parse::part(self.source, *landing), None | Some(Expr::Lit(_) | Expr::Path(_)))
        });
        if is_table { Vec::new() } else { landings }
    }
}

/// Returns a macro's arguments as statements, unless they are only items or a single expression.
fn parse_as_block(node: &syn::Macro) -> Option<Vec<Stmt>> {
    let statements = syn::parse::Parser::parse2(Block::parse_within, node.tokens.clone()).ok()?;
    let has_only_items = statements.iter().all(|statement| matches!(statement, Stmt::Item(_)));
    if has_only_items || matches!(statements[..], [Stmt::Expr(_, None)]) { None } else { Some(statements) }
}
