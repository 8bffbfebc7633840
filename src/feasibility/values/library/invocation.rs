//! One call of a library function: its arguments, and the values that entries build.

use crate::compiler::code::{Integer, Type};
use crate::feasibility::values::memory::{Memory, Value};
use crate::feasibility::values::operations::WIDE;
use crate::feasibility::values::ranges::Ranges;
use crate::feasibility::values::term::{Node, Step, Term, View};

pub struct Invocation<'a, 'm> {
    pub memory: &'m mut Memory<'a>,
    pub arguments: Vec<(Value<'a>, Type<'a>)>,
    pub result: Type<'a>,
    pub returns_if: Option<Term>,
}

/// A variant of the library, with its discriminant.
#[derive(Clone, Copy)]
pub struct Variant(pub &'static str, pub i128);

pub const NONE: Variant = Variant("None", 0);
pub const SOME: Variant = Variant("Some", 1);
pub const OK: Variant = Variant("Ok", 0);
pub const ERR: Variant = Variant("Err", 1);

impl<'a> Invocation<'a, '_> {
    /// The type of an argument, less any references.
    pub fn ty(&self, index: usize) -> Type<'a> {
        self.arguments.get(index).map_or(Type::UNKNOWN, |(_, ty)| ty.peeled())
    }

    /// An argument, seen through any references.
    pub fn value(&mut self, index: usize) -> Option<Term> {
        let (value, ty) = self.arguments.get(index)?;
        let Some(mut ty) = ty.referent() else { return self.owned(index) };
        let mut term = self.memory.referent(value);
        while let Some(referent) = ty.referent() {
            // Nothing is remembered of what a `&mut` behind a reference points to.
            if ty.is_unique_reference() {
                return None;
            }
            (term, ty) = (self.memory.terms.part(term, Step::Referent), referent);
        }
        Some(term)
    }

    /// An argument as it is.
    pub fn owned(&mut self, index: usize) -> Option<Term> {
        let value = self.arguments.get(index)?.0.clone();
        Some(self.memory.hand_away(value))
    }

    pub fn integer(&mut self, index: usize) -> Option<Term> {
        let (bounds, value) = (self.ty(index).integer()?, self.value(index)?);
        Some(self.memory.bounded(value, bounds))
    }

    /// Changes what the receiver refers to.
    pub fn write(&mut self, new: Term) -> Option<()> {
        let (Value::Loan(loan), ty) = self.arguments.first()? else { return None };
        (ty.referent()? == ty.peeled()).then(|| self.memory.save(loan, new))
    }

    pub fn make(&mut self, node: Node<'a>) -> Term {
        self.memory.terms.make(node)
    }

    pub fn number(&mut self, value: i128) -> Term {
        self.memory.terms.number(value)
    }

    pub fn unknown(&mut self) -> Term {
        self.memory.unknown()
    }

    pub fn is_in(&mut self, number: Term, set: Ranges) -> Term {
        self.memory.terms.is_in(number, set)
    }

    pub fn is_less(&mut self, a: Term, b: Term) -> Term {
        let order = self.make(Node::Order(a, b));
        self.is_in(order, Ranges::one(-1))
    }

    pub fn both(&mut self, a: Term, b: Term) -> Term {
        let no = self.number(0);
        self.make(Node::Choice(a, b, no))
    }

    /// A condition of which nothing is known.
    pub fn perhaps(&mut self) -> Term {
        let unknown = self.unknown();
        self.memory.bounded(unknown, Integer::BOOL)
    }

    pub fn is(&mut self, value: Term, Variant(_, discriminant): Variant) -> Term {
        let own = self.memory.terms.view(View::Discriminant, value, Integer::BOOL);
        self.is_in(own, Ranges::one(discriminant))
    }

    pub fn content(&mut self, text: Term) -> Term {
        self.memory.terms.view(View::Content, text, WIDE)
    }

    pub fn inside(&mut self, value: Term, Variant(name, _): Variant) -> Term {
        self.memory.terms.part(value, Step::Field(Some(name), 0))
    }

    pub fn variant(&mut self, Variant(name, discriminant): Variant, inside: Term) -> Term {
        let fields = Vec::from_iter((name != NONE.0).then_some(inside));
        self.memory.terms.made(name, discriminant, fields)
    }

    pub fn either(&mut self, test: Term, yes: (Variant, Term), no: (Variant, Term)) -> Term {
        let node = Node::Choice(test, self.variant(yes.0, yes.1), self.variant(no.0, no.1));
        self.make(node)
    }

    pub fn some_if(&mut self, test: Term, inside: Term) -> Term {
        self.either(test, (SOME, inside), (NONE, inside))
    }

    /// The result of a function that looks at nothing but its arguments, all of plain types.
    pub fn pure(&mut self, name: &'a str) -> Option<Term> {
        let is_plain = |ty: Type| {
            ty.integer().is_some()
                || ty.0 == "str"
                || matches!(ty.library_name(), Some("Range" | "RangeFrom" | "RangeTo")) && ty.is_all_library()
                || ty.sequence().is_some_and(|(element, _)| element.integer().is_some())
        };
        let mut arguments = Vec::new();
        for index in 0..self.arguments.len() {
            let is_lent = self.arguments[index].1.is_unique_reference();
            let ty = Some(self.ty(index)).filter(|ty| is_plain(*ty) && !is_lent)?;
            arguments.extend([
                self.make(Node::Pure(ty.0, Vec::new())),
                self.integer(index).or_else(|| self.value(index))?,
            ]);
        }
        Some(self.make(Node::Pure(name, arguments)))
    }
}
