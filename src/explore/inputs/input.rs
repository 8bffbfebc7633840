//! An input is one call with a value in each hole. A value may be the result of other calls.

use crate::explore::shape::{ApiCall, ExampleLiteral, ValueShape};

#[derive(Clone, Debug, PartialEq)]
pub struct CallInput {
    /// An index into the library's calls.
    pub call: usize,
    /// The value for each hole. A step has none for its first hole, which takes the value that the step changes.
    pub arguments: Vec<InputValue>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum InputValue {
    Integer(i128),
    Float(f64),
    Char(char),
    /// The bytes are valid UTF-8 if the hole's shape is text.
    Bytes(Vec<u8>),
    List(Vec<InputValue>),
    /// The index of one of the shape's forms, and the values in that form's holes.
    Form(usize, Vec<InputValue>),
    /// The product with this index in the result of `maker`, after the calls in `steps` have changed it.
    Made {
        maker: CallInput,
        product: usize,
        steps: Vec<CallInput>,
    },
}

impl CallInput {
    /// Returns the shape of each of `self.arguments`.
    pub fn holes<'a>(&self, calls: &'a [ApiCall]) -> &'a [ValueShape] {
        let holes = &calls[self.call].form.holes;
        &holes[holes.len() - self.arguments.len()..]
    }

    /// Visits each value before its parts. `visit` also gets the index of the call that takes the value.
    pub fn visit<'a>(
        &mut self,
        calls: &'a [ApiCall],
        visit: &mut impl FnMut(usize, &'a ValueShape, &mut InputValue),
    ) {
        for (shape, value) in self.holes(calls).iter().zip(&mut self.arguments) {
            value.visit(self.call, shape, calls, visit);
        }
    }

    /// Applies `change` to the value at `position` in the order of [`Self::visit`], if there is such a value.
    pub fn change<'a>(
        &mut self,
        calls: &'a [ApiCall],
        position: usize,
        change: impl FnOnce(usize, &'a ValueShape, &mut InputValue),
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
    pub fn parts(&self, calls: &[ApiCall]) -> Vec<CallInput> {
        let mut parts = vec![self.clone()];
        self.clone().visit(calls, &mut |_, _, value| {
            if let InputValue::Made { maker, .. } = &*value {
                parts.extend(value.steps_as_inputs().into_iter().rev());
                parts.push(maker.clone());
            }
        });
        parts.reverse();
        parts
    }

    /// Returns the index of each call that the input makes.
    fn call_indices(&self, calls: &[ApiCall]) -> Vec<usize> {
        let mut indices = vec![self.call];
        self.clone().visit(calls, &mut |_, _, value| {
            if let InputValue::Made { maker, steps, .. } = &*value {
                indices.push(maker.call);
                indices.extend(steps.iter().map(|step| step.call));
            }
        });
        indices
    }

    /// Returns whether the input copies the set-up of an existing test, which is seldom all needed.
    pub fn copies_a_test(&self, calls: &[ApiCall]) -> bool {
        self.call_indices(calls).iter().any(|index| calls[*index].is_from_a_test())
    }

    /// Estimates how long the input is when it is written as a test.
    pub fn written_length(&self, calls: &[ApiCall]) -> usize {
        self.size()
            + self.call_indices(calls).iter().map(|index| calls[*index].form.text.len()).sum::<usize>()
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

impl InputValue {
    /// Returns each step of a made value as a whole input, whose first argument is the value before that step.
    pub(super) fn steps_as_inputs(&self) -> Vec<CallInput> {
        let InputValue::Made { maker, product, steps } = self else { return Vec::new() };
        let mut inputs = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            let earlier_steps = steps[..index].to_vec();
            let mut arguments =
                vec![InputValue::Made { maker: maker.clone(), product: *product, steps: earlier_steps }];
            arguments.extend_from_slice(&step.arguments);
            inputs.push(CallInput { call: step.call, arguments });
        }
        inputs
    }

    fn visit<'a>(
        &mut self,
        call: usize,
        shape: &'a ValueShape,
        calls: &'a [ApiCall],
        visit: &mut impl FnMut(usize, &'a ValueShape, &mut InputValue),
    ) {
        visit(call, shape.without_borrows(), self);
        match (shape.without_borrows(), self) {
            (ValueShape::List { item, .. }, InputValue::List(items)) => {
                for value in items {
                    value.visit(call, item, calls, visit);
                }
            }
            (ValueShape::Forms(forms), InputValue::Form(choice, parts)) => {
                for (hole, part) in forms[*choice].holes.iter().zip(parts) {
                    part.visit(call, hole, calls, visit);
                }
            }
            (_, InputValue::Made { maker, steps, .. }) => {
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
            InputValue::Integer(number) => out.extend_from_slice(&number.to_le_bytes()),
            InputValue::Float(number) => out.extend_from_slice(&number.to_le_bytes()),
            InputValue::Char(character) => encode_count(*character as usize, out),
            InputValue::Bytes(bytes) => {
                encode_count(bytes.len(), out);
                out.extend_from_slice(bytes);
            }
            InputValue::List(items) => {
                encode_count(items.len(), out);
                for item in items {
                    item.encode(out);
                }
            }
            InputValue::Form(choice, parts) => {
                encode_count(*choice, out);
                for part in parts {
                    part.encode(out);
                }
            }
            InputValue::Made { maker, product, steps } => {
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

impl From<&ExampleLiteral> for InputValue {
    fn from(literal: &ExampleLiteral) -> InputValue {
        match literal {
            ExampleLiteral::Integer(number) => InputValue::Integer(*number),
            ExampleLiteral::Char(character) => InputValue::Char(*character),
            ExampleLiteral::Bytes(bytes) => InputValue::Bytes(bytes.clone()),
        }
    }
}

fn encode_count(count: usize, out: &mut Vec<u8>) {
    out.extend_from_slice(&(count as u32).to_le_bytes());
}
