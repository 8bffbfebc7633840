//! What each variable holds at one point of a function.
//!
//! This leans on the borrow checker. What a shared reference points to cannot change while it is in use, so
//! it is a copy of its referent; the inside of a `Cell` is reached only through calls and raw pointers, which
//! give unknown values. A unique reference that is handed away may change its referent until the owner next
//! looks, so the referent becomes unknown at once. Whoever gets it may also keep a raw pointer, so from then on the
//! referent is *exposed*: each later call, and each write through a pointer, makes it unknown again.
//!
//! Only a reference or a `Box` that a variable holds is sure to be unique. One in a field may share its referent with
//! a raw pointer, as the items of a `Vec` may, so nothing is remembered of what it points to.

use super::term::{Node, Step, Term, Time};
use super::terms::Terms;
use crate::compiler::code::{Local, Place, Pointer, Projection};
use fixedbitset::FixedBitSet;
use std::collections::BTreeMap;

/// A variable, or a part of one. The referent of a unique reference of unknown origin is a part of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location<'a> {
    pub local: Local,
    pub steps: Vec<Step<'a>>,
}

/// A unique reference whose origin is known.
#[derive(Clone, Debug, PartialEq)]
pub struct Loan<'a> {
    pub location: Location<'a>,
    /// If not, it points to some element inside the location.
    pub is_exact: bool,
}

#[derive(Clone)]
pub enum Value<'a> {
    Term(Term),
    Loan(Loan<'a>),
}

#[derive(Clone, Default)]
pub struct Store<'a> {
    pub values: BTreeMap<Local, Term>,
    /// Only a whole variable holds a loan. One that is put anywhere else is handed away.
    pub loans: BTreeMap<Local, Loan<'a>>,
}

#[derive(Default)]
pub struct Memory<'a> {
    pub terms: Terms<'a>,
    pub store: Store<'a>,
    /// What a raw pointer may reach, and from when.
    pub exposed: BTreeMap<Location<'a>, Time>,
    /// In a function with a `*mut` pointer, the variables that hold a unique pointer. Pinned values are aliased in that way.
    pub open: FixedBitSet,
    /// The values of the constants that have bodies, as far as they are known.
    pub constants: Vec<Option<Term>>,
    pub now: Time,
    pub unknowns: usize,
}

impl Location<'_> {
    pub fn holds(&self, inner: &Location) -> bool {
        self.local == inner.local && inner.steps.starts_with(&self.steps)
    }
}

impl<'a> Memory<'a> {
    pub fn unknown(&mut self) -> Term {
        self.unknowns += 1;
        self.terms.make(Node::Unknown(self.now, self.unknowns))
    }

    /// None if it lies behind a raw pointer.
    pub fn locate(&self, place: &Place<'a>) -> Option<Loan<'a>> {
        let mut found = Loan { location: Location { local: place.local, steps: Vec::new() }, is_exact: true };
        for projection in &place.projections {
            let loan = self
                .store
                .loans
                .get(&found.location.local)
                .filter(|_| found.is_exact && found.location.steps.is_empty());
            match (projection, loan) {
                (Projection::Deref(Pointer::Raw), _) => return None,
                _ if !found.is_exact => {}
                (Projection::Deref(_), Some(loan)) => found = loan.clone(),
                (Projection::Deref(_), None) => found.location.steps.push(Step::Referent),
                (Projection::Field { variant, index, .. }, _) => {
                    found.location.steps.push(Step::Field(*variant, *index))
                }
                _ => found.is_exact = false,
            }
        }
        Some(found)
    }

    /// A copy of what a place holds.
    pub fn read(&mut self, place: &Place<'a>) -> Term {
        let is_element = |projection: &Projection| {
            matches!(projection, Projection::Index(_) | Projection::Element(_) | Projection::Subslice)
        };
        let (whole, inner) = place
            .projections
            .split_at(place.projections.iter().position(is_element).unwrap_or(place.projections.len()));
        let Some(loan) = self.locate(&Place { projections: whole.to_vec(), ..*place }) else {
            return self.unknown();
        };
        let mut term = self.load(&loan);
        for projection in inner {
            let index = match *projection {
                Projection::Deref(Pointer::Raw) | Projection::Subslice => return self.unknown(),
                Projection::Deref(_) => Err(Step::Referent),
                Projection::Field { variant, index, .. } => Err(Step::Field(variant, index)),
                Projection::Index(local) => Ok(self.load(&Loan::of(local))),
                Projection::Element(offset) => Ok(self.terms.number(offset)),
            };
            term = match index {
                Ok(index) => self.element(term, index),
                Err(step) => self.terms.part(term, step),
            };
        }
        term
    }

    pub fn element(&mut self, sequence: Term, mut index: Term) -> Term {
        // The same index comes with and without the bounds of its type.
        while let Node::Bounded(inner, _) = self.terms[index] {
            index = inner;
        }
        self.terms.make(Node::Pure("element", vec![sequence, index]))
    }

    pub fn load(&mut self, Loan { location, is_exact }: &Loan<'a>) -> Term {
        match (self.store.values.get(&location.local), self.store.loans.get(&location.local)) {
            _ if !is_exact => self.unknown(),
            (Some(&whole), _) => {
                location.steps.iter().fold(whole, |whole, step| self.terms.part(whole, *step))
            }
            (None, Some(loan)) if location.steps.is_empty() => {
                let referent = self.load(&loan.clone());
                self.terms.make(Node::Reference(referent))
            }
            _ => self.unknown(),
        }
    }

    /// What an operand gives. To use a unique reference is to borrow from it again.
    pub fn take(&mut self, place: &Place<'a>) -> Value<'a> {
        let Some(own) = self.locate(place) else { return Value::Term(self.unknown()) };
        let held = self
            .store
            .loans
            .get(&own.location.local)
            .filter(|_| own.is_exact && own.location.steps.is_empty());
        match held {
            Some(loan) => Value::Loan(loan.clone()),
            None if place.ty.is_unique_pointer() => {
                let is_variable = own.is_exact && own.location.steps.is_empty();
                let referent = own.part(Step::Referent);
                if !is_variable {
                    self.forget(&referent);
                }
                Value::Loan(referent)
            }
            None => Value::Term(self.read(place)),
        }
    }

    pub fn assign(&mut self, place: &Place<'a>, value: Value<'a>) {
        let target = self.locate(place);
        if target.is_none() {
            self.disturb();
        }
        match (target, value) {
            (Some(Loan { location, is_exact: true }), Value::Loan(loan))
                if location.steps.is_empty() && loan.location.local != location.local =>
            {
                self.detach(&location);
                self.store.values.remove(&location.local);
                self.store.loans.insert(location.local, loan);
            }
            (target, value) => {
                let term = self.hand_away(value);
                target.iter().for_each(|target| self.save(target, term));
            }
        }
    }

    pub fn save(&mut self, Loan { location, is_exact }: &Loan<'a>, term: Term) {
        let term = if *is_exact && !self.terms.is_heavy(term) { term } else { self.unknown() };
        // The reference may have been made from a raw pointer.
        if !is_exact || location.steps.contains(&Step::Referent) {
            self.disturb();
        }
        if *is_exact {
            self.detach(location);
        }
        self.store.loans.remove(&location.local);
        let whole = match self.store.values.get(&location.local) {
            Some(whole) => *whole,
            None if location.steps.is_empty() => term,
            None => self.unknown(),
        };
        self.store.values.insert(location.local, self.terms.edit(whole, &location.steps, term));
    }

    /// A reference may be overwritten while a loan through it lives on. That loan's origin is then lost.
    fn detach(&mut self, written: &Location<'a>) {
        let is_through = |loan: &Loan| {
            written.holds(&loan.location)
                && (!loan.is_exact || loan.location.steps[written.steps.len()..].contains(&Step::Referent))
        };
        let lost: Vec<_> = self.store.loans.extract_if(.., |_, loan| is_through(loan)).collect();
        for (local, _) in lost {
            let unknown = self.unknown();
            self.store.values.insert(local, unknown);
            self.expose(&Loan::of(local));
        }
    }

    /// The value as a term. Whatever it can change is unknown from here on.
    pub fn hand_away(&mut self, value: Value<'a>) -> Term {
        match value {
            Value::Term(term) => term,
            Value::Loan(loan) => {
                self.expose(&loan);
                self.forget(&loan);
                self.unknown()
            }
        }
    }

    pub fn forget(&mut self, loan: &Loan<'a>) {
        if let Some(inner) = self.store.loans.remove(&loan.location.local) {
            self.hand_away(Value::Loan(inner));
        }
        // Loans inside it stay as they are: one that is waiting to be used must still change it then.
        let (unknown, location) = (self.unknown(), &loan.location);
        let whole = self.store.values.get(&location.local).copied().unwrap_or(unknown);
        self.store.values.insert(location.local, self.terms.edit(whole, &location.steps, unknown));
    }

    /// A raw pointer to this now exists.
    pub fn expose(&mut self, loan: &Loan<'a>) {
        self.exposed
            .entry(loan.location.clone())
            .and_modify(|since| *since = self.now.min(*since))
            .or_insert(self.now);
        if let Some(inner) = self.store.loans.get(&loan.location.local) {
            self.expose(&inner.clone());
        }
    }

    /// Code has run that may have written through any raw pointer.
    pub fn disturb(&mut self) {
        let mut reached = Vec::new();
        for &local in self.store.values.keys() {
            let whole = Loan::of(local).location;
            if self.open.contains(local) {
                reached.push(whole);
                continue;
            }
            let parts = self.exposed.range(whole..).take_while(|(part, _)| part.local == local);
            reached.extend(parts.filter(|(_, since)| **since <= self.now).map(|(part, _)| part.clone()));
        }
        for location in reached {
            let (whole, unknown) = (self.store.values[&location.local], self.unknown());
            self.store.values.insert(location.local, self.terms.edit(whole, &location.steps, unknown));
        }
    }

    pub fn referent(&mut self, reference: &Value<'a>) -> Term {
        match reference {
            Value::Term(term) => self.terms.part(*term, Step::Referent),
            Value::Loan(loan) => self.load(loan),
        }
    }
}

impl<'a> Loan<'a> {
    pub fn of(local: Local) -> Self {
        Loan { location: Location { local, steps: Vec::new() }, is_exact: true }
    }

    pub fn part(&self, step: Step<'a>) -> Self {
        let mut part = self.clone();
        if self.is_exact {
            part.location.steps.push(step);
        }
        part
    }
}
