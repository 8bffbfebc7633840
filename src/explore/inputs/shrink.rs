//! Makes an input as simple as it can be while it still does what it was kept for.

use super::input::{Input, Value};
use crate::explore::shape::{Call, Integer, Shape};

/// After a value has shrunk, at least this many of its last replacements are tried.
const MIN_REPLACEMENTS_TO_RETRY: usize = 12;

const ROUND_NUMBERS: [i128; 9] = [0, 1, 2, 10, 100, 1000, 1_000_000, 1_000_000_000, 1_000_000_000_000];

/// Returns the simplest variant of `input` that was found and for which `accepts` returns true.
pub fn shrink(input: &Input, calls: &[Call], mut accepts: impl FnMut(&Input) -> bool) -> Input {
    let mut best = input.clone();
    while let Some(inner) = inner_calls(&best, calls).into_iter().find(&mut accepts) {
        best = inner;
    }
    let mut position = 0;
    let mut resume_at = 0;
    while let Some(replacements) = replacements_at(&mut best, calls, position) {
        let first = resume_at.min(replacements.len().saturating_sub(MIN_REPLACEMENTS_TO_RETRY));
        let mut accepted = None;
        for (index, replacement) in replacements.into_iter().enumerate().skip(first) {
            let mut candidate = best.clone();
            candidate.change(calls, position, |_, _, value| *value = replacement);
            if accepts(&candidate) {
                best = candidate;
                accepted = Some(index);
                break;
            }
        }
        match accepted {
            // A cut that failed on a longer string is likely to fail on the rest of it, so the first cuts are skipped.
            Some(index) => resume_at = index / 2,
            None => {
                position += 1;
                resume_at = 0;
            }
        }
    }
    best
}

/// Returns the calls that make or change the input's values, each as an input of its own.
fn inner_calls(input: &Input, calls: &[Call]) -> Vec<Input> {
    let mut found = Vec::new();
    input.clone().visit(calls, &mut |_, _, value| {
        if let Value::Made { maker, .. } = &*value
            && !calls[maker.call].name.is_empty()
        {
            found.push(maker.clone());
        }
        found.extend(value.steps_as_inputs());
    });
    found
}

/// Returns the simpler values for the value at `position`, or `None` if the input has no value there.
fn replacements_at(input: &mut Input, calls: &[Call], position: usize) -> Option<Vec<Value>> {
    let mut replacements = None;
    input.change(calls, position, |_, shape, value| replacements = Some(simpler_values(shape, value, calls)));
    replacements
}

/// Returns values that are strictly simpler than `value`, so that shrinking ends. The largest changes come first.
fn simpler_values(shape: &Shape, value: &Value, calls: &[Call]) -> Vec<Value> {
    match (shape, value) {
        (Shape::Integer(range), &Value::Integer(number)) => simpler_integers(number, range),
        (_, &Value::Float(number)) => simpler_floats(number),
        (_, Value::Char(character)) if *character != 'a' => vec![Value::Char('a')],
        (Shape::Text, Value::Bytes(bytes)) => {
            let characters = Vec::from_iter(String::from_utf8_lossy(bytes).chars());
            let mut texts = with_a_run_removed(&characters);
            texts.extend(with_one_item_made_plain(&characters, char::is_ascii_graphic, 'a'));
            texts.into_iter().map(|text| Value::Bytes(String::from_iter(text).into_bytes())).collect()
        }
        (_, Value::Bytes(bytes)) => {
            let mut strings = with_a_run_removed(bytes);
            strings.extend(with_one_item_made_plain(bytes, u8::is_ascii_graphic, b'a'));
            strings.into_iter().map(Value::Bytes).collect()
        }
        (_, Value::List(items)) => with_a_run_removed(items).into_iter().map(Value::List).collect(),
        (Shape::Forms(forms), Value::Form(1.., _)) if forms[0].holes.is_empty() => {
            vec![Value::Form(0, Vec::new())]
        }
        (Shape::Own(_), Value::Made { maker, product, steps }) => {
            let mut values = Vec::new();
            // An argument of the same type can replace the value that was made from it.
            for (hole, argument) in maker.holes(calls).iter().zip(&maker.arguments) {
                if hole.unlent() == shape {
                    values.push(argument.clone());
                }
            }
            for steps in with_a_run_removed(steps) {
                values.push(Value::Made { maker: maker.clone(), product: *product, steps });
            }
            values
        }
        _ => Vec::new(),
    }
}

fn simpler_integers(number: i128, range: &Integer) -> Vec<Value> {
    let mut numbers = ROUND_NUMBERS.to_vec();
    // A large number is likely to be a limit, which reads better in a test than a number just below it.
    if number.unsigned_abs() <= 1000 {
        numbers.extend([number / 2, number - number.signum()]);
    }
    numbers.retain(|other| {
        other.unsigned_abs() < number.unsigned_abs() && (range.min..=range.max).contains(other)
    });
    numbers.into_iter().map(Value::Integer).collect()
}

fn simpler_floats(number: f64) -> Vec<Value> {
    let mut values = Vec::new();
    for other in [0.0, 1.0, -1.0, number.trunc()] {
        if other.to_bits() == number.to_bits() || other.is_nan() {
            break;
        }
        values.push(Value::Float(other));
    }
    values
}

/// Returns copies of `items` that lack everything, then each half, then each quarter, and so on.
fn with_a_run_removed<T: Clone>(items: &[T]) -> Vec<Vec<T>> {
    let mut copies = Vec::new();
    let mut length = items.len();
    while length > 0 {
        for start in (0..items.len()).step_by(length) {
            let end = items.len().min(start + length);
            copies.push([&items[..start], &items[end..]].concat());
        }
        length /= 2;
    }
    copies
}

/// Returns a copy of `items` for each item that is not plain, in which `plain` replaces that item.
fn with_one_item_made_plain<T: Copy>(items: &[T], is_plain: fn(&T) -> bool, plain: T) -> Vec<Vec<T>> {
    let mut copies = Vec::new();
    for (index, item) in items.iter().enumerate() {
        if !is_plain(item) {
            let mut copy = items.to_vec();
            copy[index] = plain;
            copies.push(copy);
        }
    }
    copies
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::sample::{self, FIND, PUSH};

    #[test]
    fn only_what_matters_is_left() {
        let input = sample::find_after_pushing(&[4, 200, 7], "é long=key");
        let shrunk = shrink(&input, &sample::calls(), |input| match &input.arguments[..] {
            [Value::Made { steps, .. }, Value::Bytes(key)] if input.call == FIND => {
                key.contains(&b'=')
                    && steps.iter().any(|step| matches!(step.arguments[0], Value::Integer(42..)))
            }
            _ => false,
        });
        assert_eq!(shrunk, sample::find_after_pushing(&[42], "="));
    }

    #[test]
    fn an_inner_call_replaces_the_input_if_it_is_enough() {
        let input = sample::find_after_pushing(&[4, 5], "key");
        let shrunk = shrink(&input, &sample::calls(), |input| input.call == PUSH);
        assert_eq!(shrunk, Input { call: PUSH, arguments: vec![sample::stack(&[]), Value::Integer(0)] });
    }

    #[test]
    fn the_simplest_numbers_have_no_replacements() {
        assert_eq!(simpler_floats(0.0), []);
        assert_eq!(simpler_floats(f64::NAN).len(), 3);
        assert_eq!(simpler_integers(1, &Integer { min: 1, ..Integer::inferred(9) }), []);
    }
}
