//! Faults in calls and in struct expressions: two values swapped, and `min` or `max` replaced by one side.

use super::builder::{SiteBuilder, SwitchText, on_one_line, with_parts_replaced};
use super::expressions::{called_name, has_part, is_constant, is_plain_value, tokens_of};
use super::fault::{Fault, Observation};
use super::operators::as_operand;
use crate::model::{Extent, MutantKind};
use crate::source::parse::{expression_extent, extent};
use itertools::Itertools;
use syn::{Expr, ExprStruct, FieldValue};

/// The functions whose two arguments may come in either order, by their usual meaning.
const SYMMETRIC_FUNCTIONS: [&str; 10] =
    ["min", "max", "swap", "eq", "ne", "ptr_eq", "gcd", "lcm", "abs_diff", "hypot"];

pub fn add_faults_of_call(builder: &mut SiteBuilder, call: &Expr) {
    let (receiver, arguments) = match call {
        Expr::Call(function) => (None, &function.args),
        Expr::MethodCall(method) => (Some(&*method.receiver), &method.args),
        _ => return,
    };
    let name = called_name(call).unwrap_or_default();
    if name == "min" || name == "max" {
        if let Some((first, second)) = receiver.into_iter().chain(arguments).collect_tuple() {
            keep_one_side(builder, call, "first", [first, second]);
            keep_one_side(builder, call, "second", [second, first]);
        }
    } else if !SYMMETRIC_FUNCTIONS.contains(&name.as_str()) {
        for (first, second) in arguments.iter().tuple_windows() {
            if are_peers(first, second) && !name.contains("cmp") {
                continue;
            }
            swap_arguments(builder, call, first, second);
        }
    }
}

fn keep_one_side(builder: &mut SiteBuilder, call: &Expr, side: &str, [kept, dropped]: [&Expr; 2]) {
    let replacement = as_operand(builder, kept);
    let Some(copy) = on_one_line(&replacement).filter(|_| !is_constant(call)) else { return };
    let site = expression_extent(call);
    let digest = builder.new_digest(&format!("{side} side"), &tokens_of(call));
    let description = format!("`{}` replaced by `{}`", builder.quote(call), builder.quote(kept));
    let fault = Fault::new(digest, MutantKind::OneSideOfMinMax, site, replacement, description);
    let is_max = called_name(call).as_deref() == Some("max");
    let observation =
        Observation::Extremum { kept: builder.quote(kept), dropped: builder.quote(dropped), is_max };
    add_with_copy(builder, fault, site, &copy, [kept, dropped], observation);
}

fn swap_arguments(builder: &mut SiteBuilder, call: &Expr, first: &Expr, second: &Expr) {
    if !may_be_swapped(first, second) {
        return;
    }
    let (first_extent, second_extent) = (expression_extent(first), expression_extent(second));
    let swapped = [(first_extent, builder.text(second)), (second_extent, builder.text(first))];
    let description =
        format!("the arguments `{}` and `{}` swapped", builder.quote(first), builder.quote(second));
    add_swap(builder, call, MutantKind::SwappedArguments, &swapped, [first, second], description);
}

/// Says whether two arguments differ only in names that give them no roles, such as `a.chars()` and `b.chars()`.
/// A function that is called so is mostly symmetric, as a distance is.
fn are_peers(first: &Expr, second: &Expr) -> bool {
    let (first, second) = (tokens_of(first), tokens_of(second));
    let are_peer_names = |one: &str, other: &str| match (one.strip_suffix('1'), other.strip_suffix('2')) {
        (Some(stem), Some(other_stem)) => !stem.is_empty() && stem == other_stem,
        _ => (one, other) == ("a", "b"),
    };
    first.len() == second.len()
        && first.split(' ').zip(second.split(' ')).all(|(one, other)| {
            one == other || are_peer_names(one.trim_matches(['(', ')']), other.trim_matches(['(', ')']))
        })
}

pub fn swap_fields(builder: &mut SiteBuilder, whole: &Expr, structure: &ExprStruct) {
    for (first, second) in structure.fields.iter().tuple_windows() {
        if !first.attrs.is_empty() || !second.attrs.is_empty() || !may_be_swapped(&first.expr, &second.expr) {
            continue;
        }
        let with_value =
            |field: &FieldValue, value| format!("{}: {}", tokens_of(&field.member), builder.text(value));
        let (new_first, new_second) = (with_value(first, &second.expr), with_value(second, &first.expr));
        let swapped = [(extent(first), new_first.as_str()), (extent(second), new_second.as_str())];
        let description = format!(
            "the values of `{}` and `{}` swapped",
            tokens_of(&first.member),
            tokens_of(&second.member)
        );
        add_swap(
            builder,
            whole,
            MutantKind::SwappedFields,
            &swapped,
            [&first.expr, &second.expr],
            description,
        );
    }
}

/// Says whether two values differ and may have one type. The compiler decides the rest.
fn may_be_swapped(first: &Expr, second: &Expr) -> bool {
    let is_unlike_others = |value: &Expr| {
        has_part(value, |part| {
            matches!(part, Expr::Closure(_) | Expr::Async(_) | Expr::Await(_) | Expr::Try(_))
        })
    };
    // `Vec::new()`, `None` and `Default::default()` fit many types, and are seldom mistaken for another value.
    let is_empty_value = |value: &Expr| {
        matches!(value, Expr::Call(call) if call.args.is_empty()) || tokens_of(value) == "None"
    };
    let fits = |value: &Expr| !is_unlike_others(value) && !is_empty_value(value);
    fits(first)
        && fits(second)
        && tokens_of(first) != tokens_of(second)
        && !(is_constant(first) && is_constant(second))
}

fn add_swap(
    builder: &mut SiteBuilder,
    whole: &Expr,
    kind: MutantKind,
    swapped: &[(Extent, &str); 2],
    [first, second]: [&Expr; 2],
    description: String,
) {
    let site = expression_extent(whole);
    let Some(copy) = on_one_line(&with_parts_replaced(builder.source, site, swapped)) else { return };
    let both = swapped[0].0.join(swapped[1].0);
    let digest = builder.new_digest("swap", &format!("{} {}", tokens_of(first), tokens_of(second)));
    let fault =
        Fault::new(digest, kind, both, with_parts_replaced(builder.source, both, swapped), description);
    let observation = Observation::Exchange { first: builder.quote(first), second: builder.quote(second) };
    add_with_copy(builder, fault, site, &copy, [first, second], observation);
}

/// The switch records the two values only if it can read them without running any code.
fn add_with_copy(
    builder: &mut SiteBuilder,
    fault: Fault,
    site: Extent,
    copy: &str,
    values: [&Expr; 2],
    observation: Observation,
) {
    let digest = fault.digest;
    // A literal or a constant with no type of its own could not be read apart from its place.
    let can_be_read = |value: &Expr| is_plain_value(value) && !matches!(value, Expr::Lit(_));
    if values.into_iter().all(can_be_read) {
        let recorded = (&*tokens_of(values[0]), &*tokens_of(values[1]));
        builder.add_speculative(
            vec![fault.observing(observation)],
            SwitchText::with_copy(site, digest, copy, Some(recorded)),
        );
    } else {
        builder.add_speculative(vec![fault], SwitchText::with_copy(site, digest, copy, None));
    }
}
