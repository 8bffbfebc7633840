//! The contents of a function's variables at one point, and the names of their parts.

use super::term::{AccessStep, Term};
use crate::compiler::mir::statements::Local;
use crate::feasibility::budget;
use fixedbitset::FixedBitSet;
use std::collections::{BTreeMap, BTreeSet};

/// A variable, or a part of one. If a unique reference has an unknown origin, its referent counts as a part of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariablePart<'a> {
    pub local: Local,
    pub steps: Vec<AccessStep<'a>>,
}

impl VariablePart<'_> {
    pub fn whole(local: Local) -> Self {
        VariablePart { local, steps: Vec::new() }
    }

    pub fn contains(&self, inner: &VariablePart) -> bool {
        self.local == inner.local && inner.steps.starts_with(&self.steps)
    }
}

/// The part of a variable that a MIR place or a unique reference stands for.
#[derive(Clone, Debug, PartialEq)]
pub struct ResolvedPlace<'a> {
    pub part: VariablePart<'a>,
    /// If this is false, the place is somewhere inside `part`, such as one of its elements.
    pub is_exact: bool,
}

impl<'a> ResolvedPlace<'a> {
    pub fn whole(local: Local) -> Self {
        ResolvedPlace { part: VariablePart::whole(local), is_exact: true }
    }

    pub fn is_whole_variable(&self) -> bool {
        self.is_exact && self.part.steps.is_empty()
    }

    pub fn step_into(&self, step: AccessStep<'a>) -> Self {
        let mut inner = self.clone();
        if self.is_exact {
            inner.part.steps.push(step);
        }
        inner
    }
}

/// The value of an operand.
#[derive(Clone)]
pub enum OperandValue<'a> {
    Term(Term),
    /// A *loan* is a unique reference whose origin is known. This is the place that it points to.
    Loan(ResolvedPlace<'a>),
}

#[derive(Clone, Default)]
pub struct Variables<'a> {
    pub values: BTreeMap<Local, Term>,
    /// The variables that contain a loan. A loan is tracked only while a whole variable contains it.
    pub loans: BTreeMap<Local, ResolvedPlace<'a>>,
}

impl<'a> Variables<'a> {
    /// Returns the loan that is stored at a place, if there is one.
    pub fn loan_at(&self, place: &ResolvedPlace<'a>) -> Option<&ResolvedPlace<'a>> {
        if place.is_whole_variable() { self.loans.get(&place.part.local) } else { None }
    }

    /// Drops the variables that will not be read again, either by name or through a loan.
    pub fn drop_dead(&mut self, live: &FixedBitSet) {
        // This also pays for the copy of the variables that each branch gets, and for comparing it with others.
        budget::spend(1 + self.values.len() + self.loans.len());
        let mut borrowed = BTreeSet::new();
        let mut pending: Vec<Local> =
            self.loans.keys().copied().filter(|local| live.contains(*local)).collect();
        while let Some(borrower) = pending.pop() {
            if let Some(loan) = self.loans.get(&borrower)
                && borrowed.insert(loan.part.local)
            {
                pending.push(loan.part.local);
            }
        }
        let may_be_read = |local: &Local| live.contains(*local) || borrowed.contains(local);
        self.values.retain(|local, _| may_be_read(local));
        self.loans.retain(|local, _| may_be_read(local));
    }
}
