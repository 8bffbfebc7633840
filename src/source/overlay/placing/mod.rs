//! Places probes in a body, so that no two ways through it pass the same ones.
//!
//! There is one at the start of each block, arm and operand, and one after whatever may leave or wait. No
//! insertion moves a value, ends a temporary sooner, or changes what `return`, `break` or `?` leaves.
//!
//! `expansion` must be able to undo each form of insertion. It knows an inserted block by the `let _ =` at its start.

mod arguments;
mod forms;

use super::probes::{ProbeBuilder, SiteProbes};
use crate::model::{Extent, Position, SourceText};
use crate::source::parse::{self, block_extent, extent};
use crate::source::syntax::{Decision, is_logical, split_guard};
use forms::{first_operand, has_cfg, is_value, later_operands, without_attributes};
use syn::visit::{self, Visit};
use syn::{Attribute, BinOp, Block, Expr, Stmt};

const STATEMENT: &str = "PROBE ;";
const AFTER: &str = "__pathcov::after (";

/// The probes of a function's body. `decisions` are its own. None if it does not parse.
pub fn in_body(source: &SourceText, body: Extent, decisions: &[Decision]) -> Option<SiteProbes> {
    let mut placer = ProbePlacer::new(source, decisions);
    placer.enter_expression(&parse::part(source, body)?);
    Some(placer.builder.finish())
}

/// The probes of a macro call's arguments, whatever function the macro makes of them.
pub fn in_call(source: &SourceText, call: Extent, decisions: &[Decision]) -> Option<SiteProbes> {
    let mut placer = ProbePlacer::new(source, decisions);
    placer.visit_macro(&parse::part(source, call)?);
    Some(placer.builder.finish())
}

struct ProbePlacer<'a> {
    source: &'a SourceText,
    decisions: &'a [Decision],
    builder: ProbeBuilder<'a>,
    /// Ways may have joined or left since the last probe, so the next statement needs one.
    is_probe_due: bool,
    /// A macro may have left or waited since the last probe.
    macro_may_have_exited: bool,
    /// Among a macro's arguments, and in none of the author's constructs: the blocks that it may pick.
    arguments: Option<Vec<Extent>>,
}

impl<'a> ProbePlacer<'a> {
    fn new(source: &'a SourceText, decisions: &'a [Decision]) -> Self {
        ProbePlacer { source, decisions, builder: ProbeBuilder::new(source), is_probe_due: false, macro_may_have_exited: false, arguments: None }
    }

    fn probe(&mut self, at: Position, words: &'static str, spare: Extent) {
        self.builder.probe(at, words, spare);
        (self.is_probe_due, self.macro_may_have_exited) = (false, false);
    }

    /// Code that may not run, and that begins with a probe.
    fn branch(&mut self, code: Extent, visit: impl FnOnce(&mut Self)) {
        self.builder.end_region(code.start);
        let outer = (self.builder.current, self.arguments.take());
        visit(self);
        self.builder.end_region(code.end);
        (self.builder.current, self.arguments) = outer;
        (self.is_probe_due, self.macro_may_have_exited) = (true, false);
    }

    fn enter_block(&mut self, block: &Block) {
        let whole = block_extent(block);
        // Inner attributes come before the first statement.
        let first = block.stmts.first().map_or(whole.last_character(), extent);
        self.branch(whole, |placer| {
            placer.probe(first.start, STATEMENT, whole.first_character());
            placer.statements(&block.stmts);
        });
    }

    /// An arm, an `else` or a closure's body.
    fn enter_expression(&mut self, expression: &Expr) {
        match expression {
            Expr::Block(plain) if plain.label.is_none() => self.enter_block(&plain.block),
            _ => self.wrap(expression, "{ let _ = PROBE ;", "}", Self::value),
        }
    }

    fn wrap(&mut self, code: &Expr, open: &'static str, close: &'static str, visit: fn(&mut Self, &Expr)) {
        let whole = without_attributes(code);
        self.branch(whole, |placer| {
            placer.probe(whole.start, open, whole.first_character());
            placer.builder.start_region(whole.start);
            visit(placer, code);
            placer.builder.insert(whole.end, close);
        });
    }

    fn statements(&mut self, statements: &[Stmt]) {
        let mut may_be_tail = false;
        for (index, statement) in statements.iter().enumerate() {
            if matches!(statement, Stmt::Item(_)) {
                continue;
            }
            let (whole, is_conditional) = (extent(statement), has_cfg(statement));
            // Of several expressions under `cfg`, the one that remains is the block's value.
            if self.is_probe_due && !(may_be_tail && is_conditional) {
                self.probe(whole.start, STATEMENT, whole.first_character());
            }
            let before = self.builder.current;
            if !is_conditional {
                self.builder.start_region(whole.start);
            }
            let is_open = matches!(
                statement,
                Stmt::Expr(_, None) | Stmt::Macro(syn::StmtMacro { semi_token: None, .. })
            );
            let is_last = index + 1 == statements.len();
            match statement {
                Stmt::Expr(tail, None) if is_last => self.value(tail),
                _ => self.visit_stmt(statement),
            }
            self.builder.end_region(whole.end);
            if is_conditional {
                (self.builder.current, self.is_probe_due) = (before, true);
            }
            may_be_tail = is_open && is_conditional;
            if is_last && !is_open && self.macro_may_have_exited {
                self.probe(whole.end, STATEMENT, self.beside(whole));
            }
        }
    }

    /// An expression whose value is taken, and that no probe may follow. One that stands for a place would be
    /// copied by the insertion.
    fn value(&mut self, expression: &Expr) {
        if self.arguments.is_some() || matches!(expression, Expr::Reference(_)) {
            return self.visit_expr(expression);
        }
        let whole = without_attributes(expression);
        let opening = self.builder.insert(whole.start, "");
        let was_adrift = std::mem::take(&mut self.macro_may_have_exited);
        self.visit_expr(expression);
        if self.macro_may_have_exited {
            self.builder.rewrite(opening, AFTER);
            self.probe(whole.end, ", PROBE )", self.beside(whole));
        } else {
            self.macro_may_have_exited = was_adrift;
        }
    }

    /// A region for a probe after `code`. A brace or a `?` may be the region of an outcome.
    fn beside(&self, code: Extent) -> Extent {
        match self.builder.character_at(code.end) {
            Some('{' | '}' | '?') => code.last_character(),
            _ => Extent { start: code.end, end: code.end }.first_character(),
        }
    }

    /// What a decision tests has a region of its own, by which its outcomes get their words.
    fn subject(&mut self, subject: &Expr) {
        let whole = extent(subject);
        self.builder.start_region(whole.start);
        self.visit_expr(subject);
        self.builder.end_region(whole.end);
    }

    /// Each operand but the first has a probe, and the first too if `is_entered`.
    fn condition(&mut self, condition: &Expr, is_entered: bool) {
        match condition {
            Expr::Paren(inner) if is_logical(condition) => self.condition(&inner.expr, is_entered),
            Expr::Unary(inner) if is_logical(condition) => self.condition(&inner.expr, is_entered),
            Expr::Binary(pair) if is_logical(condition) => {
                self.condition(&pair.left, is_entered);
                self.condition(&pair.right, true);
            }
            Expr::Let(test) if is_entered => {
                self.wrap(condition, "( { let _ = PROBE ; true } ) &&", "", |placer, test| {
                    placer.condition(test, false)
                });
                self.builder.end_region(extent(&test.expr).end);
            }
            Expr::Let(test) => self.subject(&test.expr),
            _ if is_entered => self.wrap(condition, "( { let _ = PROBE ;", "} )", Self::subject),
            _ => self.subject(condition),
        }
    }

    /// Code that belongs to another function, or to none.
    fn skip(&mut self, code: Extent) {
        self.builder.end_region(code.start);
    }
}

impl Visit<'_> for ProbePlacer<'_> {
    fn visit_expr(&mut self, node: &Expr) {
        match (self.arguments.clone(), node) {
            (_, Expr::Closure(_) | Expr::Async(_) | Expr::Const(_)) => self.skip(extent(node)),
            (_, Expr::Repeat(array)) => self.visit_expr(&array.expr),
            (Some(choices), _) => self.argument(node, &choices),
            (None, Expr::Binary(pair)) if matches!(pair.op, BinOp::And(_) | BinOp::Or(_)) => {
                self.condition(node, false)
            }
            (None, Expr::If(choice)) => {
                self.condition(&choice.cond, false);
                self.enter_block(&choice.then_branch);
                match &choice.else_branch {
                    Some((_, otherwise)) => self.enter_expression(otherwise),
                    None => {
                        let brace = block_extent(&choice.then_branch).last_character();
                        self.branch(brace, |placer| {
                            placer.probe(brace.end, "else { let _ = PROBE ; }", brace)
                        });
                    }
                }
            }
            (None, Expr::While(repetition)) => {
                // An iteration runs from a probe to the same one, so none may come before the test's first.
                match first_operand(&repetition.cond) {
                    Expr::Let(test) if is_value(&test.expr) => {
                        let value = extent(&test.expr);
                        self.probe(value.start, "__pathcov::before ( PROBE ,", value.first_character());
                        self.subject(&test.expr);
                        self.builder.insert(value.end, ")");
                        later_operands(&repetition.cond).for_each(|operand| self.condition(operand, true));
                    }
                    first => self.condition(&repetition.cond, !matches!(first, Expr::Let(_))),
                }
                self.enter_block(&repetition.body);
            }
            (None, Expr::ForLoop(repetition)) => {
                self.subject(&repetition.expr);
                self.enter_block(&repetition.body);
            }
            (None, Expr::Loop(repetition)) => self.enter_block(&repetition.body),
            (None, Expr::Match(choice)) => {
                self.subject(&choice.expr);
                for arm in &choice.arms {
                    split_guard(&arm.pat).1.inspect(|guard| self.condition(guard, true));
                    self.enter_expression(&arm.body);
                }
            }
            (None, Expr::Try(question)) => {
                let mark = extent(&question.question_token);
                self.builder.insert(without_attributes(node).start, AFTER);
                self.value(&question.expr);
                self.builder.end_region(mark.start);
                self.probe(mark.end, ", PROBE )", mark);
                self.builder.add_region(mark);
                if self.builder.is_chained_at(mark.end) {
                    self.builder.start_region(mark.end);
                }
            }
            (None, Expr::Await(wait)) => {
                let word = extent(&wait.await_token);
                self.builder.insert(without_attributes(node).start, AFTER);
                self.value(&wait.base);
                self.builder.end_region(word.start);
                self.probe(word.end, ", PROBE )", word);
                self.builder.start_region(word.start);
            }
            (None, Expr::Block(labelled)) if labelled.label.is_some() => self.enter_block(&labelled.block),
            (None, Expr::Yield(_)) => {
                visit::visit_expr(self, node);
                (self.is_probe_due, self.macro_may_have_exited) = (true, true);
            }
            (None, Expr::Call(call)) => {
                self.visit_expr(&call.func);
                call.args.iter().for_each(|argument| self.value(argument));
            }
            (None, Expr::MethodCall(call)) => {
                self.visit_expr(&call.receiver);
                call.args.iter().for_each(|argument| self.value(argument));
            }
            (None, Expr::Return(exit)) => exit.expr.iter().for_each(|value| self.value(value)),
            (None, _) => visit::visit_expr(self, node),
        }
    }

    fn visit_block(&mut self, node: &Block) {
        match self.arguments {
            Some(_) => visit::visit_block(self, node),
            None => self.statements(&node.stmts),
        }
    }

    fn visit_local(&mut self, node: &syn::Local) {
        match node.init.as_ref().map(|init| (&init.expr, &init.diverge)) {
            Some((value, Some((_, otherwise)))) if self.arguments.is_none() => {
                self.subject(value);
                self.enter_expression(otherwise);
            }
            Some((value, _)) => self.visit_expr(value),
            None => {}
        }
    }

    fn visit_macro(&mut self, node: &syn::Macro) {
        self.call(node);
    }

    // None holds code of this function.
    fn visit_item(&mut self, _: &syn::Item) {}
    fn visit_attribute(&mut self, _: &Attribute) {}
    fn visit_type(&mut self, _: &syn::Type) {}
    fn visit_pat(&mut self, _: &syn::Pat) {}
    fn visit_generic_argument(&mut self, _: &syn::GenericArgument) {}
}
