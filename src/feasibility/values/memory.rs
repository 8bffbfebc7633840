//! Reads and writes the variables of a function, whose values are terms.
//!
//! The rules rely on the borrow checker:
//!
//! - What a shared reference points to cannot change while the reference is in use, so the reference is treated as a
//!   copy of its referent. The inside of a `Cell` is reached only through calls and raw pointers, and both give
//!   unknown values.
//! - A unique reference *escapes* when it is passed to a call or stored inside another value. Its referent may then
//!   change at any time before the owner next reads it, so the referent becomes unknown at once.
//! - Whoever gets the reference may also keep a raw pointer. So from then on the referent is *exposed*: each later
//!   call, and each write through a pointer, makes it unknown again.
//! - Only a reference or a `Box` that a variable contains directly is certain to be unique. One in a field may share
//!   its referent with a raw pointer, as the items of a `Vec` may. So nothing is remembered of what it points to.

use super::term::{AccessStep, ProgramPoint, Term, TermKind};
use super::term_table::TermTable;
use super::variables::{OperandValue, ResolvedPlace, VariablePart, Variables};
use crate::compiler::mir::statements::{MirPlace, PointerKind, Projection};
use fixedbitset::FixedBitSet;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct SymbolicMemory<'a> {
    pub terms: TermTable<'a>,
    pub variables: Variables<'a>,
    /// The parts that a raw pointer may reach, each with the earliest point at which such a pointer may exist.
    pub exposed: BTreeMap<VariablePart<'a>, ProgramPoint>,
    /// The variables that count as exposed all the time. In a function that has a `*mut` pointer, these are the
    /// variables with a unique pointer, because pinned values are aliased in that way.
    pub possibly_aliased: FixedBitSet,
    /// The value of each linked constant, if it is known.
    pub constants: Vec<Option<Term>>,
    pub now: ProgramPoint,
    /// How many unknown values the current block has made.
    pub unknown_count: usize,
}

impl<'a> SymbolicMemory<'a> {
    /// Returns a new value of which nothing is known.
    pub fn unknown(&mut self) -> Term {
        self.unknown_count += 1;
        self.terms.intern(TermKind::Unknown(self.now, self.unknown_count))
    }

    /// Finds the variable that a place is in, following any loans. Returns `None` if the place is behind a raw pointer.
    pub fn resolve(&self, place: &MirPlace<'a>) -> Option<ResolvedPlace<'a>> {
        let mut resolved = ResolvedPlace::whole(place.local);
        for projection in &place.projections {
            match *projection {
                Projection::Deref(PointerKind::Raw) => return None,
                _ if !resolved.is_exact => {}
                Projection::Deref(_) => match self.variables.loan_at(&resolved) {
                    Some(loan) => resolved = loan.clone(),
                    None => resolved.part.steps.push(AccessStep::Referent),
                },
                Projection::Field { variant, index, .. } => {
                    resolved.part.steps.push(AccessStep::Field { variant, index });
                }
                Projection::Index(_) | Projection::ConstantIndex(_) | Projection::UnknownPart => {
                    resolved.is_exact = false;
                }
            }
        }
        Some(resolved)
    }

    /// Returns a copy of the value at a place.
    pub fn read(&mut self, place: &MirPlace<'a>) -> Term {
        // A resolved place cannot name an element. So the sequence is loaded, and the rest is read from its term.
        let is_exact_step =
            |projection: &&Projection| matches!(projection, Projection::Deref(_) | Projection::Field { .. });
        let (outer, inner) =
            place.projections.split_at(place.projections.iter().take_while(is_exact_step).count());
        let Some(resolved) = self.resolve(&MirPlace { projections: outer.to_vec(), ..*place }) else {
            return self.unknown();
        };
        let mut term = self.load(&resolved);
        for projection in inner {
            term = match *projection {
                Projection::Deref(PointerKind::Raw) | Projection::UnknownPart => return self.unknown(),
                Projection::Deref(_) => self.terms.referent(term),
                Projection::Field { variant, index, .. } => {
                    self.terms.part(term, AccessStep::Field { variant, index })
                }
                Projection::Index(local) => {
                    let index = self.load(&ResolvedPlace::whole(local));
                    self.terms.element(term, index)
                }
                Projection::ConstantIndex(index) => {
                    let index = self.terms.number(index);
                    self.terms.element(term, index)
                }
            };
        }
        term
    }

    fn load(&mut self, place: &ResolvedPlace<'a>) -> Term {
        if !place.is_exact {
            return self.unknown();
        }
        if let Some(&whole) = self.variables.values.get(&place.part.local) {
            return self.terms.nested_part(whole, &place.part.steps);
        }
        let Some(loan) = self.variables.loan_at(place).cloned() else { return self.unknown() };
        let referent = self.load(&loan);
        self.terms.reference(referent)
    }

    /// Returns the value that a reference points to.
    pub fn load_referent(&mut self, reference: &OperandValue<'a>) -> Term {
        match reference {
            OperandValue::Term(term) => self.terms.referent(*term),
            OperandValue::Loan(loan) => self.load(loan),
        }
    }

    /// Returns the value of a place that is used as an operand. Using a unique pointer counts as reborrowing from it.
    pub fn use_place(&mut self, place: &MirPlace<'a>) -> OperandValue<'a> {
        let Some(resolved) = self.resolve(place) else { return OperandValue::Term(self.unknown()) };
        if let Some(loan) = self.variables.loan_at(&resolved) {
            return OperandValue::Loan(loan.clone());
        }
        if !place.ty.is_unique_pointer() {
            return OperandValue::Term(self.read(place));
        }
        let referent = resolved.step_into(AccessStep::Referent);
        // A pointer in a field may share its referent with a raw pointer.
        if !resolved.is_whole_variable() {
            self.forget(&referent);
        }
        OperandValue::Loan(referent)
    }

    pub fn assign(&mut self, place: &MirPlace<'a>, value: OperandValue<'a>) {
        let Some(target) = self.resolve(place) else {
            // This is a write through a raw pointer.
            self.forget_exposed();
            self.escape(value);
            return;
        };
        let local = target.part.local;
        match value {
            OperandValue::Loan(loan) if target.is_whole_variable() && loan.part.local != local => {
                self.detach_loans_through(&target.part);
                self.variables.values.remove(&local);
                self.variables.loans.insert(local, loan);
            }
            value => {
                let term = self.escape(value);
                self.store(&target, term);
            }
        }
    }

    /// Writes a term to a place. If the place is not exact, the whole part that contains it becomes unknown.
    pub fn store(&mut self, place: &ResolvedPlace<'a>, term: Term) {
        let part = &place.part;
        let term = if place.is_exact && !self.terms.is_too_complex(term) { term } else { self.unknown() };
        // A reference that the write goes through may have been made from a raw pointer.
        if !place.is_exact || part.steps.contains(&AccessStep::Referent) {
            self.forget_exposed();
        }
        if place.is_exact {
            self.detach_loans_through(part);
        }
        self.variables.loans.remove(&part.local);
        let old_whole = match self.variables.values.get(&part.local) {
            Some(whole) => *whole,
            None if part.steps.is_empty() => term,
            None => self.unknown(),
        };
        self.replace_part(old_whole, part, term);
    }

    /// Sets the variable of `part` to `old_whole`, with that part replaced by `new_part`.
    fn replace_part(&mut self, old_whole: Term, part: &VariablePart<'a>, new_part: Term) {
        let new_whole = self.terms.replace_part(old_whole, &part.steps, new_part);
        self.variables.values.insert(part.local, new_whole);
    }

    /// Stops tracking the loans that may go through a pointer inside `overwritten`.
    ///
    /// A pointer can be overwritten while a reborrow of it lives on. The reborrow then no longer points to the
    /// pointer's referent.
    fn detach_loans_through(&mut self, overwritten: &VariablePart<'a>) {
        let may_go_through = |loan: &ResolvedPlace| {
            overwritten.contains(&loan.part)
                && (!loan.is_exact
                    || loan.part.steps[overwritten.steps.len()..].contains(&AccessStep::Referent))
        };
        let detached: Vec<_> = self.variables.loans.extract_if(.., |_, loan| may_go_through(loan)).collect();
        for (borrower, _) in detached {
            let unknown = self.unknown();
            self.variables.values.insert(borrower, unknown);
            self.expose(&ResolvedPlace::whole(borrower));
        }
    }

    /// Returns a value as a term. If the value is a loan, it escapes: its referent becomes unknown and exposed.
    pub fn escape(&mut self, value: OperandValue<'a>) -> Term {
        match value {
            OperandValue::Term(term) => term,
            OperandValue::Loan(loan) => {
                self.expose(&loan);
                self.forget(&loan);
                self.unknown()
            }
        }
    }

    /// Gives a place an unknown value. If its variable contains a loan, that loan escapes.
    pub fn forget(&mut self, place: &ResolvedPlace<'a>) {
        if let Some(loan) = self.variables.loans.remove(&place.part.local) {
            self.escape(OperandValue::Loan(loan));
        }
        // Loans that point into the place are kept. A later write through one of them must still change the place.
        let unknown = self.unknown();
        let old_whole = self.variables.values.get(&place.part.local).copied().unwrap_or(unknown);
        self.replace_part(old_whole, &place.part, unknown);
    }

    /// Records that a raw pointer to a place may exist from now on.
    pub fn expose(&mut self, place: &ResolvedPlace<'a>) {
        let exposed_since = self.exposed.entry(place.part.clone()).or_insert(self.now);
        *exposed_since = self.now.min(*exposed_since);
        if let Some(loan) = self.variables.loans.get(&place.part.local).cloned() {
            self.expose(&loan);
        }
    }

    /// Makes everything that is exposed unknown, because code has run that may have written through any raw pointer.
    pub fn forget_exposed(&mut self) {
        let mut reachable_parts = Vec::new();
        for &local in self.variables.values.keys() {
            let whole = VariablePart::whole(local);
            if self.possibly_aliased.contains(local) {
                reachable_parts.push(whole);
                continue;
            }
            for (part, exposed_since) in
                self.exposed.range(whole..).take_while(|(part, _)| part.local == local)
            {
                if *exposed_since <= self.now {
                    reachable_parts.push(part.clone());
                }
            }
        }
        for part in reachable_parts {
            let unknown = self.unknown();
            self.replace_part(self.variables.values[&part.local], &part, unknown);
        }
    }
}
