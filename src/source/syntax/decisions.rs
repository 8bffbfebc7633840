//! Finds the decisions in each control construct, and the code that each outcome leads to.

use super::macros::MacroChoice;
use super::wording::{key, quote};
use super::{Branch, Decision, Guard};
use crate::model::{Answer, DecisionKind, Extent, SourceText};
use crate::source::parse::{block_extent, expression_extent, extent};
use syn::visit::Visit;
use syn::{BinOp, Expr, Pat, UnOp};

/// Adds the decisions of one construct at a time to `found`. It does not look for nested constructs.
pub struct DecisionFinder<'a> {
    pub source: &'a SourceText,
    pub found: &'a mut Vec<Decision>,
}

/// What all the decisions in one condition have in common.
#[derive(Clone, Copy)]
struct EnclosingConstruct {
    kind: DecisionKind,
    whole: Extent,
    is_value: bool,
}

impl EnclosingConstruct {
    fn new(kind: DecisionKind, whole: Extent) -> EnclosingConstruct {
        EnclosingConstruct { kind, whole, is_value: false }
    }
}

/// The code that runs next if a test is true, and if it is false. `None` means code outside the construct.
type Landings = [Option<Extent>; 2];

/// A decision with a true side and a false side.
struct TwoWayTest<'a> {
    subject: Extent,
    subject_text: String,
    /// Where the two branches are reported.
    at: Extent,
    key: String,
    /// The answer, the label and the verb phrase of the true side, and then of the false side.
    sides: [(Answer, &'a str, &'a str); 2],
    has_steps: bool,
}

impl Decision {
    fn new(
        kind: DecisionKind,
        subject: Extent,
        subject_text: String,
        whole: Extent,
        branches: Vec<Branch>,
    ) -> Self {
        Decision {
            kind,
            subject,
            subject_text,
            whole,
            branches,
            is_value: false,
            has_steps: false,
            guard: None,
        }
    }
}

impl DecisionFinder<'_> {
    pub fn add_if(&mut self, node: &syn::ExprIf) {
        let mut then = block_extent(&node.then_branch);
        let otherwise = match &node.else_branch {
            Some((_, branch)) => expression_extent(branch),
            // rustc counts the false side of an `if` without `else` at the closing brace.
            None => then.last_character(),
        };
        then.end = then.last_character().start;
        let construct =
            EnclosingConstruct::new(DecisionKind::Condition, extent(&node.if_token).join(otherwise));
        self.add_condition(&node.cond, [Some(then), Some(otherwise)], construct);
    }

    pub fn add_while(&mut self, node: &syn::ExprWhile) {
        let body = block_extent(&node.body);
        let construct = EnclosingConstruct::new(DecisionKind::Loop, extent(&node.while_token).join(body));
        self.add_condition(&node.cond, [Some(body), None], construct);
    }

    pub fn add_for(&mut self, node: &syn::ExprForLoop) {
        let body = block_extent(&node.body);
        let construct = EnclosingConstruct::new(DecisionKind::Loop, extent(&node.for_token).join(body));
        let sides = [
            (Answer::NextItem, "next item", "gives an item"),
            (Answer::NoMoreItems, "no more items", "has no more items"),
        ];
        let test = self.expression_test(&node.expr, expression_extent(&node.expr), sides);
        self.add_two_way(test, [Some(body), None], construct);
    }

    /// Adds an `a && b` or `a || b` that is outside a condition. Nothing branches on `b`, so it is no decision.
    pub fn add_logical_value(&mut self, node: &syn::ExprBinary) {
        let right = expression_extent(&node.right);
        let whole = node.attrs.first().map_or(expression_extent(&node.left), extent).join(right);
        let construct = EnclosingConstruct { kind: DecisionKind::Condition, whole, is_value: true };
        let landings = if is_and(node) { [Some(right), None] } else { [None, Some(right)] };
        self.add_condition(&node.left, landings, construct);
    }

    pub fn add_let_else(&mut self, node: &syn::Local, value: &Expr, otherwise: &Expr) {
        let construct = EnclosingConstruct::new(DecisionKind::Condition, extent(node));
        self.add_pattern_test(&node.pat, value, [None, Some(expression_extent(otherwise))], construct);
    }

    pub fn add_question(&mut self, node: &syn::ExprTry) {
        let question_mark = extent(&node.question_token);
        let subject = expression_extent(&node.expr);
        let test = TwoWayTest {
            subject,
            subject_text: quote(self.source, subject.join(question_mark)),
            at: question_mark,
            key: key(node),
            sides: [(Answer::Other, "goes on", "goes on"), (Answer::Other, "returns early", "returns early")],
            has_steps: false,
        };
        let construct = EnclosingConstruct::new(DecisionKind::Question, question_mark);
        self.add_two_way(test, [None, Some(question_mark)], construct);
    }

    pub fn add_match(&mut self, node: &syn::ExprMatch) {
        let subject = expression_extent(&node.expr);
        let subject_key = key(&node.expr);
        let subject_text = quote(self.source, subject);
        let mut branches = Vec::new();
        for arm in &node.arms {
            let (pattern, guard) = split_guard(&arm.pat);
            let at = extent(pattern);
            let label = quote(self.source, at);
            let text = if matches!(pattern, Pat::Wild(_)) && guard.is_none() {
                format!("`{subject_text}` matches no earlier arm")
            } else {
                format!("`{subject_text}` matches `{label}`")
            };
            branches.push(Branch {
                at,
                answer: Answer::Arm,
                label,
                text,
                key: format!("{subject_key}:{}", key(&arm.pat)),
                landing: Some(expression_extent(guard.unwrap_or(&arm.body))),
                is_conditional: arm.attrs.iter().any(|attribute| attribute.path().is_ident("cfg")),
            });
        }
        let whole = extent(&node.match_token).join(extent(&node.brace_token.span.close()));
        self.found.push(Decision::new(DecisionKind::Arm, subject, subject_text, whole, branches));
        for arm in &node.arms {
            if let (pattern, Some(guard)) = split_guard(&arm.pat) {
                self.add_guard(pattern, guard, expression_extent(&arm.body));
            }
        }
    }

    /// Adds a call of a macro such as `select!`, which may choose one of its arguments to run.
    pub fn add_macro_choice(&mut self, name: &str, name_at: Extent, whole: Extent, choices: &[MacroChoice]) {
        let mut branches = Vec::new();
        for choice in choices {
            let label = quote(self.source, choice.head);
            branches.push(Branch {
                at: choice.head,
                answer: Answer::Arm,
                text: format!("`{name}!` takes `{label}`"),
                label,
                key: format!("{name}!:{}", choice.key),
                landing: Some(choice.body),
                is_conditional: true,
            });
        }
        self.found.push(Decision::new(DecisionKind::Macro, name_at, format!("{name}!"), whole, branches));
    }

    fn add_guard(&mut self, pattern: &Pat, guard: &Expr, body: Extent) {
        let condition = extent(guard);
        let head = extent(pattern).join(condition);
        self.add_condition(guard, [Some(body), None], EnclosingConstruct::new(DecisionKind::Guard, head));
        if let Some(last_operand) = self.found.last_mut() {
            last_operand.guard = Some(Guard {
                head,
                condition,
                body,
                has_alternatives: PatternSummary::new(pattern).has_alternatives,
                ends_in_question: self.source.slice(condition).ends_with('?'),
            });
        }
    }

    /// Adds one decision for each operand of the condition's `&&` and `||`.
    fn add_condition(&mut self, condition: &Expr, landings: Landings, construct: EnclosingConstruct) {
        let [if_true, if_false] = landings;
        match condition {
            Expr::Paren(inner) if is_logical(&inner.expr) => {
                self.add_condition(&inner.expr, landings, construct)
            }
            Expr::Unary(negation) if is_logical(condition) => {
                self.add_condition(&negation.expr, [if_false, if_true], construct)
            }
            Expr::Binary(pair) if is_logical(condition) => {
                let right = Some(expression_extent(&pair.right));
                let left_landings = if is_and(pair) { [right, if_false] } else { [if_true, right] };
                self.add_condition(&pair.left, left_landings, construct);
                self.add_condition(&pair.right, landings, construct);
            }
            Expr::Let(test) => self.add_pattern_test(&test.pat, &test.expr, landings, construct),
            _ => {
                let sides = [(Answer::True, "true", "is true"), (Answer::False, "false", "is false")];
                let test = self.expression_test(condition, extent(condition), sides);
                self.add_two_way(test, landings, construct);
            }
        }
    }

    fn expression_test<'s>(
        &self,
        subject: &Expr,
        at: Extent,
        sides: [(Answer, &'s str, &'s str); 2],
    ) -> TwoWayTest<'s> {
        TwoWayTest {
            subject: at,
            subject_text: quote(self.source, at),
            at,
            key: key(subject),
            sides,
            has_steps: false,
        }
    }

    fn add_pattern_test(
        &mut self,
        pattern: &Pat,
        value: &Expr,
        landings: Landings,
        construct: EnclosingConstruct,
    ) {
        let subject = extent(value);
        let pattern_text = quote(self.source, extent(pattern));
        let matches = format!("matches `{pattern_text}`");
        let does_not_match = format!("does not match `{pattern_text}`");
        let test = TwoWayTest {
            subject,
            subject_text: quote(self.source, subject),
            at: subject.join(extent(pattern)),
            key: format!("{}:{}", key(value), key(pattern)),
            sides: [
                (Answer::Matches(pattern_text), "matches", &matches),
                (Answer::DoesNotMatch, "does not match", &does_not_match),
            ],
            has_steps: PatternSummary::new(pattern).refutable_parts > 1,
        };
        self.add_two_way(test, landings, construct);
    }

    fn add_two_way(&mut self, test: TwoWayTest, landings: Landings, construct: EnclosingConstruct) {
        let prefix = if construct.kind == DecisionKind::Guard { "guard " } else { "" };
        let mut branches = Vec::new();
        for ((answer, label, verb), landing, sign) in itertools::izip!(test.sides, landings, ['+', '-']) {
            branches.push(Branch {
                at: test.at,
                answer,
                label: label.to_owned(),
                text: format!("{prefix}`{}` {verb}", test.subject_text),
                key: format!("{}{sign}", test.key),
                landing,
                is_conditional: false,
            });
        }
        let decision =
            Decision::new(construct.kind, test.subject, test.subject_text, construct.whole, branches);
        self.found.push(Decision { is_value: construct.is_value, has_steps: test.has_steps, ..decision });
    }
}

fn is_and(pair: &syn::ExprBinary) -> bool {
    matches!(pair.op, BinOp::And(_))
}

/// Returns whether the expression is an `&&` or an `||`, which may be negated or in parentheses.
pub fn is_logical(expression: &Expr) -> bool {
    match expression {
        Expr::Paren(inner) => is_logical(&inner.expr),
        Expr::Unary(inner) => matches!(inner.op, UnOp::Not(_)) && is_logical(&inner.expr),
        Expr::Binary(pair) => matches!(pair.op, BinOp::And(_) | BinOp::Or(_)),
        _ => false,
    }
}

/// Splits an arm's pattern from its guard, which `syn` stores as part of the pattern.
pub fn split_guard(pattern: &Pat) -> (&Pat, Option<&Expr>) {
    match pattern {
        Pat::Guard(guarded) => (&guarded.pat, Some(&guarded.guard)),
        _ => (pattern, None),
    }
}

#[derive(Default)]
struct PatternSummary {
    has_alternatives: bool,
    /// An upper bound on how many parts of the pattern can fail to match.
    refutable_parts: usize,
}

impl PatternSummary {
    fn new(pattern: &Pat) -> PatternSummary {
        let mut summary = PatternSummary::default();
        summary.visit_pat(pattern);
        summary
    }
}

impl Visit<'_> for PatternSummary {
    fn visit_pat(&mut self, pattern: &Pat) {
        match pattern {
            Pat::Or(alternatives) => self.has_alternatives |= alternatives.cases.len() > 1,
            // A name with a capital letter is taken for a constant or a variant, and any other for a binding.
            Pat::Ident(name) => {
                self.refutable_parts += usize::from(name.ident.to_string().starts_with(char::is_uppercase))
            }
            Pat::Paren(_)
            | Pat::Reference(_)
            | Pat::Rest(_)
            | Pat::Tuple(_)
            | Pat::Type(_)
            | Pat::Wild(_) => {}
            _ => self.refutable_parts += 1,
        }
        syn::visit::visit_pat(self, pattern);
    }
}
