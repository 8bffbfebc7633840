//! What assignments compute.

use super::arithmetic::Operator;
use super::memory::{Memory, Value};
use super::ranges::Ranges;
use super::term::{Node, Term, View};
use crate::compiler::code::{Aggregate, Constant, Integer, Operand, Place, Pointer, Rvalue, Type};
use xxhash_rust::xxh3::xxh3_128;

/// Bounds that hold any discriminant, and the content of any string.
pub const WIDE: Integer = Integer { min: -(1 << 120), max: 1 << 120 };

impl<'a> Memory<'a> {
    pub fn operand(&mut self, operand: &Operand<'a>) -> Value<'a> {
        Value::Term(match *operand {
            Operand::Place(ref place) => return self.take(place),
            Operand::Constant(Constant::Integer(value, _)) => self.terms.number(value),
            Operand::Constant(Constant::Text(text, length)) => {
                let [length, content] = [length as i128, (xxh3_128(text.as_bytes()) >> 8) as i128]
                    .map(|value| self.terms.number(value));
                let text = self.terms.make(Node::Sequence(length, content));
                self.terms.make(Node::Reference(text))
            }
            Operand::Constant(Constant::Named(name)) => self.terms.make(Node::Pure(name, Vec::new())),
            Operand::Constant(Constant::Computed(index, _)) => {
                self.constants[index].unwrap_or_else(|| self.unknown())
            }
            Operand::Constant(Constant::Unknown) => self.unknown(),
        })
    }

    pub fn term(&mut self, operand: &Operand<'a>) -> Term {
        let value = self.operand(operand);
        self.hand_away(value)
    }

    pub fn bounded(&mut self, term: Term, bounds: Integer) -> Term {
        self.terms.make(Node::Bounded(term, bounds))
    }

    pub fn perform(&mut self, target: &Place<'a>, value: &Rvalue<'a>) {
        let value = self.evaluate(value, target.ty).unwrap_or_else(|| Value::Term(self.unknown()));
        self.assign(target, value);
    }

    /// None stands for an unknown value.
    fn evaluate(&mut self, value: &Rvalue<'a>, ty: Type<'a>) -> Option<Value<'a>> {
        let term = match value {
            Rvalue::Use(operand) => return Some(self.operand(operand)),
            Rvalue::Borrow(Pointer::Unique, place) => return self.locate(place).map(Value::Loan),
            Rvalue::Borrow(Pointer::Shared, place) => {
                let referent = self.read(place);
                self.terms.make(Node::Reference(referent))
            }
            Rvalue::Borrow(Pointer::Raw, place) => {
                self.expose(&self.locate(place)?);
                return None;
            }
            Rvalue::Operation("PtrMetadata", operands) if ty.0 == "usize" => {
                let pointer = self.operand(operands.first()?);
                let referent = self.referent(&pointer);
                self.terms.view(View::Length, referent, Integer::USIZE)
            }
            Rvalue::Operation(name, operands) => {
                let terms: Vec<_> = operands.iter().map(|operand| self.term(operand)).collect();
                // A named constant has no type. The other operand has the same one, unless it is a shift's amount.
                let alike = operands.iter().take(if name.starts_with("Sh") { 1 } else { 2 });
                self.operate(name, &terms, alike.map(Operand::ty).find(|ty| *ty != Type::UNKNOWN)?, ty)?
            }
            Rvalue::Cast(operand, kind) => self.cast(operand, kind, ty)?,
            Rvalue::Discriminant(place, bounds) => {
                let value = self.read(place);
                let bounds = bounds.map_or(WIDE, |(min, max)| Integer { min, max });
                self.terms.view(View::Discriminant, value, bounds)
            }
            Rvalue::Aggregate(Aggregate { name, discriminant, fields, .. }) => {
                let fields = fields.iter().map(|field| self.term(field)).collect();
                // Two enums may have variants of one name, so the name says nothing of the discriminant.
                let discriminant = match discriminant {
                    Some(number) => self.terms.number(*number),
                    None if name.is_empty() => self.terms.number(0),
                    None => self.unknown(),
                };
                self.terms.make(Node::Made { name, discriminant, fields })
            }
            Rvalue::Closure(operands) | Rvalue::Opaque(operands) => {
                operands.iter().for_each(|operand| _ = self.term(operand));
                return None;
            }
        };
        Some(Value::Term(term))
    }

    fn cast(&mut self, operand: &Operand<'a>, kind: &str, to: Type<'a>) -> Option<Term> {
        let (term, from) = (self.term(operand), operand.ty());
        match kind {
            "IntToInt" => {
                let number = self.bounded(term, from.integer()?);
                Some(self.terms.make(Node::Wrapped(number, to.integer()?)))
            }
            "Unsize" => {
                to.referent()?.sequence()?;
                let node = Node::Sequence(self.terms.number(from.referent()?.sequence()?.1?), self.unknown());
                let slice = self.terms.make(node);
                Some(self.terms.make(Node::Reference(slice)))
            }
            _ => None,
        }
    }

    /// `ty` is that of the operands.
    fn operate(&mut self, name: &'a str, operands: &[Term], ty: Type<'a>, result: Type<'a>) -> Option<Term> {
        if let (Some(signs), &[a, b]) = (signs(name), operands) {
            return self.compare(a, b, ty, signs);
        }
        let bounds = ty.integer()?;
        let a = self.bounded(*operands.first()?, bounds);
        let (operator, a, b) =
            match (name.trim_end_matches("WithOverflow").trim_end_matches("Unchecked"), operands) {
                ("Not", _) if bounds == Integer::BOOL => return Some(self.terms.not(a)),
                ("Not", _) => (Operator::Sub, self.terms.number(bounds.min + bounds.max), a),
                ("Neg", _) => (Operator::Sub, self.terms.number(0), a),
                (name @ ("Shl" | "Shr"), &[_, by]) => {
                    let bits = i128::from((bounds.max - bounds.min).count_ones());
                    match self.terms[by] {
                        Node::Number(by) if (0..bits).contains(&by) && name == "Shl" => {
                            (Operator::Mul, a, self.terms.number(1 << by))
                        }
                        Node::Number(places) if (0..bits).contains(&places) => (Operator::Shr, a, by),
                        _ => return None,
                    }
                }
                (name, &[_, b]) => (operator(name)?, a, self.bounded(b, bounds)),
                _ => return None,
            };
        if bounds == Integer::BOOL && operator != Operator::Xor {
            let (no, yes) = (self.terms.number(0), self.terms.number(1));
            return Some(self.terms.make(if operator == Operator::And {
                Node::Choice(a, b, no)
            } else {
                Node::Choice(a, yes, b)
            }));
        }
        let exact = self.terms.make(Node::Arithmetic(operator, a, b));
        if result.integer().is_some() {
            return Some(self.terms.make(Node::Wrapped(exact, bounds)));
        }
        // rustc asserts the flag before it uses the number.
        let fields =
            vec![self.bounded(exact, bounds), self.terms.is_in(exact, Ranges::from(bounds).complement())];
        Some(self.terms.made("", 0, fields))
    }

    /// Whether the order of two numbers has one of these signs.
    pub fn compare(&mut self, a: Term, b: Term, ty: Type<'a>, signs: Ranges) -> Option<Term> {
        let node = Node::Order(self.bounded(a, ty.integer()?), self.bounded(b, ty.integer()?));
        let order = self.terms.make(node);
        Some(self.terms.is_in(order, signs))
    }
}

/// The orders for which a comparison holds, by the name of its operator or its method.
pub fn signs(name: &str) -> Option<Ranges> {
    Some(match name {
        "Eq" | "eq" => Ranges::one(0),
        "Ne" | "ne" => Ranges::points([-1, 1]),
        "Lt" | "lt" => Ranges::one(-1),
        "Le" | "le" => Ranges::between(-1, 0),
        "Gt" | "gt" => Ranges::one(1),
        "Ge" | "ge" => Ranges::between(0, 1),
        _ => return None,
    })
}

/// By the name of an operator or its method.
pub fn operator(name: &str) -> Option<Operator> {
    Some(match name {
        "Add" | "add" => Operator::Add,
        "Sub" | "sub" => Operator::Sub,
        "Mul" | "mul" => Operator::Mul,
        "Div" | "div" => Operator::Div,
        "Rem" | "rem" => Operator::Rem,
        "BitAnd" => Operator::And,
        "BitOr" => Operator::Or,
        "BitXor" => Operator::Xor,
        _ => return None,
    })
}
