//! The decisions in each control construct, with the code that each outcome leads to.

use super::wording::{key, quote};
use super::{Branch, Decision, Guard};
use crate::model::{Answer, DecisionKind, Extent, SourceText};
use crate::source::parse::{block_extent, expression_extent, extent};
use syn::visit::Visit;
use syn::{BinOp, Expr, Pat, UnOp};

pub struct Decisions<'a> {
    pub source: &'a SourceText,
    pub found: Vec<Decision>,
}

/// What the operands of one condition share.
#[derive(Clone, Copy)]
struct Setting {
    kind: DecisionKind,
    whole: Extent,
    is_value: bool,
}

/// Where control goes if a test is true, and if it is false.
type Landings = [Option<Extent>; 2];

/// The answer, label and verb of each side of a test.
type Sides<'a> = [(Answer, &'a str, &'a str); 2];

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

impl Decisions<'_> {
    pub fn add_if(&mut self, node: &syn::ExprIf) {
        let mut then = block_extent(&node.then_branch);
        // An `if` without `else` has its false side counted at the closing brace.
        let otherwise =
            node.else_branch.as_ref().map_or(then.last_character(), |(_, branch)| expression_extent(branch));
        then.end = then.last_character().start;
        let setting = Setting {
            kind: DecisionKind::Condition,
            whole: extent(&node.if_token).join(otherwise),
            is_value: false,
        };
        self.add_condition(&node.cond, [Some(then), Some(otherwise)], setting);
    }

    pub fn add_while(&mut self, node: &syn::ExprWhile) {
        let body = block_extent(&node.body);
        let setting = Setting {
            kind: DecisionKind::Loop,
            whole: extent(&node.while_token).join(body),
            is_value: false,
        };
        self.add_condition(&node.cond, [Some(body), None], setting);
    }

    pub fn add_for(&mut self, node: &syn::ExprForLoop) {
        let body = block_extent(&node.body);
        let setting =
            Setting { kind: DecisionKind::Loop, whole: extent(&node.for_token).join(body), is_value: false };
        let words = [
            (Answer::NextItem, "next item", "gives an item"),
            (Answer::NoMoreItems, "no more items", "has no more items"),
        ];
        self.add_test(&node.expr, expression_extent(&node.expr), words, [Some(body), None], setting);
    }

    /// The last operand of `a && b` outside a condition is only a value: nothing branches on it.
    pub fn add_logical_value(&mut self, node: &syn::ExprBinary) {
        let right = expression_extent(&node.right);
        let whole = node.attrs.first().map_or(expression_extent(&node.left), extent).join(right);
        let (setting, right) =
            (Setting { kind: DecisionKind::Condition, whole, is_value: true }, Some(right));
        self.add_condition(&node.left, if is_and(node) { [right, None] } else { [None, right] }, setting);
    }

    pub fn add_let_else(&mut self, node: &syn::Local, value: &Expr, otherwise: &Expr) {
        let setting = Setting { kind: DecisionKind::Condition, whole: extent(node), is_value: false };
        self.add_pattern_test(&node.pat, value, [None, Some(expression_extent(otherwise))], setting);
    }

    pub fn add_question(&mut self, node: &syn::ExprTry) {
        let (mark, subject) = (extent(&node.question_token), expression_extent(&node.expr));
        let setting = Setting { kind: DecisionKind::Question, whole: mark, is_value: false };
        let words = ["goes on", "returns early"].map(|words| (Answer::Other, words, words));
        let text = quote(self.source, subject.join(mark));
        self.add_pair(setting, subject, text, mark, &key(node), words, [None, Some(mark)]);
    }

    pub fn add_match(&mut self, node: &syn::ExprMatch) {
        let (subject, subject_key) = (expression_extent(&node.expr), key(&node.expr));
        let subject_text = quote(self.source, subject);
        let branches = node.arms.iter().map(|arm| {
            let (pattern, guard) = split_guard(&arm.pat);
            let at = extent(pattern);
            let matched = if matches!(pattern, Pat::Wild(_)) && guard.is_none() {
                "no earlier arm".to_owned()
            } else {
                format!("`{}`", quote(self.source, at))
            };
            Branch {
                at,
                answer: Answer::Arm,
                label: quote(self.source, at),
                text: format!("`{subject_text}` matches {matched}"),
                key: format!("{subject_key}:{}", key(&arm.pat)),
                landing: Some(expression_extent(guard.unwrap_or(&arm.body))),
                is_conditional: arm.attrs.iter().any(|attribute| attribute.path().is_ident("cfg")),
            }
        });
        let (whole, branches) =
            (extent(&node.match_token).join(extent(&node.brace_token.span.close())), branches.collect());
        self.found.push(Decision::new(DecisionKind::Arm, subject, subject_text, whole, branches));
        for arm in &node.arms {
            if let (pattern, Some(guard)) = split_guard(&arm.pat) {
                self.add_guard(pattern, guard, expression_extent(&arm.body));
            }
        }
    }

    /// A macro such as `select!`, which may pick one of the author's blocks. Each comes with what leads to it.
    pub fn add_choice(
        &mut self,
        name: &str,
        name_at: Extent,
        whole: Extent,
        choices: &[(Extent, Extent, String)],
    ) {
        let branches = choices.iter().map(|(head, landing, key)| Branch {
            at: *head,
            answer: Answer::Arm,
            label: quote(self.source, *head),
            text: format!("`{name}!` takes `{}`", quote(self.source, *head)),
            key: format!("{name}!:{key}"),
            landing: Some(*landing),
            is_conditional: true,
        });
        let (subject_text, branches) = (format!("{name}!"), branches.collect());
        self.found.push(Decision::new(DecisionKind::Macro, name_at, subject_text, whole, branches));
    }

    fn add_guard(&mut self, pattern: &Pat, guard: &Expr, body: Extent) {
        let (condition, head) = (extent(guard), extent(pattern).join(extent(guard)));
        self.add_condition(
            guard,
            [Some(body), None],
            Setting { kind: DecisionKind::Guard, whole: head, is_value: false },
        );
        if let Some(last) = self.found.last_mut() {
            let (has_alternatives, ends_in_question) =
                (Anatomy::of(pattern).has_alternatives, self.source.slice(condition).ends_with('?'));
            last.guard = Some(Guard { head, condition, body, has_alternatives, ends_in_question });
        }
    }

    fn add_condition(&mut self, condition: &Expr, [if_true, if_false]: Landings, setting: Setting) {
        match condition {
            Expr::Paren(inner) if is_logical(&inner.expr) => {
                self.add_condition(&inner.expr, [if_true, if_false], setting)
            }
            Expr::Unary(negation) if is_logical(condition) => {
                self.add_condition(&negation.expr, [if_false, if_true], setting)
            }
            Expr::Binary(pair) if is_logical(condition) => {
                let right = Some(expression_extent(&pair.right));
                self.add_condition(
                    &pair.left,
                    if is_and(pair) { [right, if_false] } else { [if_true, right] },
                    setting,
                );
                self.add_condition(&pair.right, [if_true, if_false], setting);
            }
            Expr::Let(test) => self.add_pattern_test(&test.pat, &test.expr, [if_true, if_false], setting),
            _ => {
                let words = [(Answer::True, "true", "is true"), (Answer::False, "false", "is false")];
                self.add_test(condition, extent(condition), words, [if_true, if_false], setting);
            }
        }
    }

    fn add_test(&mut self, subject: &Expr, at: Extent, words: Sides, landings: Landings, setting: Setting) {
        self.add_pair(setting, at, quote(self.source, at), at, &key(subject), words, landings);
    }

    fn add_pattern_test(&mut self, pattern: &Pat, value: &Expr, landings: Landings, setting: Setting) {
        let (subject, wanted) = (extent(value), quote(self.source, extent(pattern)));
        let (yes, no) = (format!("matches `{wanted}`"), format!("does not match `{wanted}`"));
        let words = [
            (Answer::Matches(wanted), "matches", yes.as_str()),
            (Answer::DoesNotMatch, "does not match", no.as_str()),
        ];
        let key = format!("{}:{}", key(value), key(pattern));
        self.add_pair(
            setting,
            subject,
            quote(self.source, subject),
            subject.join(extent(pattern)),
            &key,
            words,
            landings,
        );
        self.found.last_mut().into_iter().for_each(|test| test.has_steps = Anatomy::of(pattern).tests > 1);
    }

    #[expect(clippy::too_many_arguments)]
    fn add_pair(
        &mut self,
        Setting { kind, whole, is_value }: Setting,
        subject: Extent,
        subject_text: String,
        at: Extent,
        key: &str,
        words: Sides,
        landings: Landings,
    ) {
        let noun = if kind == DecisionKind::Guard { "guard " } else { "" };
        let branches = words.into_iter().zip(landings).zip(['+', '-']).map(
            |(((answer, label, verb), landing), sign)| Branch {
                at,
                answer,
                label: label.to_owned(),
                text: format!("{noun}`{subject_text}` {verb}"),
                key: format!("{key}{sign}"),
                landing,
                is_conditional: false,
            },
        );
        let branches = branches.collect();
        self.found.push(Decision { is_value, ..Decision::new(kind, subject, subject_text, whole, branches) });
    }
}

fn is_and(pair: &syn::ExprBinary) -> bool {
    matches!(pair.op, BinOp::And(_))
}

/// Whether this is `&&` or `||`, perhaps in brackets or negated.
pub fn is_logical(expression: &Expr) -> bool {
    match expression {
        Expr::Paren(inner) => is_logical(&inner.expr),
        Expr::Unary(inner) => matches!(inner.op, UnOp::Not(_)) && is_logical(&inner.expr),
        Expr::Binary(pair) => matches!(pair.op, BinOp::And(_) | BinOp::Or(_)),
        _ => false,
    }
}

pub fn split_guard(pattern: &Pat) -> (&Pat, Option<&Expr>) {
    match pattern {
        Pat::Guard(guarded) => (&guarded.pat, Some(&guarded.guard)),
        _ => (pattern, None),
    }
}

#[derive(Default)]
struct Anatomy {
    has_alternatives: bool,
    /// How many parts of the pattern may fail to match, at most.
    tests: usize,
}

impl Anatomy {
    fn of(pattern: &Pat) -> Anatomy {
        let mut anatomy = Anatomy::default();
        anatomy.visit_pat(pattern);
        anatomy
    }
}

impl Visit<'_> for Anatomy {
    fn visit_pat(&mut self, pattern: &Pat) {
        match pattern {
            Pat::Or(alternatives) => self.has_alternatives |= alternatives.cases.len() > 1,
            Pat::Ident(name) => {
                self.tests += usize::from(name.ident.to_string().starts_with(char::is_uppercase))
            }
            Pat::Paren(_)
            | Pat::Reference(_)
            | Pat::Rest(_)
            | Pat::Tuple(_)
            | Pat::Type(_)
            | Pat::Wild(_) => {}
            _ => self.tests += 1,
        }
        syn::visit::visit_pat(self, pattern);
    }
}
