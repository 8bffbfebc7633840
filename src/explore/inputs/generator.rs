//! Makes new inputs, and varies those that were worth keeping.

use super::bytes;
use super::input::{CallInput, InputValue};
use super::literals::LiteralDictionary;
use super::repertoire::CallRepertoire;
use crate::explore::shape::{IntegerShape, ValueShape};
use fastrand::Rng;
use std::collections::BTreeMap;

/// In calls that are nested more deeply than this, each value is made in the simplest way.
const MAX_FREE_DEPTH: usize = 2;
const MAX_STEPS: usize = 12;
const MAX_LIST_LENGTH: usize = 40;
/// The largest integer that a call gets after it has once run out of time or memory on a larger one.
const MAX_SMALL_INTEGER: i128 = 1024;
const UNUSUAL_FLOATS: [f64; 10] =
    [0.0, -0.0, 0.5, 1e-7, 1e21, f64::MAX, f64::MIN_POSITIVE, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];

pub struct InputGenerator<'a> {
    repertoire: &'a CallRepertoire<'a>,
    pub random: Rng,
    package_literals: &'a LiteralDictionary,
    /// The literals of the function whose gaps the search is trying to close.
    pub target_literals: &'a LiteralDictionary,
    /// For each of the library's types, the values that kept inputs have made. Making them is known to succeed.
    kept_values: BTreeMap<&'a str, Vec<InputValue>>,
    kept_words: Vec<Vec<u8>>,
    /// For each call, whether its integers are limited to [`MAX_SMALL_INTEGER`].
    needs_small_integers: Vec<bool>,
}

impl<'a> InputGenerator<'a> {
    pub fn new(repertoire: &'a CallRepertoire, package_literals: &'a LiteralDictionary, seed: u64) -> Self {
        InputGenerator {
            repertoire,
            random: Rng::with_seed(seed),
            package_literals,
            target_literals: package_literals,
            kept_values: BTreeMap::new(),
            kept_words: Vec::new(),
            needs_small_integers: vec![false; repertoire.calls.len()],
        }
    }

    pub fn pick<'b, T>(&mut self, items: &'b [T]) -> Option<&'b T> {
        items.get(self.random.usize(..items.len().max(1)))
    }

    /// Returns true in `chance` of 100 cases.
    pub fn percent_chance(&mut self, chance: u8) -> bool {
        self.random.u8(..100) < chance
    }

    /// Returns a random input for `call`, or `None` if one of its arguments cannot be made.
    pub fn new_input(&mut self, call: usize) -> Option<CallInput> {
        self.random_input(call, 0, 0)
    }

    /// Remembers the values that `input` uses and makes, so that later inputs can build on them.
    pub fn learn_from(&mut self, input: &CallInput) {
        let calls = self.repertoire.calls;
        input.clone().visit(calls, &mut |_, shape, value| match (shape, &*value) {
            (ValueShape::Own(name), _) => self.kept_values.entry(name).or_default().push(value.clone()),
            (_, InputValue::Bytes(bytes)) => self.kept_words.push(bytes.clone()),
            _ => {}
        });
        for (name, value) in self.values_left_by(input) {
            self.kept_values.entry(name).or_default().push(value);
        }
    }

    /// Returns an input that makes the calls of `input`, and then passes a value that they made or changed to one more.
    pub fn follow_up(&mut self, input: &CallInput) -> Option<CallInput> {
        let values = self.values_left_by(input);
        let (name, value) = self.pick(&values)?;
        let mut takers = Vec::new();
        for (index, call) in self.repertoire.calls.iter().enumerate() {
            for (position, hole) in call.form.holes.iter().enumerate() {
                let takes_it = matches!(hole.without_borrows(), ValueShape::Own(own) if own == name);
                if takes_it && self.repertoire.nesting_depths[index].is_some() {
                    takers.push((index, position));
                }
            }
        }
        let (call, position) = *self.pick(&takers)?;
        let mut longer = self.new_input(call)?;
        longer.arguments[position] = value.clone();
        Some(longer)
    }

    /// Returns the values that the last call of `input` makes or changes, each with the name of its type.
    fn values_left_by(&self, input: &CallInput) -> Vec<(&'a str, InputValue)> {
        let calls = self.repertoire.calls;
        let mut values = Vec::new();
        for (product, made) in calls[input.call].products.iter().enumerate() {
            let value = InputValue::Made { maker: input.clone(), product, steps: Vec::new() };
            values.push((made.own_type.as_str(), value));
        }
        if let Some(name) = calls[input.call].changed_type()
            && let [InputValue::Made { maker, product, steps }, other_arguments @ ..] = &input.arguments[..]
        {
            let mut steps = steps.clone();
            steps.push(CallInput { call: input.call, arguments: other_arguments.to_vec() });
            let changed = InputValue::Made { maker: maker.clone(), product: *product, steps };
            values.push((name, changed));
        }
        values
    }

    /// Stops giving large integers to the calls that have one in `input`. Returns whether there was such a call.
    pub fn avoid_large_integers(&mut self, input: &CallInput) -> bool {
        let mut has_large = false;
        input.clone().visit(self.repertoire.calls, &mut |call, _, value| {
            if matches!(value, InputValue::Integer(number) if is_large(*number)) {
                self.needs_small_integers[call] = true;
                has_large = true;
            }
        });
        has_large
    }

    /// Changes one value of `input` at random.
    pub fn vary(&mut self, input: &mut CallInput) {
        let calls = self.repertoire.calls;
        let mut shapes = Vec::new();
        input.visit(calls, &mut |_, shape, _| shapes.push(shape));
        let mut weighted_positions = Vec::new();
        for (position, shape) in shapes.iter().enumerate() {
            weighted_positions.extend(std::iter::repeat_n(position, weight_for_varying(shape)));
        }
        let Some(&position) = self.pick(&weighted_positions) else { return };

        // Chance alone seldom makes two arguments equal, so the new value is sometimes a copy of another one.
        let other = self.random.usize(..shapes.len());
        let mut copy = None;
        if other != position && self.percent_chance(25) && shapes[other] == shapes[position] {
            input.change(calls, other, |_, _, value| copy = Some(value.clone()));
        }
        input.change(calls, position, |call, shape, value| match copy {
            Some(copy) => *value = copy,
            None => self.vary_value(call, shape, value),
        });
    }

    fn vary_value(&mut self, call: usize, shape: &ValueShape, value: &mut InputValue) {
        let is_replaced = self.percent_chance(if matches!(value, InputValue::Bytes(_)) { 5 } else { 35 });
        match (shape, &mut *value) {
            (ValueShape::Integer(range), InputValue::Integer(number)) if !is_replaced => {
                let offset = self.random.i128(-3..=3);
                let varied = match self.random.usize(..5) {
                    0..3 => number.saturating_add(offset),
                    3 => *number / 2,
                    _ => number.saturating_mul(2),
                };
                *number = self.fit_integer(varied, range, call);
            }
            (_, InputValue::Float(number)) if !is_replaced => {
                *number *= self.pick(&[-1.0, 0.1, 2.0, 10.0]).unwrap_or(&1.0)
            }
            (_, InputValue::Bytes(old)) if !is_replaced => {
                let word = self.known_word();
                let number = self.random_integer();
                bytes::edit_randomly(old, &word, number, &mut self.random);
                if *shape == ValueShape::Text {
                    *old = bytes::drop_invalid_utf8(std::mem::take(old));
                }
            }
            (ValueShape::List { item, .. }, InputValue::List(items)) if !is_replaced => {
                let new = self.random_value(call, item, 1);
                self.vary_list(items, new, MAX_LIST_LENGTH);
            }
            (ValueShape::Own(name), InputValue::Made { steps, .. })
                if !is_replaced && self.has_steps(name) =>
            {
                let new = self.random_step(name, 1);
                self.vary_list(steps, new, MAX_STEPS);
            }
            _ => {
                if let Some(new) = self.random_value(call, shape, 0) {
                    *value = new;
                }
            }
        }
    }

    /// Removes an item, repeats one, or adds `new`.
    fn vary_list<T: Clone>(&mut self, items: &mut Vec<T>, new: Option<T>, max_length: usize) {
        let at = self.random.usize(..=items.len());
        match (self.random.u8(..6), items.get(at).cloned()) {
            (0, Some(_)) => {
                items.remove(at);
            }
            (1, Some(item)) => {
                items.splice(at..at, vec![item; self.random.usize(1..4)]);
            }
            (2 | 3, _) => items.extend(new),
            _ => {
                items.splice(at..at, new);
            }
        }
        items.truncate(max_length);
    }

    fn has_steps(&self, name: &str) -> bool {
        self.repertoire.types.get(name).is_some_and(|own| !own.steps.is_empty())
    }

    /// Fills the holes of `call` from `first_hole` on. `depth` is the number of calls and lists around this call.
    fn random_input(&mut self, call: usize, first_hole: usize, depth: usize) -> Option<CallInput> {
        let calls = self.repertoire.calls;
        if let Some(example) = self.pick(&calls[call].examples) {
            let mut input = CallInput { call, arguments: example.iter().map(InputValue::from).collect() };
            for _ in 0..self.random.usize(..3) {
                self.vary(&mut input);
            }
            return Some(input);
        }
        let arguments = self.random_values(call, &calls[call].form.holes[first_hole..], depth)?;
        Some(CallInput { call, arguments })
    }

    fn random_step(&mut self, own_type: &str, depth: usize) -> Option<CallInput> {
        let call = *self.pick(&self.repertoire.types.get(own_type)?.steps)?;
        self.random_input(call, 1, depth)
    }

    fn random_values(&mut self, call: usize, holes: &[ValueShape], depth: usize) -> Option<Vec<InputValue>> {
        holes.iter().map(|hole| self.random_value(call, hole, depth)).collect()
    }

    fn random_value(&mut self, call: usize, shape: &ValueShape, depth: usize) -> Option<InputValue> {
        let is_free = depth <= MAX_FREE_DEPTH;
        Some(match shape {
            ValueShape::Integer(range) => {
                let number = if self.percent_chance(8) {
                    *self.pick(&[range.min, range.max, range.max - 1])?
                } else {
                    self.random_integer()
                };
                InputValue::Integer(self.fit_integer(number, range, call))
            }
            ValueShape::Float { .. } => InputValue::Float(match self.random.u8(..3) {
                0 => *self.pick(&UNUSUAL_FLOATS)?,
                1 => self.random_integer() as f64,
                _ => self.pick(&self.package_literals.floats).copied().unwrap_or(1.5),
            }),
            ValueShape::Char => match String::from_utf8_lossy(&self.known_word()).chars().next() {
                Some(known) if self.random.bool() => InputValue::Char(known),
                _ => InputValue::Char(bytes::random_character(&mut self.random)),
            },
            ValueShape::Text => InputValue::Bytes(bytes::drop_invalid_utf8(self.random_string())),
            ValueShape::Bytes => InputValue::Bytes(self.random_string()),
            ValueShape::List { item, .. } => {
                let count = if is_free { self.random.usize(..5) } else { 0 };
                InputValue::List(
                    (0..count).filter_map(|_| self.random_value(call, item, depth + 1)).collect(),
                )
            }
            ValueShape::Forms(forms) => {
                let choice = if is_free { self.random.usize(..forms.len()) } else { 0 };
                match self.random_values(call, &forms[choice].holes, depth) {
                    Some(parts) => InputValue::Form(choice, parts),
                    None => InputValue::Form(0, self.random_values(call, &forms[0].holes, depth)?),
                }
            }
            ValueShape::Borrowed { inner, .. } => self.random_value(call, inner, depth)?,
            ValueShape::Own(name) => self.random_own_value(name, depth)?,
        })
    }

    /// Returns a value of one of the library's types: a value of a kept input, or a new call with a few steps.
    fn random_own_value(&mut self, own_type: &str, depth: usize) -> Option<InputValue> {
        if self.percent_chance(60)
            && let Some(kept) = self.kept_values.get(own_type)
        {
            return Some(kept[self.random.usize(..kept.len())].clone());
        }
        let repertoire = self.repertoire;
        let makeable = repertoire.types.get(own_type)?;
        let can_nest = depth < MAX_FREE_DEPTH;
        let mut makers = &makeable.makers[..];
        if !(can_nest && self.random.bool()) {
            let least_nested = makers
                .partition_point(|(call, _)| repertoire.nesting_depths[*call] == Some(makeable.min_depth));
            makers = &makers[..least_nested];
        }
        let (call, product) = *self.pick(makers)?;
        let step_count = if can_nest { self.random.usize(..6).saturating_sub(1) } else { 0 };
        let steps = (0..step_count).filter_map(|_| self.random_step(own_type, depth + 1)).collect();
        Some(InputValue::Made { maker: self.random_input(call, 0, depth + 1)?, product, steps })
    }

    /// Returns `number` if the call may get it, and otherwise a small number within `range`.
    fn fit_integer(&mut self, number: i128, range: &IntegerShape, call: usize) -> i128 {
        let is_too_large = self.needs_small_integers[call] && is_large(number);
        if (range.min..=range.max).contains(&number) && !is_too_large {
            number
        } else {
            self.random.i128(0..4).clamp(range.min, range.max)
        }
    }

    /// Returns a small number, or one that is close to a likely boundary, such as a literal or a power of two.
    fn random_integer(&mut self) -> i128 {
        let boundary = match self.random.u8(..20) {
            0..3 => self.pick(&self.target_literals.integers).copied(),
            3..5 => self.pick(&self.package_literals.integers).copied(),
            5 => self.pick(&[7, 8, 15, 16, 31, 32, 63, 64]).map(|bits| 1 << bits),
            6 => Some(self.random.i128(..) >> self.random.u8(60..128)),
            7 | 8 => return self.random.i128(0..300),
            9 => return self.random.i128(-10..0),
            10..13 => return self.random.i128(0..12),
            _ => None,
        };
        let Some(boundary) = boundary else { return self.random.i128(0..4) };
        let near = boundary.saturating_add([-1, 0, 0, 1][self.random.usize(..4)]);
        if self.percent_chance(10) { near.saturating_neg() } else { near }
    }

    /// Returns a string from the source or from a kept input. It is empty if there is none.
    fn known_word(&mut self) -> Vec<u8> {
        let words = match self.random.u8(..4) {
            0 | 1 if !self.target_literals.words.is_empty() => &self.target_literals.words,
            2 if !self.kept_words.is_empty() => &self.kept_words,
            _ => &self.package_literals.words,
        };
        words.get(self.random.usize(..words.len().max(1))).cloned().unwrap_or_default()
    }

    fn random_string(&mut self) -> Vec<u8> {
        match self.pick(&self.package_literals.words) {
            Some(word) if self.percent_chance(55) => word.clone(),
            Some(_) if self.percent_chance(50) => self.known_word(),
            _ => {
                let max_length = 1 << self.random.u8(..6);
                let length = self.random.usize(..=max_length);
                let characters = (0..length).map(|_| bytes::random_character(&mut self.random));
                String::from_iter(characters).into_bytes()
            }
        }
    }
}

fn is_large(number: i128) -> bool {
    !(-MAX_SMALL_INTEGER..=MAX_SMALL_INTEGER).contains(&number)
}

/// Returns how likely a value of this shape is to be the one that is varied, relative to the others.
fn weight_for_varying(shape: &ValueShape) -> usize {
    match shape {
        ValueShape::Forms(forms) => usize::from(forms.len() > 1),
        ValueShape::Text | ValueShape::Bytes => 6,
        _ => 2,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::sample::{self, FIND};
    use crate::explore::shape::{ApiCall, ExpressionForm};

    /// Returns a series of inputs for `call`, each of which varies the one before it.
    fn variations(generator: &mut InputGenerator, call: usize) -> Vec<CallInput> {
        let mut input = generator.new_input(call).unwrap();
        let mut inputs = Vec::new();
        for _ in 0..300 {
            generator.vary(&mut input);
            inputs.push(input.clone());
        }
        inputs
    }

    #[test]
    fn a_seed_gives_the_same_inputs_and_each_fits_its_holes() {
        let calls = sample::calls();
        let repertoire = CallRepertoire::new(&calls, |_| true);
        let literals =
            LiteralDictionary { words: vec![b"\xff\xc3".to_vec()], integers: vec![256], floats: Vec::new() };
        let inputs = variations(&mut InputGenerator::new(&repertoire, &literals, 1), FIND);
        assert_eq!(inputs, variations(&mut InputGenerator::new(&repertoire, &literals, 1), FIND));
        for mut input in inputs {
            input.visit(&calls, &mut |_, shape, value| match (shape, value) {
                (ValueShape::Integer(_), InputValue::Integer(number)) => assert!((0..=255).contains(number)),
                (ValueShape::Text, InputValue::Bytes(bytes)) => assert!(str::from_utf8(bytes).is_ok()),
                (ValueShape::Own(_), InputValue::Made { steps, .. }) => assert!(steps.len() <= MAX_STEPS),
                (shape, value) => panic!("{value:?} does not fit {shape:?}"),
            });
        }
    }

    #[test]
    fn a_call_gets_no_large_integer_once_one_was_too_much_for_it() {
        let size = ValueShape::Integer(IntegerShape::named("u64", false).unwrap());
        let calls = [ApiCall::nameless(ExpressionForm::new("allocate(§)", [size]), Vec::new())];
        let repertoire = CallRepertoire::new(&calls, |_| true);
        let literals = LiteralDictionary::default();
        let mut generator = InputGenerator::new(&repertoire, &literals, 1);
        assert!(variations(&mut generator, 0).iter().any(|input| generator.avoid_large_integers(input)));
        assert!(!variations(&mut generator, 0).iter().any(|input| generator.avoid_large_integers(input)));
    }
}
