//! An input is one call with a value in each hole. A value may be the result of other calls.

use crate::explore::shape::{Call, Literal, Shape};

#[derive(Clone, Debug, PartialEq)]
// RENAME: CallInput
pub struct Input {
    /// An index into the library's calls.
    pub call: usize,
    /// The value for each hole. A step has none for its first hole, which takes the value that the step changes.
    pub arguments: Vec<Value>,
}

#[derive(Clone, Debug, PartialEq)]
// RENAME: InputValue
pub enum Value {
    Integer(i128),
    Float(f64),
    Char(char),
    /// The bytes are valid UTF-8 if the hole's shape is text.
    Bytes(Vec<u8>),
    List(Vec<Value>),
    /// The index of one of the shape's forms, and the values in that form's holes.
    Form(usize, Vec<Value>),
    /// The product with this index in the result of `maker`, after the calls in `steps` have changed it.
    Made {
        maker: Input,
        product: usize,
        steps: Vec<Input>,
    },
}

impl Input {
    /// Returns the shape of each of `self.arguments`.
    pub fn holes<'a>(&self, calls: &'a [Call]) -> &'a [Shape] {
        let holes = &calls[self.call].form.holes;
        &holes[holes.len() - self.arguments.len()..]
    }

    /// Visits each value before its parts. `visit` also gets the index of the call that takes the value.
    pub fn visit<'a>(&mut self, calls: &'a [Call], visit: &mut impl FnMut(usize, &'a Shape, &mut Value)) {
        for (shape, value) in self.holes(calls).iter().zip(&mut self.arguments) {
            value.visit(self.call, shape, calls, visit);
        }
    }

    /// Applies `change` to the value at `position` in the order of [`Self::visit`], if there is such a value.
    pub fn change<'a>(
        &mut self,
        calls: &'a [Call],
        position: usize,
        change: impl FnOnce(usize, &'a Shape, &mut Value),
    ) {
        let mut current = 0;
        let mut change = Some(change);
        self.visit(calls, &mut |call, shape, value| {
            if current == position
                && let Some(change) = change.take()
            {
                change(call, shape, value);
            }
            current += 1;
        });
    }

    /// Returns each call in this input as an input of its own. A call comes after the calls that make its arguments,
    /// so the last is the whole input.
    pub fn parts(&self, calls: &[Call]) -> Vec<Input> {
        let mut parts = vec![self.clone()];
        self.clone().visit(calls, &mut |_, _, value| {
            if let Value::Made { maker, .. } = &*value {
                parts.extend(value.steps_as_inputs().into_iter().rev());
                parts.push(maker.clone());
            }
        });
        parts.reverse();
        parts
    }

    /// Appends the input to `out`, in the format that `guest/interpreter.rs` reads.
    pub fn encode(&self, out: &mut Vec<u8>) {
        encode_count(self.call, out);
        for value in &self.arguments {
            value.encode(out);
        }
    }

    /// Returns the number of bytes in the encoded input.
    pub fn size(&self) -> usize {
        let mut bytes = Vec::new();
        self.encode(&mut bytes);
        bytes.len()
    }
}

impl Value {
    /// Returns each step of a made value as a whole input, whose first argument is the value before that step.
    pub(super) fn steps_as_inputs(&self) -> Vec<Input> {
        let Value::Made { maker, product, steps } = self else { return Vec::new() };
        let mut inputs = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            let earlier_steps = steps[..index].to_vec();
            let mut arguments =
                vec![Value::Made { maker: maker.clone(), product: *product, steps: earlier_steps }];
            arguments.extend_from_slice(&step.arguments);
            inputs.push(Input { call: step.call, arguments });
        }
        inputs
    }

    fn visit<'a>(
        &mut self,
        call: usize,
        shape: &'a Shape,
        calls: &'a [Call],
        visit: &mut impl FnMut(usize, &'a Shape, &mut Value),
    ) {
        visit(call, shape.unlent(), self);
        match (shape.unlent(), self) {
            (Shape::List { item, .. }, Value::List(items)) => {
                for value in items {
                    value.visit(call, item, calls, visit);
                }
            }
            (Shape::Forms(forms), Value::Form(choice, parts)) => {
                for (hole, part) in forms[*choice].holes.iter().zip(parts) {
                    part.visit(call, hole, calls, visit);
                }
            }
            (_, Value::Made { maker, steps, .. }) => {
                maker.visit(calls, visit);
                for step in steps {
                    step.visit(calls, visit);
                }
            }
            _ => {}
        }
    }

    fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Value::Integer(number) => out.extend_from_slice(&number.to_le_bytes()),
            Value::Float(number) => out.extend_from_slice(&number.to_le_bytes()),
            Value::Char(character) => encode_count(*character as usize, out),
            Value::Bytes(bytes) => {
                encode_count(bytes.len(), out);
                out.extend_from_slice(bytes);
            }
            Value::List(items) => {
                encode_count(items.len(), out);
                for item in items {
                    item.encode(out);
                }
            }
            Value::Form(choice, parts) => {
                encode_count(*choice, out);
                for part in parts {
                    part.encode(out);
                }
            }
            Value::Made { maker, product, steps } => {
                encode_count(*product, out);
                encode_count(steps.len(), out);
                maker.encode(out);
                for step in steps {
                    step.encode(out);
                }
            }
        }
    }
}

impl From<&Literal> for Value {
    fn from(literal: &Literal) -> Value {
        match literal {
            Literal::Integer(number) => Value::Integer(*number),
            Literal::Char(character) => Value::Char(*character),
            Literal::Bytes(bytes) => Value::Bytes(bytes.clone()),
        }
    }
}

fn encode_count(count: usize, out: &mut Vec<u8>) {
    out.extend_from_slice(&(count as u32).to_le_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::sample::{self, FIND, NEW, PUSH};

    #[test]
    fn the_parts_of_an_input_come_in_the_order_in_which_they_run() {
        let input = sample::find_after_pushing(&[4, 5], "key");
        let parts = input.parts(&sample::calls());
        assert_eq!(Vec::from_iter(parts.iter().map(|part| part.call)), [NEW, PUSH, PUSH, FIND]);
        assert_eq!(parts[2].arguments, [sample::stack(&[4]), Value::Integer(5)]);
        assert_eq!(parts[3], input);
    }

    #[test]
    fn a_change_reaches_only_the_value_at_its_position() {
        let mut input = sample::find_after_pushing(&[4, 5], "key");
        input.change(&sample::calls(), 2, |_, _, value| *value = Value::Integer(9));
        input.change(&sample::calls(), 4, |_, _, _| panic!("the input has only four values"));
        assert_eq!(input, sample::find_after_pushing(&[4, 9], "key"));
    }
}
