//! Recognises the comparisons whose boundary makes no difference, such as `a > b` in `if a > b { a } else { b }`.
//!
//! Only plain variables, fields and constants are followed, and only between a test and code that comes right
//! after it, where nothing can have changed them.

use super::expressions::{is_plain_value, only_expression, small_number, tokens_of, without_parentheses};
use super::fault::AtEquality;
use crate::model::identifiers;
use syn::{BinOp, Expr, ExprIf, Generics, Stmt, UnOp};

/// Says what an `if` does when the two sides of its comparison are equal. `earlier_tests` are the conditions of the
/// `if`s whose `else` it is, and `next_statement` follows the `if`.
pub fn at_equality(choice: &ExprIf, earlier_tests: &[&Expr], next_statement: Option<&Stmt>) -> AtEquality {
    let Expr::Binary(comparison) = without_parentheses(&choice.cond) else { return AtEquality::Unknown };
    if !is_plain_value(&comparison.left) || !is_plain_value(&comparison.right) {
        return AtEquality::Unknown;
    }
    let operands = EqualOperands { left: plain_text(&comparison.left), right: plain_text(&comparison.right) };
    if earlier_tests.last().is_some_and(|test| operands.are_tested_for_equality(test)) {
        return AtEquality::HandledEarlier;
    }
    if operands.outcomes_agree(choice, next_statement) == Some(true) {
        AtEquality::OutcomesAgree
    } else {
        AtEquality::Unknown
    }
}

/// The words that may stand in the bounds of type parameters without letting their values be ordered.
const UNORDERED_BOUNDS: [&str; 20] = [
    "where",
    "static",
    "const",
    "usize",
    "Sized",
    "Send",
    "Sync",
    "Unpin",
    "Copy",
    "Clone",
    "Default",
    "Debug",
    "Display",
    "Eq",
    "PartialEq",
    "Hash",
    "BuildHasher",
    "Read",
    "Write",
    "fmt",
];

/// Says whether the bounds of these type parameters may let the code compare their values.
pub fn may_compare_parameter(generics: &Generics) -> bool {
    let mut own_names = Vec::from_iter(generics.type_params().map(|parameter| parameter.ident.to_string()));
    own_names.extend(generics.const_params().map(|parameter| parameter.ident.to_string()));
    own_names.extend(generics.lifetimes().map(|parameter| parameter.lifetime.ident.to_string()));
    let bounds = format!("{} {}", tokens_of(generics), tokens_of(&generics.where_clause));
    identifiers(&bounds)
        .any(|word| !UNORDERED_BOUNDS.contains(&word) && !own_names.iter().any(|name| name == word))
}

struct EqualOperands {
    left: String,
    right: String,
}

fn plain_text(expression: &Expr) -> String {
    tokens_of(without_parentheses(expression))
}

impl EqualOperands {
    fn are_tested_for_equality(&self, test: &Expr) -> bool {
        let Expr::Binary(test) = without_parentheses(test) else { return false };
        matches!(test.op, BinOp::Eq(_)) && self.are_both(&test.left, &test.right)
    }

    fn are_both(&self, one: &Expr, other: &Expr) -> bool {
        let texts = (plain_text(one), plain_text(other));
        texts == (self.left.clone(), self.right.clone()) || texts == (self.right.clone(), self.left.clone())
    }

    fn outcomes_agree(&self, choice: &ExprIf, next_statement: Option<&Stmt>) -> Option<bool> {
        let when_true = only_expression(&choice.then_branch)?;
        let (one, other) = match (when_true, &choice.else_branch, next_statement) {
            // `if x > max { x = max }`
            (Expr::Assign(assignment), None, _) => {
                return Some(self.are_both(&assignment.left, &assignment.right));
            }
            // `if x > max { return max; } return x;`
            (Expr::Return(early), None, Some(Stmt::Expr(Expr::Return(late), _))) => {
                (early.expr.as_deref()?, late.expr.as_deref()?)
            }
            (_, Some((_, otherwise)), _) => match &**otherwise {
                Expr::Block(plain) => (when_true, only_expression(&plain.block)?),
                _ => return None,
            },
            _ => return None,
        };
        Some(self.simplified(one)? == self.simplified(other)?)
    }

    /// Returns a form of the expression in which the left operand stands as the right one. Returns `None` for an
    /// expression that may do more than compute.
    fn simplified(&self, expression: &Expr) -> Option<String> {
        let expression = without_parentheses(expression);
        if is_plain_value(expression) {
            let text =
                if small_number(expression) == Some(0) { "0".to_owned() } else { tokens_of(expression) };
            return Some(if text == self.left { self.right.clone() } else { text });
        }
        match expression {
            Expr::Unary(negation) if matches!(negation.op, UnOp::Neg(_)) => {
                let operand = self.simplified(&negation.expr)?;
                Some(if operand == "0" { operand } else { format!("(-{operand})") })
            }
            Expr::Binary(pair)
                if matches!(pair.op, BinOp::Sub(_)) && self.are_both(&pair.left, &pair.right) =>
            {
                Some("0".to_owned())
            }
            Expr::Tuple(tuple) => {
                let parts: Option<Vec<String>> =
                    tuple.elems.iter().map(|part| self.simplified(part)).collect();
                Some(format!("({},)", parts?.join(",")))
            }
            _ => None,
        }
    }
}
