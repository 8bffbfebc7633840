//! Faults in decisions: a condition forced either way, and a boundary shifted.

use super::builder::{SiteBuilder, SwitchText, compare_operands, is_on, on_one_line, with_parts_replaced};
use super::expressions::{has_part, is_constant, is_plain_value, may_have_effect, mentions, tokens_of};
use super::fault::{AtEquality, Fault, Observation};
use crate::model::{MutantKind, identifiers};
use crate::runtime::SWITCH_CRATE;
use crate::source::parse::{expression_extent, extent};
use syn::{BinOp, Expr, ExprBinary};

/// Adds the two faults of an operand that has no `&&` or `||` in it.
pub fn force(builder: &mut SiteBuilder, condition: &Expr) {
    if is_constant(condition) {
        return;
    }
    let site = expression_extent(condition);
    let digest = builder.new_digest("condition", &tokens_of(condition));
    let code = builder.quote(condition);
    let observation = Observation::Condition {
        code: code.clone(),
        has_calls: may_have_effect(condition),
        is_last_operand: !builder.is_in_left_operand,
    };
    let mut faults = Vec::new();
    for (digest, kind, value) in
        [(digest, MutantKind::ConditionTrue, true), (digest + 1, MutantKind::ConditionFalse, false)]
    {
        let description = format!("`{code}` replaced by `{value}`");
        faults.push(
            Fault::new(digest, kind, site, value.to_string(), description).observing(observation.clone()),
        );
    }
    let before =
        format!("({} || !{} && {SWITCH_CRATE}::condition({digest}, ", is_on(digest), is_on(digest + 1));
    builder.add(faults, SwitchText::around(site, before, "))"));
}

/// Adds the fault of a `<`, `<=`, `>` or `>=`, and nothing for another operator.
pub fn shift_boundary(
    builder: &mut SiteBuilder,
    whole: &Expr,
    comparison: &ExprBinary,
    equality: AtEquality,
) {
    let (original, shifted) = match comparison.op {
        BinOp::Lt(_) => ("<", "<="),
        BinOp::Le(_) => ("<=", "<"),
        BinOp::Gt(_) => (">", ">="),
        BinOp::Ge(_) => (">=", ">"),
        _ => return,
    };
    // Such a fault very likely changes nothing, but that is not certain enough to call it equivalent.
    let is_nearly_equivalent = equality != AtEquality::Unknown && builder.may_compare_inexactly;
    if is_constant(whole) {
        return;
    }
    if is_nearly_equivalent {
        return builder.shortcut_lines.push(expression_extent(whole).start.line);
    }
    let digest = builder.new_digest("boundary", &tokens_of(whole));
    let (site, operator) = (expression_extent(whole), extent(&comparison.op));
    let (left, right) = (builder.quote(&comparison.left), builder.quote(&comparison.right));
    let description = format!("`{original}` replaced by `{shifted}` in `{}`", builder.quote(whole));

    // In `a as usize < b`, the `<` would start a list of generic arguments.
    let fault = if shifted == "<" && ends_with_cast(&comparison.left) {
        let replacement =
            format!("({}) < {}", builder.text(&comparison.left), builder.text(&comparison.right));
        Fault::new(digest, MutantKind::Boundary, site, replacement, description)
    } else {
        Fault::new(digest, MutantKind::Boundary, operator, shifted.to_owned(), description)
    };

    if right_may_change_left(comparison) {
        let mutated = with_parts_replaced(builder.source, site, &[(fault.extent, &fault.replacement)]);
        if let Some(copy) = on_one_line(&mutated) {
            return builder.add(vec![fault], SwitchText::with_copy(site, digest, &copy, None));
        }
    }

    let record = format!(
        "{} {SWITCH_CRATE}::differs({digest}, (*__left {original} *__right) != (*__left {shifted} *__right));",
        compare_operands(digest, "__left", "__right"),
    );
    let after = format!(
        ")) {{ (__left, __right) => if !{} {{ let __result = *__left {original} *__right; \
         if {SWITCH_CRATE}::is_recording() {{ {record} }} __result }} else {{ *__left {shifted} *__right }} }})",
        is_on(digest)
    );
    let switch = SwitchText {
        site,
        before: "(match (&(".into(),
        after,
        replaced_tokens: vec![(operator, "), &(".into())],
    };
    let is_right_constant = is_constant(&comparison.right);
    builder.add(
        vec![fault.observing(Observation::Boundary { left, right, is_right_constant, equality })],
        switch,
    );
}

fn ends_with_cast(expression: &Expr) -> bool {
    match expression {
        Expr::Cast(_) => true,
        Expr::Binary(pair) => ends_with_cast(&pair.right),
        _ => false,
    }
}

/// Says whether the left operand may have to be copied before the right one runs, as in `self.at < self.advance()`.
/// A reference to it would then not compile.
fn right_may_change_left(comparison: &ExprBinary) -> bool {
    if !is_plain_value(&comparison.left) && !matches!(*comparison.left, Expr::Index(_)) {
        return false;
    }
    let left = tokens_of(&comparison.left);
    let Some(variable) = identifiers(&left).next() else { return false };
    has_part(&comparison.right, |part| match part {
        Expr::Await(_) => true,
        Expr::MethodCall(call) => tokens_of(&call.receiver) == variable && call.method != "len",
        Expr::Call(call) => mentions(&call.args, variable),
        _ => false,
    })
}
