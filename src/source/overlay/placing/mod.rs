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

/// The words of a probe that is a statement of its own.
const PROBE_STATEMENT: &str = "PROBE ;";
/// The words before and after an expression that a probe follows.
const AFTER_OPENING: &str = "__pathcov::after (";
const AFTER_CLOSING: &str = ", PROBE )";
/// The words before an expression that a probe precedes. A `)` closes them.
const BEFORE_OPENING: &str = "__pathcov::before ( PROBE ,";

/// Places the probes of a function's body, which has these `decisions`. Returns `None` if the body does not parse.
pub fn in_body(source: &SourceText, body: Extent, decisions: &[Decision]) -> Option<SiteProbes> {
    let mut placer = ProbePlacer::new(source, decisions);
    placer.enter_expression(&parse::part(source, body)?);
    Some(placer.builder.finish())
}

/// Places the probes of a macro call's arguments, whatever function the macro makes of them.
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
    /// A macro may have returned, jumped or waited since the last probe.
    macro_may_have_exited: bool,
    /// This is `Some` among a macro's arguments, outside the author's constructs. It lists the code that the macro may
    /// choose between, as `select!` does.
    macro_choices: Option<Vec<Extent>>,
}

impl<'a> ProbePlacer<'a> {
    fn new(source: &'a SourceText, decisions: &'a [Decision]) -> Self {
        ProbePlacer {
            source,
            decisions,
            builder: ProbeBuilder::new(source),
            is_probe_due: false,
            macro_may_have_exited: false,
            macro_choices: None,
        }
    }

    fn add_probe(&mut self, at: Position, words: &'static str, fallback_region: Extent) {
        self.builder.add_probe(at, words, fallback_region);
        self.is_probe_due = false;
        self.macro_may_have_exited = false;
    }

    /// Visits code that may not run. `visit` must begin it with a probe.
    fn visit_branch(&mut self, code: Extent, visit: impl FnOnce(&mut Self)) {
        self.builder.end_region(code.start);
        let outer_probe = self.builder.current_probe;
        let outer_choices = self.macro_choices.take();
        visit(self);
        self.builder.end_region(code.end);
        self.builder.current_probe = outer_probe;
        self.macro_choices = outer_choices;
        self.is_probe_due = true;
        self.macro_may_have_exited = false;
    }

    fn enter_block(&mut self, block: &Block) {
        let whole = block_extent(block);
        // Inner attributes come before the first statement.
        let first = block.stmts.first().map_or(whole.last_character(), extent);
        self.visit_branch(whole, |placer| {
            placer.add_probe(first.start, PROBE_STATEMENT, whole.first_character());
            placer.visit_statements(&block.stmts);
        });
    }

    /// Visits an arm, an `else` or a closure's body.
    fn enter_expression(&mut self, expression: &Expr) {
        match expression {
            Expr::Block(plain) if plain.label.is_none() => self.enter_block(&plain.block),
            _ => self.wrap(expression, "{ let _ = PROBE ;", "}", Self::visit_value),
        }
    }

    /// Visits `code` as a branch, between the words `open`, which call a probe, and `close`.
    fn wrap(&mut self, code: &Expr, open: &'static str, close: &'static str, visit: fn(&mut Self, &Expr)) {
        let whole = without_attributes(code);
        self.visit_branch(whole, |placer| {
            placer.add_probe(whole.start, open, whole.first_character());
            placer.builder.start_region(whole.start);
            visit(placer, code);
            placer.builder.insert(whole.end, close);
        });
    }

    fn visit_statements(&mut self, statements: &[Stmt]) {
        let mut may_be_tail = false;
        for (index, statement) in statements.iter().enumerate() {
            if matches!(statement, Stmt::Item(_)) {
                continue;
            }
            let whole = extent(statement);
            let is_conditional = has_cfg(statement);
            // Of several expressions under `cfg`, the one that remains is the block's value.
            if self.is_probe_due && !(may_be_tail && is_conditional) {
                self.add_probe(whole.start, PROBE_STATEMENT, whole.first_character());
            }
            let probe_before = self.builder.current_probe;
            if !is_conditional {
                self.builder.start_region(whole.start);
            }
            let lacks_semicolon = matches!(
                statement,
                Stmt::Expr(_, None) | Stmt::Macro(syn::StmtMacro { semi_token: None, .. })
            );
            let is_last = index + 1 == statements.len();
            match statement {
                Stmt::Expr(tail, None) if is_last => self.visit_value(tail),
                _ => self.visit_stmt(statement),
            }
            self.builder.end_region(whole.end);
            if is_conditional {
                self.builder.current_probe = probe_before;
                self.is_probe_due = true;
            }
            may_be_tail = lacks_semicolon && is_conditional;
            if is_last && !lacks_semicolon && self.macro_may_have_exited {
                self.add_probe(whole.end, PROBE_STATEMENT, self.region_beside(whole));
            }
        }
    }

    /// Visits an expression whose value is taken, and that no statement follows. If a macro in it may have exited, a
    /// probe is added after it. That would copy an expression that stands for a place, so this must not get one.
    fn visit_value(&mut self, expression: &Expr) {
        if self.macro_choices.is_some() || matches!(expression, Expr::Reference(_)) {
            return self.visit_expr(expression);
        }
        let whole = without_attributes(expression);
        let opening = self.builder.insert(whole.start, "");
        let may_have_exited_before = std::mem::take(&mut self.macro_may_have_exited);
        self.visit_expr(expression);
        if self.macro_may_have_exited {
            self.builder.rewrite(opening, AFTER_OPENING);
            self.add_probe(whole.end, AFTER_CLOSING, self.region_beside(whole));
        } else {
            self.macro_may_have_exited = may_have_exited_before;
        }
    }

    /// Picks a region for a probe after `code`. It avoids a brace or a `?`, which may be the region of an outcome.
    fn region_beside(&self, code: Extent) -> Extent {
        match self.builder.character_at(code.end) {
            Some('{' | '}' | '?') => code.last_character(),
            _ => Extent { start: code.end, end: code.end }.first_character(),
        }
    }

    /// Visits what a decision tests. That gets a region of its own, by which the outcomes are later named.
    fn visit_subject(&mut self, subject: &Expr) {
        let whole = extent(subject);
        self.builder.start_region(whole.start);
        self.visit_expr(subject);
        self.builder.end_region(whole.end);
    }

    /// Gives a probe to each operand but the first, and to the first too if `probes_first_operand` is true.
    fn visit_condition(&mut self, condition: &Expr, probes_first_operand: bool) {
        match condition {
            Expr::Paren(inner) if is_logical(condition) => {
                self.visit_condition(&inner.expr, probes_first_operand)
            }
            Expr::Unary(inner) if is_logical(condition) => {
                self.visit_condition(&inner.expr, probes_first_operand)
            }
            Expr::Binary(pair) if is_logical(condition) => {
                self.visit_condition(&pair.left, probes_first_operand);
                self.visit_condition(&pair.right, true);
            }
            Expr::Let(test) if probes_first_operand => {
                self.wrap(condition, "( { let _ = PROBE ; true } ) &&", "", |placer, test| {
                    placer.visit_condition(test, false)
                });
                self.builder.end_region(extent(&test.expr).end);
            }
            Expr::Let(test) => self.visit_subject(&test.expr),
            _ if probes_first_operand => {
                self.wrap(condition, "( { let _ = PROBE ;", "} )", Self::visit_subject)
            }
            _ => self.visit_subject(condition),
        }
    }
}

impl Visit<'_> for ProbePlacer<'_> {
    fn visit_expr(&mut self, node: &Expr) {
        match (self.macro_choices.clone(), node) {
            // This code belongs to another function, or to none.
            (_, Expr::Closure(_) | Expr::Async(_) | Expr::Const(_)) => {
                self.builder.end_region(extent(node).start)
            }
            (_, Expr::Repeat(array)) => self.visit_expr(&array.expr),
            (Some(choices), _) => self.visit_macro_argument(node, &choices),
            (None, Expr::Binary(pair)) if matches!(pair.op, BinOp::And(_) | BinOp::Or(_)) => {
                self.visit_condition(node, false)
            }
            (None, Expr::If(choice)) => self.visit_expr_if(choice),
            (None, Expr::While(repetition)) => self.visit_expr_while(repetition),
            (None, Expr::ForLoop(repetition)) => {
                self.visit_subject(&repetition.expr);
                self.enter_block(&repetition.body);
            }
            (None, Expr::Loop(repetition)) => self.enter_block(&repetition.body),
            (None, Expr::Match(choice)) => {
                self.visit_subject(&choice.expr);
                for arm in &choice.arms {
                    if let (_, Some(guard)) = split_guard(&arm.pat) {
                        self.visit_condition(guard, true);
                    }
                    self.enter_expression(&arm.body);
                }
            }
            (None, Expr::Try(question)) => {
                let mark = extent(&question.question_token);
                self.builder.insert(without_attributes(node).start, AFTER_OPENING);
                self.visit_value(&question.expr);
                self.builder.end_region(mark.start);
                self.add_probe(mark.end, AFTER_CLOSING, mark);
                self.builder.add_region(mark);
                if self.builder.is_chained_at(mark.end) {
                    self.builder.start_region(mark.end);
                }
            }
            (None, Expr::Await(wait)) => {
                let word = extent(&wait.await_token);
                self.builder.insert(without_attributes(node).start, AFTER_OPENING);
                self.visit_value(&wait.base);
                self.builder.end_region(word.start);
                self.add_probe(word.end, AFTER_CLOSING, word);
                self.builder.start_region(word.start);
            }
            (None, Expr::Block(labelled)) if labelled.label.is_some() => self.enter_block(&labelled.block),
            (None, Expr::Yield(_)) => {
                visit::visit_expr(self, node);
                self.is_probe_due = true;
                self.macro_may_have_exited = true;
            }
            (None, Expr::Call(call)) => {
                self.visit_expr(&call.func);
                for argument in &call.args {
                    self.visit_value(argument);
                }
            }
            (None, Expr::MethodCall(call)) => {
                self.visit_expr(&call.receiver);
                for argument in &call.args {
                    self.visit_value(argument);
                }
            }
            (None, Expr::Return(syn::ExprReturn { expr: Some(value), .. })) => self.visit_value(value),
            (None, _) => visit::visit_expr(self, node),
        }
    }

    fn visit_expr_if(&mut self, node: &syn::ExprIf) {
        self.visit_condition(&node.cond, false);
        self.enter_block(&node.then_branch);
        match &node.else_branch {
            Some((_, otherwise)) => self.enter_expression(otherwise),
            None => {
                let brace = block_extent(&node.then_branch).last_character();
                self.visit_branch(brace, |placer| {
                    placer.add_probe(brace.end, "else { let _ = PROBE ; }", brace)
                });
            }
        }
    }

    fn visit_expr_while(&mut self, node: &syn::ExprWhile) {
        // An iteration runs from a probe to the same probe, so no code of the loop may come before the test's first.
        match first_operand(&node.cond) {
            Expr::Let(test) if is_value(&test.expr) => {
                let value = extent(&test.expr);
                self.add_probe(value.start, BEFORE_OPENING, value.first_character());
                self.visit_subject(&test.expr);
                self.builder.insert(value.end, ")");
                for operand in later_operands(&node.cond) {
                    self.visit_condition(operand, true);
                }
            }
            first => self.visit_condition(&node.cond, !matches!(first, Expr::Let(_))),
        }
        self.enter_block(&node.body);
    }

    fn visit_block(&mut self, node: &Block) {
        match self.macro_choices {
            Some(_) => visit::visit_block(self, node),
            None => self.visit_statements(&node.stmts),
        }
    }

    fn visit_local(&mut self, node: &syn::Local) {
        match node.init.as_ref().map(|init| (&init.expr, &init.diverge)) {
            Some((value, Some((_, otherwise)))) if self.macro_choices.is_none() => {
                self.visit_subject(value);
                self.enter_expression(otherwise);
            }
            Some((value, _)) => self.visit_expr(value),
            None => {}
        }
    }

    fn visit_macro(&mut self, node: &syn::Macro) {
        self.visit_macro_call(node);
    }

    // None of these nodes has code of this function.
    fn visit_item(&mut self, _: &syn::Item) {}
    fn visit_attribute(&mut self, _: &Attribute) {}
    fn visit_type(&mut self, _: &syn::Type) {}
    fn visit_pat(&mut self, _: &syn::Pat) {}
    fn visit_generic_argument(&mut self, _: &syn::GenericArgument) {}
}
