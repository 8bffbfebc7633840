//! Models of the methods of integers, `char` and `bool`, and of ranges of integers.

use super::library_call::{ERR, LibraryCall, OK};
use crate::compiler::mir::statements::IntegerBounds;
use crate::feasibility::values::arithmetic::IntegerOperator;
use crate::feasibility::values::integer_set::{EQUAL, GREATER, IntegerSet, LESS};
use crate::feasibility::values::operations::comparison_orders;
use crate::feasibility::values::term::{AccessStep, Term, TermKind};

/// The methods that test for a class of ASCII characters, each with the inclusive ranges of its class.
const ASCII_CLASSES: [(&str, &[(u8, u8)]); 11] = [
    ("is_ascii", &[(0, 0x7f)]),
    ("is_ascii_alphabetic", &[(b'A', b'Z'), (b'a', b'z')]),
    ("is_ascii_alphanumeric", &[(b'0', b'9'), (b'A', b'Z'), (b'a', b'z')]),
    ("is_ascii_control", &[(0, 0x1f), (0x7f, 0x7f)]),
    ("is_ascii_digit", &[(b'0', b'9')]),
    ("is_ascii_graphic", &[(b'!', b'~')]),
    ("is_ascii_hexdigit", &[(b'0', b'9'), (b'A', b'F'), (b'a', b'f')]),
    ("is_ascii_lowercase", &[(b'a', b'z')]),
    ("is_ascii_punctuation", &[(b'!', b'/'), (b':', b'@'), (b'[', b'`'), (b'{', b'~')]),
    ("is_ascii_uppercase", &[(b'A', b'Z')]),
    ("is_ascii_whitespace", &[(b'\t', b'\n'), (b'\x0c', b'\r'), (b' ', b' ')]),
];

const RANGE_START: AccessStep = AccessStep::Field { variant: None, index: 0 };
const RANGE_END: AccessStep = AccessStep::Field { variant: None, index: 1 };

pub fn model<'a>(call: &mut LibraryCall<'a, '_>, method: &'a str, is_inherent_method: bool) -> Option<Term> {
    let ty = call.value_type(0);
    if matches!(ty.library_name(), Some("Range" | "RangeInclusive")) {
        return range_method(call, method);
    }
    if call.value_type(1) == ty {
        if let Some(orders) = comparison_orders(method) {
            let left = call.value(0)?;
            let right = call.value(1)?;
            return call.memory.compare(left, right, ty, orders);
        }
        if matches!(method, "cmp" | "partial_cmp") {
            return ordering(call, method);
        }
    }
    if let Some(result) = integer_method(call, method) {
        return Some(result);
    }
    // Any other method of an integer depends only on its arguments. But `from_x` belongs to the type of its result,
    // so two calls with the same argument may be different functions.
    if is_inherent_method && ty.is_integer() && !method.starts_with("from_") {
        return call.pure_result(method);
    }
    None
}

fn integer_method<'a>(call: &mut LibraryCall<'a, '_>, method: &'a str) -> Option<Term> {
    let bounds = call.value_type(0).integer_bounds()?;
    let number = call.integer(0)?;
    if let Some((_, ranges)) = ASCII_CLASSES.iter().find(|(name, _)| *name == method) {
        let class =
            IntegerSet::from_intervals(ranges.iter().map(|&(first, last)| (first.into(), last.into())));
        return Some(call.terms().is_in(number, class));
    }
    if let Some((overflow_mode, operator_name)) = method.split_once('_')
        && let Some(operator) = IntegerOperator::from_name(operator_name)
    {
        let right = call.integer(1)?;
        return arithmetic(call, overflow_mode, operator, [number, right], bounds);
    }

    let result_type = call.result_type;
    let result = match method {
        "clone" | "from" | "into"
            if result_type.is_integer()
                && call.passed_type(0).referent().is_none_or(|ty| ty == result_type) =>
        {
            number
        }
        "try_from" | "try_into" if call.passed_type(0) == call.value_type(0) => try_convert(call, number)?,
        "min" | "max" if result_type.is_integer() => {
            let other = call.integer(1)?;
            let is_less = call.terms().is_less(number, other);
            if method == "min" {
                call.terms().choice(is_less, number, other)
            } else {
                call.terms().choice(is_less, other, number)
            }
        }
        "clamp" if result_type.is_integer() => {
            let min = call.integer(1)?;
            let max = call.integer(2)?;
            let is_below = call.terms().is_less(number, min);
            let is_above = call.terms().is_less(max, number);
            let at_most_max = call.terms().choice(is_above, max, number);
            call.terms().choice(is_below, min, at_most_max)
        }
        "is_negative" => call.terms().is_in(number, IntegerSet::between(bounds.min, -1)),
        "is_positive" => call.terms().is_in(number, IntegerSet::between(1, bounds.max)),
        // These two are methods of `bool`, so the number is a condition.
        "then" | "then_some" => {
            let payload = if method == "then" { call.unknown() } else { call.passed_value(1)? };
            call.some_if(number, payload)
        }
        "count_ones" | "count_zeros" | "leading_zeros" | "trailing_zeros" => {
            let count = call.pure_result(method)?;
            call.terms().bounded(count, IntegerBounds { min: 0, max: bounds.bit_count() })
        }
        "len_utf8" => {
            let length = call.pure_result(method)?;
            call.terms().bounded(length, IntegerBounds { min: 1, max: 4 })
        }
        "wrapping_neg" | "checked_neg" => {
            let zero = call.terms().number(0);
            arithmetic(call, method.trim_end_matches("_neg"), IntegerOperator::Sub, [zero, number], bounds)?
        }
        "abs" | "unsigned_abs" | "wrapping_abs" => {
            let zero = call.terms().number(0);
            let is_negative = call.terms().is_in(number, IntegerSet::between(bounds.min, -1));
            let exact_negation = call.terms().arithmetic(IntegerOperator::Sub, zero, number);
            let negation = call.terms().wrapped(exact_negation, result_type.integer_bounds()?);
            call.terms().choice(is_negative, negation, number)
        }
        "is_multiple_of" => {
            let divisor = call.integer(1)?;
            if call.terms().as_number(divisor)? <= 0 {
                return None;
            }
            let remainder = call.terms().arithmetic(IntegerOperator::Rem, number, divisor);
            call.terms().is_in(remainder, IntegerSet::single(0))
        }
        _ => return None,
    };
    Some(result)
}

/// Models `try_from` and `try_into` between two integer types.
fn try_convert(call: &mut LibraryCall, number: Term) -> Option<Term> {
    let target_type = call.result_type.first_type_argument()?;
    // These conversions are not a plain check of the bounds. For example, a surrogate is not a `char`.
    if matches!(target_type.0, "char" | "bool") {
        return None;
    }
    let target_bounds = target_type.integer_bounds()?;
    let fits = call.terms().is_in(number, target_bounds.into());
    let converted = call.terms().bounded(number, target_bounds);
    let error = call.unknown();
    Some(call.variant_if(fits, (OK, converted), (ERR, error)))
}

/// Models `cmp` and `partial_cmp`.
fn ordering(call: &mut LibraryCall, method: &str) -> Option<Term> {
    let ty = call.value_type(0);
    let left = call.value(0)?;
    let right = call.value(1)?;
    // These three are `None` unless the type is an integer.
    let is_less = call.memory.compare(left, right, ty, IntegerSet::single(LESS));
    let is_greater = call.memory.compare(left, right, ty, IntegerSet::single(GREATER));
    let is_ordered = call.memory.compare(left, right, ty, IntegerSet::between(LESS, GREATER));

    let less = call.terms().aggregate("Less", LESS, Vec::new());
    let equal = call.terms().aggregate("Equal", EQUAL, Vec::new());
    let greater = call.terms().aggregate("Greater", GREATER, Vec::new());
    let greater_or_equal = call.terms().choice(is_greater?, greater, equal);
    let ordering = call.terms().choice(is_less?, less, greater_or_equal);
    if method == "cmp" { Some(ordering) } else { Some(call.some_if(is_ordered?, ordering)) }
}

/// The conditions that an exact result is outside the bounds of its type.
struct OverflowConditions {
    is_below: Term,
    is_above: Term,
}

impl OverflowConditions {
    fn choose(&self, call: &mut LibraryCall, if_below: Term, if_above: Term, if_within: Term) -> Term {
        let if_not_below = call.terms().choice(self.is_above, if_above, if_within);
        call.terms().choice(self.is_below, if_below, if_not_below)
    }
}

/// Models a method such as `checked_add`, whose `overflow_mode` is `checked`.
fn arithmetic(
    call: &mut LibraryCall,
    overflow_mode: &str,
    operator: IntegerOperator,
    [left, right]: [Term; 2],
    bounds: IntegerBounds,
) -> Option<Term> {
    let is_unsigned = bounds.min == 0;
    let exact = call.terms().arithmetic(operator, left, right);
    let in_bounds = call.terms().bounded(exact, bounds);
    // As a comparison, this condition is the same term as a `left < right` elsewhere in the function.
    let is_below = if is_unsigned && operator == IntegerOperator::Sub {
        call.terms().is_less(left, right)
    } else {
        call.terms().is_in(exact, IntegerSet::between(i128::MIN, bounds.min - 1))
    };
    let is_above = call.terms().is_in(exact, IntegerSet::between(bounds.max + 1, i128::MAX));
    let overflow = OverflowConditions { is_below, is_above };

    if matches!(operator, IntegerOperator::Div | IntegerOperator::Rem) {
        if overflow_mode != "checked" || !is_unsigned {
            return None;
        }
        let is_divisor_nonzero = call.terms().is_in(right, IntegerSet::single(0).complement());
        return Some(call.some_if(is_divisor_nonzero, in_bounds));
    }
    match overflow_mode {
        "wrapping" => Some(call.terms().wrapped(exact, bounds)),
        "saturating" => {
            let min = call.terms().number(bounds.min);
            let max = call.terms().number(bounds.max);
            Some(overflow.choose(call, min, max, in_bounds))
        }
        "checked" => {
            let [if_below, if_above, if_within] =
                [false, false, true].map(|fits| call.terms().number(fits.into()));
            let fits = overflow.choose(call, if_below, if_above, if_within);
            Some(call.some_if(fits, in_bounds))
        }
        _ => None,
    }
}

fn range_method(call: &mut LibraryCall, method: &str) -> Option<Term> {
    let range_type = call.value_type(0);
    let range = call.value(0)?;
    let item_type = range_type.first_type_argument()?;
    let bounds = item_type.integer_bounds()?;
    let is_inclusive = range_type.library_name()? == "RangeInclusive";
    let [start, end] = [RANGE_START, RANGE_END].map(|step| {
        let field = call.terms().part(range, step);
        call.terms().bounded(field, bounds)
    });
    // An inclusive range that has been iterated to its end no longer contains that end. A new range does.
    let may_be_exhausted = is_inclusive && !matches!(call.terms()[range], TermKind::Aggregate { .. });

    match method {
        "into_iter" if call.passed_type(0) == range_type => Some(range),
        "contains" if call.value_type(1) == item_type && !may_be_exhausted => {
            let item = call.integer(1)?;
            let is_below = call.terms().is_less(item, start);
            let is_above = call.terms().is_less(end, item);
            let fits_start = call.terms().not(is_below);
            let fits_end =
                if is_inclusive { call.terms().not(is_above) } else { call.terms().is_less(item, end) };
            Some(call.terms().and(fits_start, fits_end))
        }
        "next" if !is_inclusive => {
            let has_item = call.terms().is_less(start, end);
            let next_start = call.unknown();
            let advanced_range = call.terms().replace_part(range, &[RANGE_START], next_start);
            call.write_receiver(advanced_range)?;
            Some(call.some_if(has_item, start))
        }
        _ => None,
    }
}
