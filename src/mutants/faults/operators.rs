//! Faults that change an arithmetic or bit operator.

use super::builder::{SiteBuilder, SwitchText, on_one_line, with_parts_replaced};
use super::expressions::{is_atom, is_constant, is_plain_value, small_number, tokens_of};
use super::fault::{Fault, Observation};
use crate::model::MutantKind;
use crate::source::parse::{expression_extent, extent};
use syn::{BinOp, Expr, ExprBinary, Lit};

/// Returns the operator that takes the place of this one, and the right operand for which the two agree.
fn other_operator(operator: &BinOp) -> Option<(&'static str, Option<u8>)> {
    Some(match operator {
        BinOp::Add(_) => ("-", Some(0)),
        BinOp::Sub(_) => ("+", Some(0)),
        BinOp::Mul(_) => ("/", Some(1)),
        BinOp::Div(_) => ("*", Some(1)),
        BinOp::Rem(_) => ("/", None),
        BinOp::Shl(_) => (">>", Some(0)),
        BinOp::Shr(_) => ("<<", Some(0)),
        BinOp::BitAnd(_) => ("|", None),
        BinOp::BitOr(_) | BinOp::BitXor(_) => ("&", None),
        BinOp::AddAssign(_) => ("-=", Some(0)),
        BinOp::SubAssign(_) => ("+=", Some(0)),
        BinOp::MulAssign(_) => ("/=", Some(1)),
        BinOp::DivAssign(_) => ("*=", Some(1)),
        BinOp::RemAssign(_) => ("/=", None),
        BinOp::ShlAssign(_) => (">>=", Some(0)),
        BinOp::ShrAssign(_) => ("<<=", Some(0)),
        BinOp::BitAndAssign(_) => ("|=", None),
        BinOp::BitOrAssign(_) | BinOp::BitXorAssign(_) => ("&=", None),
        _ => return None,
    })
}

pub fn is_compound_assignment(operator: &BinOp) -> bool {
    other_operator(operator).is_some_and(|(other, _)| other.ends_with('='))
}

pub fn change_operator(builder: &mut SiteBuilder, whole: &Expr, operation: &ExprBinary) {
    let Some((other, neutral)) = other_operator(&operation.op) else { return };
    let appends_text = matches!(&*operation.right, Expr::Lit(literal) if matches!(literal.lit, Lit::Str(_)));
    let is_always_neutral = neutral.is_some() && small_number(&operation.right) == neutral;
    if is_constant(whole) || appends_text || is_always_neutral {
        return;
    }

    let (site, operator) = (expression_extent(whole), extent(&operation.op));
    // The bit operators differ in precedence, and after a cast `<<` would start a list of generic arguments.
    let (replaced, replacement) = if ["&", "|", "<<"].contains(&other) {
        let [left, right] = [&operation.left, &operation.right].map(|operand| as_operand(builder, operand));
        (site, format!("({left} {other} {right})"))
    } else if other == "/" && builder.source.slice(expression_extent(&operation.right)).starts_with('*') {
        // In `a**b`, a bare `/` would start a comment.
        (operator, "/ ".to_owned())
    } else {
        (operator, other.to_owned())
    };
    let Some(copy) = on_one_line(&with_parts_replaced(builder.source, site, &[(replaced, &replacement)]))
    else {
        return;
    };

    let digest = builder.new_digest("operator", &tokens_of(whole));
    let original = builder.source.slice(operator);
    let description = format!("`{original}` replaced by `{other}` in `{}`", builder.quote(whole));
    let fault = Fault::new(digest, MutantKind::Operator, replaced, replacement, description);
    match neutral.filter(|_| is_plain_value(&operation.right) && !is_constant(&operation.right)) {
        Some(neutral) => {
            let recorded = (&*tokens_of(&operation.right), &*format!("{neutral}_u8"));
            let observation = Observation::NeutralOperand { code: builder.quote(&operation.right), neutral };
            let switch = SwitchText::with_copy(site, digest, &copy, Some(recorded));
            builder.add_speculative(vec![fault.observing(observation)], switch);
        }
        None => builder.add_speculative(vec![fault], SwitchText::with_copy(site, digest, &copy, None)),
    }
}

/// Returns the text of an expression, in parentheses if it needs them beside an operator.
pub fn as_operand(builder: &SiteBuilder, operand: &Expr) -> String {
    let text = builder.text(operand);
    if is_atom(operand) { text.to_owned() } else { format!("({text})") }
}
