//! Where ways into a block meet: which variables differ between them, and so become merges.

use super::memory::{Loan, Location, Memory, Store, Value};
use super::term::{Node, Step, Term, Time};
use super::terms::Terms;
use crate::compiler::code::Local;
use crate::feasibility::budget;
use fixedbitset::FixedBitSet;
use itertools::Itertools;
use std::collections::BTreeSet;

/// Both sets only grow, which is how a loop's header learns what its body changes.
#[derive(Clone, Default)]
pub struct Join<'a> {
    merged: BTreeSet<Location<'a>>,
    /// The variables that do not hold the same loan on every way.
    handed_away: BTreeSet<Local>,
}

impl<'a> Join<'a> {
    pub fn size(&self) -> usize {
        self.merged.len() + self.handed_away.len()
    }

    pub fn compare_loans(&mut self, one: &Store<'a>, other: &Store<'a>) {
        let holders = one.loans.keys().chain(other.loans.keys());
        self.handed_away.extend(holders.filter(|local| one.loans.get(local) != other.loans.get(local)));
    }

    /// Gives up the loans in the memory that are not shared by every way.
    pub fn settle_loans(&self, memory: &mut Memory<'a>) {
        for local in &self.handed_away {
            if memory.store.loans.contains_key(local) {
                memory.hand_away(Value::Loan(Loan::of(*local)));
            }
        }
    }

    pub fn compare_values(&mut self, terms: &mut Terms<'a>, one: &Store<'a>, other: &Store<'a>) {
        for (&local, &own) in &one.values {
            match other.values.get(&local) {
                Some(&theirs) => self.compare(terms, Location { local, steps: Vec::new() }, own, theirs),
                None => _ = self.merged.insert(Location { local, steps: Vec::new() }),
            }
        }
    }

    fn compare(&mut self, terms: &mut Terms<'a>, location: Location<'a>, one: Term, other: Term) {
        if one == other || self.merged.contains(&location) {
            return;
        }
        let ((base, own), (other_base, theirs)) = (terms.edits(one), terms.edits(other));
        if base != other_base {
            self.merged.insert(location);
            return;
        }
        for step in own.iter().chain(&theirs).map(|(step, _)| *step).unique() {
            let steps: Vec<Step> = location.steps.iter().copied().chain([step]).collect();
            let (one, other) = (terms.part(one, step), terms.part(other, step));
            self.compare(terms, Location { steps, ..location }, one, other);
        }
    }

    /// Each merge with its location, less those inside another.
    fn merges(&self, terms: &mut Terms<'a>, block: usize) -> Vec<(Term, &Location<'a>)> {
        budget::spend(self.merged.len());
        let outermost = self
            .merged
            .iter()
            .coalesce(|outer, inner| if outer.holds(inner) { Ok(outer) } else { Err((outer, inner)) });
        outermost
            .enumerate()
            .map(|(index, location)| (terms.make(Node::Merge(Time::entering(block), index)), location))
            .collect()
    }

    /// Turns the store of one way in into that of the block.
    pub fn enter(&self, terms: &mut Terms<'a>, block: usize, store: &mut Store<'a>) {
        for (merge, location) in self.merges(terms, block) {
            store
                .values
                .entry(location.local)
                .and_modify(|whole| *whole = terms.edit(*whole, &location.steps, merge));
        }
    }

    /// Each merge with its value on one way in, if that way has one.
    pub fn values(&self, terms: &mut Terms<'a>, block: usize, store: &Store<'a>) -> Vec<(Term, Term)> {
        let merges = self.merges(terms, block).into_iter();
        let value = |(merge, location): (Term, &Location<'a>)| {
            let whole = *store.values.get(&location.local)?;
            Some((merge, location.steps.iter().fold(whole, |whole, step| terms.part(whole, *step))))
        };
        merges.filter_map(value).collect()
    }
}

/// Drops what will not be read again, by its own name or through a loan.
pub fn prune(store: &mut Store, live: &FixedBitSet) {
    // This also pays for the copy of the store that each branch gets, and for comparing it with others.
    budget::spend(1 + store.values.len() + store.loans.len());
    let mut lent = BTreeSet::new();
    let mut waiting: Vec<_> = store.loans.keys().copied().filter(|local| live.contains(*local)).collect();
    while let Some(holder) = waiting.pop() {
        waiting.extend(
            store.loans.get(&holder).map(|loan| loan.location.local).filter(|origin| lent.insert(*origin)),
        );
    }
    store.values.retain(|local, _| live.contains(*local) || lent.contains(local));
    store.loans.retain(|local, _| live.contains(*local) || lent.contains(local));
}
