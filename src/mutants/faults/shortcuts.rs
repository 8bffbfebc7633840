//! Recognises the decisions that only save work, such as an early return for an empty list.
//!
//! The general code gives the same result as a shortcut, so no test can notice that the shortcut was not taken. The
//! opposite fault, taking it for every input, is still made. This goes by form and by names, so it is a guess: the
//! faults that it names are left out, and are never called equivalent.

use super::expressions::{
    called_name, has_part, is_constant, is_plain_value, name_words, only_expression, parts_of, small_number,
    tokens_of, without_parentheses,
};
use super::quiet;
use crate::model::{Extent, MutantKind};
use crate::source::parse::expression_extent;
use syn::{BinOp, Block, Expr, ExprBinary, ExprIf, Lit, Stmt, UnOp};

const LENGTH_WORDS: [&str; 4] = ["len", "length", "size", "count"];
/// The words in the name of a function that handles every input, or that only makes room.
const GENERAL_CASE_WORDS: [&str; 6] = ["slow", "cold", "complex", "fallback", "grow", "rehash"];

/// A kind of fault that is not worth making in the condition or comparison with this extent.
pub type NeedlessFault = (Extent, MutantKind);

/// Returns the faults of an `if` that probably change nothing. `next_statement` follows the `if`.
pub fn needless_faults(choice: &ExprIf, next_statement: Option<&Stmt>) -> Vec<NeedlessFault> {
    let operands = operands_of(&choice.cond);
    let mut kinds = Vec::new();
    if is_shortcut(choice, &operands) {
        kinds.push(MutantKind::ConditionFalse);
    }
    if may_always_be_taken(choice) {
        kinds.extend([MutantKind::ConditionTrue, MutantKind::Boundary]);
    }
    if let Expr::Binary(comparison) = without_parentheses(&choice.cond)
        && (separates_ascii(comparison) || splits_by_sign(choice, comparison))
    {
        kinds.push(MutantKind::Boundary);
    }

    let mut needless = Vec::new();
    for operand in operands {
        needless.extend(kinds.iter().map(|kind| (expression_extent(operand), *kind)));
    }
    if let (Some(Expr::If(inner)), None) = (only_expression(&choice.then_branch), &choice.else_branch)
        && is_cheap_precheck(&choice.cond, &inner.cond)
    {
        needless.push((expression_extent(&choice.cond), MutantKind::ConditionTrue));
    }
    for comparison in comparisons_of_unequal_values(choice, next_statement) {
        needless.push((comparison, MutantKind::Boundary));
    }
    needless
}

/// Says whether `first` looks for one character of the string that `second` looks for.
pub fn is_cheap_precheck(first: &Expr, second: &Expr) -> bool {
    let searched = match without_parentheses(first) {
        Expr::Binary(test) if matches!(test.op, BinOp::Eq(_)) => Some(&*test.right),
        Expr::MethodCall(call) if call.method == "contains" => call.args.first(),
        _ => None,
    };
    let (Some(Expr::Lit(searched)), Expr::MethodCall(search)) = (searched, second) else { return false };
    let character = match &searched.lit {
        Lit::Char(character) => character.value(),
        Lit::Byte(byte) => char::from(byte.value()),
        _ => return false,
    };
    let text = match search.args.first() {
        Some(Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. })) => text.value(),
        Some(Expr::Lit(syn::ExprLit { lit: Lit::ByteStr(bytes), .. })) => {
            String::from_utf8_lossy(&bytes.value()).into_owned()
        }
        _ => return false,
    };
    (search.method == "starts_with" && text.starts_with(character))
        || (search.method == "contains" && text.contains(character))
}

/// Says whether a `break` after this statement only ends a search whose answer is known, as in `found = true; break;`.
pub fn settles_a_search(statement: &Stmt) -> bool {
    let Stmt::Expr(Expr::Assign(assignment), _) = statement else { return false };
    matches!(&*assignment.right, Expr::Lit(value) if matches!(value.lit, Lit::Bool(_)))
}

fn operands_of(condition: &Expr) -> Vec<&Expr> {
    match without_parentheses(condition) {
        Expr::Binary(pair) if matches!(pair.op, BinOp::And(_) | BinOp::Or(_)) => {
            [operands_of(&pair.left), operands_of(&pair.right)].concat()
        }
        operand => vec![operand],
    }
}

/// Says whether the code after the `if`, or in its `else`, can handle the inputs of its first branch too.
fn is_shortcut(choice: &ExprIf, operands: &[&Expr]) -> bool {
    if calls_function_named(&choice.then_branch, &["fast"]) {
        return true;
    }
    match only_expression(&choice.then_branch) {
        Some(Expr::Return(exit)) => {
            let is_error = exit.expr.as_deref().and_then(called_name).is_some_and(|name| name == "Err");
            let is_alternative =
                |test: &Expr| matches!(test, Expr::Binary(pair) if matches!(pair.op, BinOp::Or(_)));
            let mut trivial = operands.iter().map(|operand| tests_for_trivial_input(operand));
            if is_error {
                false
            } else if has_part(&choice.cond, is_alternative) {
                trivial.all(|is_trivial| is_trivial)
            } else {
                trivial.any(|is_trivial| is_trivial)
            }
        }
        // `if n < 23 { POWERS[n] } else { 10_f64.powi(n) }`
        Some(Expr::Index(lookup)) => {
            let computes =
                |(_, otherwise): &(_, Box<Expr>)| has_part(otherwise, |part| called_name(part).is_some());
            is_constant(&lookup.expr) && choice.else_branch.as_ref().is_some_and(computes)
        }
        _ => false,
    }
}

/// Says whether the test is for an empty input, or for two references to one value.
fn tests_for_trivial_input(test: &Expr) -> bool {
    match test {
        Expr::Binary(comparison) if is_length(&comparison.left) => matches!(
            (comparison.op, small_number(&comparison.right)),
            (BinOp::Eq(_), Some(0)) | (BinOp::Le(_), Some(0 | 1)) | (BinOp::Lt(_), Some(1 | 2))
        ),
        Expr::Call(call) if tokens_of(&call.func).ends_with("ptr :: eq") => true,
        _ => matches!(called_name(test).as_deref(), Some("is_empty" | "ptr_eq")),
    }
}

fn is_length(value: &Expr) -> bool {
    let name = match value {
        Expr::MethodCall(call) => call.method.to_string(),
        Expr::Field(access) => tokens_of(&access.member),
        Expr::Path(path) => tokens_of(path),
        _ => return false,
    };
    name_words(&name).any(|word| LENGTH_WORDS.contains(&word))
}

/// Says whether the first branch would also do for the inputs that do not take it.
fn may_always_be_taken(choice: &ExprIf) -> bool {
    if calls_function_named(&choice.then_branch, &GENERAL_CASE_WORDS) {
        return true;
    }
    match &choice.else_branch {
        Some((_, otherwise)) => {
            matches!(&**otherwise, Expr::Block(plain) if quiet::only_panics(&plain.block))
        }
        None => amount_tested_for_zero(&choice.cond)
            .is_some_and(|amount| does_nothing_for_zero(&choice.then_branch, &tokens_of(amount))),
    }
}

/// Returns the `x` of `x > 0`, `x != 0` or `!x.is_empty()`.
fn amount_tested_for_zero(condition: &Expr) -> Option<&Expr> {
    match without_parentheses(condition) {
        Expr::Binary(test)
            if matches!(test.op, BinOp::Gt(_) | BinOp::Ne(_)) && small_number(&test.right) == Some(0) =>
        {
            Some(&test.left)
        }
        Expr::Unary(negation) if matches!(negation.op, UnOp::Not(_)) => match &*negation.expr {
            Expr::MethodCall(call) if call.method == "is_empty" => Some(&call.receiver),
            _ => None,
        },
        _ => None,
    }
}

/// Says whether all that the block does is to loop over the amount, or to add or remove that much.
fn does_nothing_for_zero(block: &Block, amount: &str) -> bool {
    const BULK_CALLS: [&str; 9] = [
        "advance",
        "append",
        "consume",
        "drain",
        "extend",
        "extend_from_slice",
        "push_str",
        "write_all",
        "write_str",
    ];
    let uses_amount = |code: &Expr| has_part(code, |part| tokens_of(part) == amount);
    let is_idle = |statement: &Stmt| {
        let Stmt::Expr(expression, _) = statement else { return false };
        match if let Expr::Try(question) = expression { &*question.expr } else { expression } {
            Expr::ForLoop(repetition) => uses_amount(&repetition.expr),
            Expr::MethodCall(call) => {
                BULK_CALLS.iter().any(|name| call.method == name) && call.args.iter().any(uses_amount)
            }
            _ => false,
        }
    };
    block.stmts.iter().all(is_idle)
}

/// Says whether a statement of the block itself is a call of a function with one of these words in its name.
fn calls_function_named(block: &Block, words: &[&str]) -> bool {
    block.stmts.iter().any(|statement| {
        let name = match statement {
            Stmt::Expr(Expr::Return(exit), _) => exit.expr.as_deref().and_then(called_name),
            Stmt::Expr(Expr::Try(question), _) => called_name(&question.expr),
            Stmt::Expr(expression, _) => called_name(expression),
            _ => None,
        };
        name.is_some_and(|name| name_words(&name).any(|word| words.contains(&word)))
    })
}

/// Says whether the comparison sends ASCII characters to quicker code. The character on its boundary is a control
/// character, which both sides treat alike.
fn separates_ascii(comparison: &ExprBinary) -> bool {
    let is_character = |part: &Expr| {
        matches!(part, Expr::Cast(_)) || ["b", "c", "ch", "byte"].contains(&tokens_of(part).as_str())
    };
    matches!(small_number(&comparison.right), Some(0x7f | 0x80)) && has_part(&comparison.left, is_character)
}

/// Says whether one branch uses a number and the other its negation, which are the same for zero.
fn splits_by_sign(choice: &ExprIf, comparison: &ExprBinary) -> bool {
    let Some((_, otherwise)) = &choice.else_branch else { return false };
    let number = tokens_of(&comparison.left);
    let is_negation = |part: &Expr| matches!(part, Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) && tokens_of(&unary.expr) == number);
    // `if x < 0 { -x } else { x }` is left to `equivalence`, which can be certain of it.
    let is_simple =
        only_expression(&choice.then_branch).is_some_and(|value| is_plain_value(value) || is_negation(value));
    let branches = choice.then_branch.stmts.iter().flat_map(parts_of);
    small_number(&comparison.right) == Some(0)
        && !is_simple
        && (has_part(otherwise, is_negation) || branches.into_iter().any(is_negation))
}

/// Returns the comparisons of two values that the `if` has just found to differ, as in `if a != b { return a < b; }`.
fn comparisons_of_unequal_values(choice: &ExprIf, next_statement: Option<&Stmt>) -> Vec<Extent> {
    let Expr::Binary(test) = without_parentheses(&choice.cond) else { return Vec::new() };
    let leaves =
        matches!(choice.then_branch.stmts.last(), Some(Stmt::Expr(Expr::Return(_) | Expr::Continue(_), _)));
    let statement = match (test.op, choice.else_branch.as_ref().map(|(_, otherwise)| &**otherwise)) {
        (BinOp::Ne(_), _) => choice.then_branch.stmts.first(),
        (BinOp::Eq(_), Some(Expr::Block(otherwise))) => otherwise.block.stmts.first(),
        (BinOp::Eq(_), None) if leaves => next_statement,
        _ => None,
    };
    let (left, right) = (tokens_of(&test.left), tokens_of(&test.right));
    let mut comparisons = Vec::new();
    for part in statement.into_iter().flat_map(parts_of) {
        match part {
            // A loop may change the values before it compares them again.
            Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) => break,
            Expr::Binary(pair) => {
                let operands = [tokens_of(&pair.left), tokens_of(&pair.right)];
                if operands.contains(&left) && operands.contains(&right) {
                    comparisons.push(expression_extent(part));
                }
            }
            _ => {}
        }
    }
    comparisons
}
