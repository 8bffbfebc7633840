//! Finds the variables that differ between the branches into a block. Each differing part becomes a merge.

use super::memory::SymbolicMemory;
use super::term::{MergeValue, ProgramPoint, Term, TermKind};
use super::term_table::TermTable;
use super::variables::{OperandValue, ResolvedPlace, VariablePart, Variables};
use crate::compiler::mir::statements::Local;
use crate::feasibility::budget;
use itertools::Itertools;
use std::collections::BTreeSet;
use std::mem;

/// What differs between the branches into one block.
///
/// Both sets only grow from pass to pass. That is how a loop's header learns what the loop's body changes.
#[derive(Clone, Default)]
pub struct BlockJoin<'a> {
    differing_parts: BTreeSet<VariablePart<'a>>,
    /// The variables that do not contain the same loan on every branch.
    differing_loans: BTreeSet<Local>,
}

impl<'a> BlockJoin<'a> {
    pub fn difference_count(&self) -> usize {
        self.differing_parts.len() + self.differing_loans.len()
    }

    /// Records the variables whose loans differ between two branches.
    pub fn compare_loans(&mut self, one: &Variables<'a>, other: &Variables<'a>) {
        for local in one.loans.keys().chain(other.loans.keys()) {
            if one.loans.get(local) != other.loans.get(local) {
                self.differing_loans.insert(*local);
            }
        }
    }

    /// Lets those loans in one branch's `variables` escape that are not the same on every branch.
    pub fn give_up_differing_loans(&self, memory: &mut SymbolicMemory<'a>, variables: &mut Variables<'a>) {
        // The memory works only on its own variables, so it gets the branch's variables for the duration.
        mem::swap(&mut memory.variables, variables);
        for local in &self.differing_loans {
            if memory.variables.loans.contains_key(local) {
                memory.escape(OperandValue::Loan(ResolvedPlace::whole(*local)));
            }
        }
        mem::swap(&mut memory.variables, variables);
    }

    /// Records the parts of the variables in `one` that have another value, or no value, in `other`.
    pub fn compare_values(&mut self, terms: &mut TermTable<'a>, one: &Variables<'a>, other: &Variables<'a>) {
        for (&local, &value) in &one.values {
            match other.values.get(&local) {
                Some(&other_value) => {
                    self.compare_part(terms, VariablePart::whole(local), value, other_value)
                }
                None => {
                    self.differing_parts.insert(VariablePart::whole(local));
                }
            }
        }
    }

    /// If the two values are edits of the same base, only the edited parts can differ. The rest then stays known.
    fn compare_part(&mut self, terms: &mut TermTable<'a>, part: VariablePart<'a>, one: Term, other: Term) {
        if one == other || self.differing_parts.contains(&part) {
            return;
        }
        let (base, edits) = terms.base_and_edits(one);
        let (other_base, other_edits) = terms.base_and_edits(other);
        if base != other_base {
            self.differing_parts.insert(part);
            return;
        }
        for step in edits.iter().chain(&other_edits).map(|(step, _)| *step).unique() {
            let mut inner_part = part.clone();
            inner_part.steps.push(step);
            let inner_one = terms.part(one, step);
            let inner_other = terms.part(other, step);
            self.compare_part(terms, inner_part, inner_one, inner_other);
        }
    }

    /// Returns a merge for each differing part that is not inside another differing part.
    fn merges(&self, terms: &mut TermTable<'a>, block: usize) -> Vec<(Term, &VariablePart<'a>)> {
        budget::spend(self.differing_parts.len());
        let mut merges: Vec<(Term, &VariablePart)> = Vec::new();
        // The parts are sorted, so each part comes right before the parts inside it.
        for part in &self.differing_parts {
            if !merges.last().is_some_and(|(_, outer)| outer.contains(part)) {
                merges
                    .push((terms.intern(TermKind::Merge(ProgramPoint::entering(block), merges.len())), part));
            }
        }
        merges
    }

    /// Turns the variables of any one branch into those at the start of the block, by putting in the merges.
    pub fn insert_merges(&self, terms: &mut TermTable<'a>, block: usize, variables: &mut Variables<'a>) {
        for (merge, part) in self.merges(terms, block) {
            if let Some(whole) = variables.values.get_mut(&part.local) {
                *whole = terms.replace_part(*whole, &part.steps, merge);
            }
        }
    }

    /// Returns the value of each merge on one branch. A merge whose variable has no value there is left out.
    pub fn merge_values(
        &self,
        terms: &mut TermTable<'a>,
        block: usize,
        variables: &Variables<'a>,
    ) -> Vec<MergeValue> {
        let mut values = Vec::new();
        for (merge, part) in self.merges(terms, block) {
            if let Some(&whole) = variables.values.get(&part.local) {
                values.push(MergeValue { merge, value: terms.nested_part(whole, &part.steps) });
            }
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::feasibility::values::term::AccessStep;

    const BLOCK: usize = 3;
    const FIRST: AccessStep = AccessStep::Field { variant: None, index: 0 };
    const SECOND: AccessStep = AccessStep::Field { variant: None, index: 1 };

    fn variables<const N: usize>(values: [(Local, Term); N]) -> Variables<'static> {
        Variables { values: values.into(), ..Variables::default() }
    }

    fn first_merge(terms: &mut TermTable) -> Term {
        terms.intern(TermKind::Merge(ProgramPoint::entering(BLOCK), 0))
    }

    #[test]
    fn only_a_variable_that_differs_becomes_a_merge() {
        let mut terms = TermTable::default();
        let [same, left, right] = [0, 1, 2].map(|value| terms.number(value));
        let mut one = variables([(1, same), (2, left)]);
        let other = variables([(1, same), (2, right)]);
        let mut join = BlockJoin::default();
        join.compare_values(&mut terms, &one, &other);

        let merge = first_merge(&mut terms);
        assert_eq!(join.merge_values(&mut terms, BLOCK, &one), [MergeValue { merge, value: left }]);
        assert_eq!(join.merge_values(&mut terms, BLOCK, &other), [MergeValue { merge, value: right }]);
        assert_eq!(join.merge_values(&mut terms, BLOCK, &variables([])), []);
        join.insert_merges(&mut terms, BLOCK, &mut one);
        assert_eq!(one.values, variables([(1, same), (2, merge)]).values);
    }

    #[test]
    fn a_write_to_one_field_leaves_the_other_field_known() {
        let mut memory = SymbolicMemory::default();
        let [pair, written, unrelated] = [(); 3].map(|()| memory.unknown());
        let terms = &mut memory.terms;
        let edited = terms.replace_part(pair, &[FIRST], written);
        let mut join = BlockJoin::default();
        let mut at_start = variables([(1, pair)]);
        join.compare_values(terms, &at_start, &variables([(1, edited)]));
        join.insert_merges(terms, BLOCK, &mut at_start);
        assert_eq!(terms.part(at_start.values[&1], FIRST), first_merge(terms));
        assert_eq!(terms.part(at_start.values[&1], SECOND), terms.part(pair, SECOND));

        // Once the whole variable differs, its merge replaces that of the field.
        join.compare_values(terms, &at_start, &variables([(1, unrelated)]));
        let whole = MergeValue { merge: first_merge(terms), value: edited };
        assert_eq!(join.merge_values(terms, BLOCK, &variables([(1, edited)])), [whole]);
    }

    #[test]
    fn a_reference_with_two_possible_origins_makes_its_referent_unknown() {
        let mut memory = SymbolicMemory::default();
        let seven = memory.terms.number(7);
        let borrowing = |origin| {
            let mut variables = variables([(1, seven), (2, seven)]);
            variables.loans.insert(3, ResolvedPlace::whole(origin));
            variables
        };
        let mut join = BlockJoin::default();
        let mut one = borrowing(1);
        join.compare_loans(&one, &borrowing(1));
        assert_eq!(join.difference_count(), 0);

        join.compare_loans(&one, &borrowing(2));
        join.give_up_differing_loans(&mut memory, &mut one);
        assert!(one.loans.is_empty());
        assert_eq!([1, 2].map(|local| memory.terms.as_number(one.values[&local])), [None, Some(7)]);
    }
}
