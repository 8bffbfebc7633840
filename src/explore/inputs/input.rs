//! One call with values in its holes, which may come of other calls.

use crate::explore::shape::{Call, Literal, Shape};

#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub call: usize,
    /// A step has none for its first hole, which is the value that it changes.
    pub arguments: Vec<Value>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Integer(i128),
    Float(f64),
    Char(char),
    /// Valid UTF-8, if its shape is text.
    Bytes(Vec<u8>),
    List(Vec<Value>),
    /// Which form, and what is in its holes.
    Form(usize, Vec<Value>),
    /// A product of `maker`, after `steps` have changed it.
    Made {
        maker: Input,
        product: usize,
        steps: Vec<Input>,
    },
}

impl Input {
    pub fn holes<'a>(&self, calls: &'a [Call]) -> &'a [Shape] {
        let holes = &calls[self.call].form.holes;
        &holes[holes.len() - self.arguments.len()..]
    }

    /// Visits each value before its parts, with the call that takes it.
    pub fn visit<'a>(&mut self, calls: &'a [Call], visit: &mut impl FnMut(usize, &'a Shape, &mut Value)) {
        for (shape, value) in self.holes(calls).iter().zip(&mut self.arguments) {
            value.visit(self.call, shape, calls, visit);
        }
    }

    /// Changes the value that [`Self::visit`] comes to after `place` others.
    pub fn change<'a>(
        &mut self,
        calls: &'a [Call],
        place: usize,
        change: impl FnOnce(usize, &'a Shape, &mut Value),
    ) {
        let (mut seen, mut change) = (0, Some(change));
        self.visit(calls, &mut |call, shape, value| {
            change.take_if(|_| seen == place).into_iter().for_each(|change| change(call, shape, value));
            seen += 1;
        });
    }

    /// Each call in it as an input of its own, after those that make its arguments. The last is the input itself.
    pub fn parts(&self, calls: &[Call]) -> Vec<Input> {
        let mut parts = vec![self.clone()];
        self.clone().visit(calls, &mut |_, _, value| {
            let Value::Made { maker, product, steps } = &*value else { return };
            for (index, step) in steps.iter().enumerate().rev() {
                let receiver =
                    Value::Made { maker: maker.clone(), product: *product, steps: steps[..index].to_vec() };
                parts.push(Input { call: step.call, arguments: [&[receiver], &step.arguments[..]].concat() });
            }
            parts.push(maker.clone());
        });
        parts.reverse();
        parts
    }

    /// As `guest/machine.rs` reads it.
    pub fn encode(&self, out: &mut Vec<u8>) {
        encode_count(self.call, out);
        self.arguments.iter().for_each(|value| value.encode(out));
    }

    pub fn size(&self) -> usize {
        let mut bytes = Vec::new();
        self.encode(&mut bytes);
        bytes.len()
    }
}

impl Value {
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
                items.iter_mut().for_each(|value| value.visit(call, item, calls, visit));
            }
            (Shape::Forms(forms), Value::Form(choice, parts)) => {
                forms[*choice]
                    .holes
                    .iter()
                    .zip(parts)
                    .for_each(|(shape, part)| part.visit(call, shape, calls, visit));
            }
            (_, Value::Made { maker, steps, .. }) => {
                [maker].into_iter().chain(steps).for_each(|input| input.visit(calls, visit));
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
                items.iter().for_each(|item| item.encode(out));
            }
            Value::Form(choice, parts) => {
                encode_count(*choice, out);
                parts.iter().for_each(|part| part.encode(out));
            }
            Value::Made { maker, product, steps } => {
                encode_count(*product, out);
                encode_count(steps.len(), out);
                [maker].into_iter().chain(steps).for_each(|input| input.encode(out));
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
