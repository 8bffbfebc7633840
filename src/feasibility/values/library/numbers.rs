//! Integers, `char`, `bool`, and ranges of integers.

use super::invocation::{ERR, Invocation, OK};
use crate::compiler::code::Integer;
use crate::feasibility::values::arithmetic::Operator;
use crate::feasibility::values::operations::{operator, signs};
use crate::feasibility::values::ranges::Ranges;
use crate::feasibility::values::term::{Node, Step, Term};

/// Each with the first and last character of each of its ranges.
const ASCII_CLASSES: [(&str, &[u8]); 11] = [
    ("is_ascii", b"\0\x7f"),
    ("is_ascii_alphabetic", b"AZaz"),
    ("is_ascii_alphanumeric", b"09AZaz"),
    ("is_ascii_control", b"\0\x1f\x7f\x7f"),
    ("is_ascii_digit", b"09"),
    ("is_ascii_graphic", b"!~"),
    ("is_ascii_hexdigit", b"09AFaf"),
    ("is_ascii_lowercase", b"az"),
    ("is_ascii_punctuation", b"!/:@[`{~"),
    ("is_ascii_uppercase", b"AZ"),
    ("is_ascii_whitespace", b"\t\n\x0c\r  "),
];

pub fn call<'a>(call: &mut Invocation<'a, '_>, method: &'a str, is_inherent: bool) -> Option<Term> {
    let ty = call.ty(0);
    match (signs(method), ty.library_name()) {
        (_, Some("Range" | "RangeInclusive")) => range(call, method),
        (Some(signs), _) if call.ty(1) == ty => {
            let (a, b) = (call.value(0)?, call.value(1)?);
            call.memory.compare(a, b, ty, signs)
        }
        _ if matches!(method, "cmp" | "partial_cmp") && call.ty(1) == ty => order(call, method == "cmp"),
        _ => integer(call, method).or_else(|| {
            (is_inherent && ty.integer().is_some() && !method.starts_with("from_"))
                .then(|| call.pure(method))?
        }),
    }
}

fn integer<'a>(call: &mut Invocation<'a, '_>, method: &'a str) -> Option<Term> {
    let (bounds, a) = (call.ty(0).integer()?, call.integer(0)?);
    if let Some((_, ends)) = ASCII_CLASSES.iter().find(|(name, _)| *name == method) {
        return Some(call.is_in(a, Ranges::of(ends.chunks(2).map(|ends| (ends[0].into(), ends[1].into())))));
    }
    if let Some((manner, name)) = method.split_once('_')
        && let Some(operator) = operator(name)
    {
        let b = call.integer(1)?;
        return arithmetic(call, manner, operator, [a, b], bounds);
    }
    Some(match method {
        "clone" | "from" | "into"
            if call.result.integer().is_some()
                && call.arguments[0].1.referent().is_none_or(|ty| ty == call.result) =>
        {
            a
        }
        "try_from" | "try_into" if call.arguments[0].1 == call.ty(0) => {
            let target =
                call.result.first_argument().filter(|ty| !matches!(ty.0, "char" | "bool"))?.integer()?;
            let (fits, number, error) =
                (call.is_in(a, target.into()), call.memory.bounded(a, target), call.unknown());
            call.either(fits, (OK, number), (ERR, error))
        }
        "min" | "max" if call.result.integer().is_some() => {
            let b = call.integer(1)?;
            let is_less = call.is_less(a, b);
            call.make(if method == "min" { Node::Choice(is_less, a, b) } else { Node::Choice(is_less, b, a) })
        }
        "clamp" if call.result.integer().is_some() => {
            let (min, max) = (call.integer(1)?, call.integer(2)?);
            let (is_below, is_above) = (call.is_less(a, min), call.is_less(max, a));
            let capped = call.make(Node::Choice(is_above, max, a));
            call.make(Node::Choice(is_below, min, capped))
        }
        "is_negative" => call.is_in(a, Ranges::between(bounds.min, -1)),
        "is_positive" => call.is_in(a, Ranges::between(1, bounds.max)),
        "then" | "then_some" => {
            let inside = if method == "then" { call.unknown() } else { call.owned(1)? };
            call.some_if(a, inside)
        }
        "count_ones" | "count_zeros" | "leading_zeros" | "trailing_zeros" => {
            let count = call.pure(method)?;
            call.memory.bounded(count, Integer { min: 0, max: (bounds.max - bounds.min).count_ones().into() })
        }
        "len_utf8" => {
            let length = call.pure(method)?;
            call.memory.bounded(length, Integer { min: 1, max: 4 })
        }
        "wrapping_neg" | "checked_neg" => {
            let zero = call.number(0);
            arithmetic(call, method.trim_end_matches("_neg"), Operator::Sub, [zero, a], bounds)?
        }
        "abs" | "unsigned_abs" | "wrapping_abs" => {
            let (zero, is_negative) = (call.number(0), call.is_in(a, Ranges::between(bounds.min, -1)));
            let negated = call.make(Node::Arithmetic(Operator::Sub, zero, a));
            let negated = call.make(Node::Wrapped(negated, call.result.integer()?));
            call.make(Node::Choice(is_negative, negated, a))
        }
        "is_multiple_of"
            if let Some(b) = call.integer(1)
                && matches!(call.memory.terms[b], Node::Number(1..)) =>
        {
            let rest = call.make(Node::Arithmetic(Operator::Rem, a, b));
            call.is_in(rest, Ranges::one(0))
        }
        _ => return None,
    })
}

fn order(call: &mut Invocation, is_total: bool) -> Option<Term> {
    let (ty, a, b) = (call.ty(0), call.value(0)?, call.value(1)?);
    let [is_less, is_greater, is_ordered] = [(-1, -1), (1, 1), (-1, 1)]
        .map(|(min, max)| call.memory.compare(a, b, ty, Ranges::between(min, max)));
    let [less, equal, greater] = [("Less", -1), ("Equal", 0), ("Greater", 1)]
        .map(|(name, sign)| call.memory.terms.made(name, sign, Vec::new()));
    let not_less = call.make(Node::Choice(is_greater?, greater, equal));
    let order = call.make(Node::Choice(is_less?, less, not_less));
    Some(if is_total { order } else { call.some_if(is_ordered?, order) })
}

/// `checked_add` and its like.
fn arithmetic(
    call: &mut Invocation,
    manner: &str,
    operator: Operator,
    [a, b]: [Term; 2],
    bounds: Integer,
) -> Option<Term> {
    let exact = call.make(Node::Arithmetic(operator, a, b));
    let number = call.memory.bounded(exact, bounds);
    let is_below = match operator {
        Operator::Sub if bounds.min == 0 => call.is_less(a, b),
        _ => call.is_in(exact, Ranges::between(i128::MIN, bounds.min - 1)),
    };
    let is_above = call.is_in(exact, Ranges::between(bounds.max + 1, i128::MAX));
    let unless_outside = |call: &mut Invocation, [below, above, inside]: [Term; 3]| {
        let rest = call.make(Node::Choice(is_above, above, inside));
        call.make(Node::Choice(is_below, below, rest))
    };
    Some(match (manner, operator) {
        ("checked", Operator::Div | Operator::Rem) if bounds.min == 0 => {
            let divides = call.is_in(b, Ranges::one(0).complement());
            call.some_if(divides, number)
        }
        (_, Operator::Div | Operator::Rem) => return None,
        ("wrapping", _) => call.make(Node::Wrapped(exact, bounds)),
        ("saturating", _) => {
            let [min, max] = [bounds.min, bounds.max].map(|limit| call.number(limit));
            unless_outside(call, [min, max, number])
        }
        ("checked", _) => {
            let answers = [0, 0, 1].map(|answer| call.number(answer));
            let fits = unless_outside(call, answers);
            call.some_if(fits, number)
        }
        _ => return None,
    })
}

fn range(call: &mut Invocation, method: &str) -> Option<Term> {
    let (ty, range) = (call.ty(0), call.value(0)?);
    let bounds = ty.first_argument()?.integer()?;
    let is_inclusive = ty.library_name()? == "RangeInclusive";
    let [start, end] = [0, 1].map(|field| {
        let field = call.memory.terms.part(range, Step::Field(None, field));
        call.memory.bounded(field, bounds)
    });
    match method {
        "into_iter" if call.arguments[0].1 == ty => Some(range),
        // An inclusive range that has been iterated over leaves its end out.
        "contains"
            if call.ty(1) == ty.first_argument()?
                && (!is_inclusive || matches!(call.memory.terms[range], Node::Made { .. })) =>
        {
            let item = call.integer(1)?;
            let (is_below, is_above) = (call.is_less(item, start), call.is_less(end, item));
            let fits_start = call.memory.terms.not(is_below);
            let fits_end =
                if is_inclusive { call.memory.terms.not(is_above) } else { call.is_less(item, end) };
            Some(call.both(fits_start, fits_end))
        }
        "next" if !is_inclusive => {
            let (has_item, later) = (call.is_less(start, end), call.unknown());
            let range = call.memory.terms.edit(range, &[Step::Field(None, 0)], later);
            call.write(range)?;
            Some(call.some_if(has_item, start))
        }
        _ => None,
    }
}
