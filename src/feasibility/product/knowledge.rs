//! What is known on one walk through a function, as far as later decisions depend on it.

use super::facts::KnownFacts;
use crate::feasibility::budget;
use crate::feasibility::values::{
    ConditionalBranch, IntegerSet, MergeValue, ProgramPoint, Term, TermKind, TermTable,
};
use itertools::Itertools;
use rustc_hash::FxHashSet;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct WalkKnowledge {
    /// The values that some merges have on this walk, sorted. No value contains a merge that is itself in the list.
    merges: Vec<MergeValue>,
    facts: KnownFacts,
}

impl WalkKnowledge {
    pub fn fact_count(&self) -> usize {
        self.facts.sets.len()
    }

    /// Returns the knowledge after a branch out of block `from`, or `None` if the branch cannot be taken.
    ///
    /// `wanted` has the atoms that are wanted at the branch's target.
    pub fn after_branch(
        &self,
        terms: &mut TermTable,
        from: usize,
        branch: &ConditionalBranch,
        wanted: &[Term],
    ) -> Option<WalkKnowledge> {
        budget::spend(self.merges.len() + self.facts.copy_cost() + wanted.len() + branch.merges.len());
        let mut next = self.clone();
        if let Some(test) = &branch.test {
            let tested = terms.substitute(test.term, &self.merges);
            if !terms.is_too_complex(tested) && !next.facts.assume(terms, tested, &test.values) {
                return None;
            }
        }

        let incoming = self.incoming_merges(terms, branch, wanted);
        let loop_header = if branch.to <= from { Some(branch.to) } else { None };
        let mut exact_merges = Vec::new();
        let mut inexact_merges = Vec::new();
        for merge_value in &incoming {
            // If the exact value were kept, each iteration of a loop would have its own knowledge, without end.
            let is_changed_by_loop = loop_header.is_some() && !self.merges.contains(merge_value);
            if is_changed_by_loop || must_forget(terms, merge_value.value, loop_header) {
                inexact_merges.push(merge_value.merge);
            } else {
                exact_merges.push(*merge_value);
            }
        }
        // A merge whose exact value is not kept still keeps the set of its possible values.
        let mut new_facts = Vec::new();
        for &atom in wanted {
            if inexact_merges.contains(&containing_value(terms, atom)) {
                let values = next.stable_values(terms, atom, &incoming);
                if !values.is_empty() && values != IntegerSet::all() {
                    new_facts.push((atom, values));
                }
            }
        }

        next.merges.retain(|merge_value| !must_forget(terms, merge_value.merge, loop_header));
        next.merges.extend(exact_merges);
        next.merges.sort_unstable();
        next.facts.sets.retain(|term, _| !must_forget(terms, *term, loop_header));
        next.facts.sets.extend(new_facts);
        Some(next)
    }

    /// Returns the values that a branch gives to those merges of its target that the wanted atoms depend on.
    fn incoming_merges(
        &self,
        terms: &mut TermTable,
        branch: &ConditionalBranch,
        wanted: &[Term],
    ) -> Vec<MergeValue> {
        let needed = merges_inside(terms, wanted);
        let mut incoming = Vec::new();
        for &MergeValue { merge, value } in &branch.merges {
            if needed.contains(&merge) {
                incoming.push(MergeValue { merge, value: terms.substitute(value, &self.merges) });
            }
        }
        incoming
    }

    /// Returns a set that contains the atom's value after `incoming` is applied, and that settles in a loop.
    fn stable_values(&self, terms: &mut TermTable, atom: Term, incoming: &[MergeValue]) -> IntegerSet {
        let value = terms.substitute(atom, incoming);
        if terms.is_too_complex(value) {
            IntegerSet::all()
        } else if has_arithmetic(terms, value) {
            // The known facts would give a counter a new set in every iteration, so only the types are used.
            KnownFacts::default().possible_values(terms, value)
        } else {
            self.facts.possible_values(terms, value)
        }
    }

    /// Forgets everything except what concerns the first `max_atoms` wanted atoms about which anything is known.
    pub fn keep_only_wanted(&mut self, terms: &mut TermTable, wanted: &[Term], max_atoms: usize) {
        budget::spend(self.facts.copy_cost() + wanted.len());
        let atoms_with_facts = self.facts.sets.keys().flat_map(|term| terms.atoms(*term)).collect_vec();
        let mut kept_atoms = Vec::new();
        // These are the atoms of the kept atoms' values, once the known merges are filled in.
        let mut value_atoms = Vec::new();
        for &atom in wanted {
            let value = terms.substitute(atom, &self.merges);
            if kept_atoms.len() < max_atoms && (value != atom || atoms_with_facts.contains(&atom)) {
                kept_atoms.push(atom);
                terms.collect_atoms(value, &mut value_atoms);
            }
        }
        let kept_merges = merges_inside(terms, &kept_atoms);
        self.merges.retain(|merge_value| kept_merges.contains(&merge_value.merge));
        self.facts.sets.retain(|term, _| terms.atoms(*term).iter().all(|atom| value_atoms.contains(atom)));
    }
}

/// Returns whether knowledge about a term is lost on a branch. `loop_header` is the target if the branch closes a loop.
///
/// A term that gets its value inside the loop stands for a new value in the next iteration.
fn must_forget(terms: &TermTable, term: Term, loop_header: Option<usize>) -> bool {
    let is_made_in_loop =
        loop_header.is_some_and(|header| terms.defined_at(term) >= ProgramPoint::entering(header));
    is_made_in_loop || terms.is_too_complex(term)
}

/// Returns the outermost value that an atom is a part or a property of. That may be the atom itself.
fn containing_value(terms: &TermTable, atom: Term) -> Term {
    match terms[atom] {
        TermKind::Part(whole, _) | TermKind::Property(_, whole) => containing_value(terms, whole),
        _ => atom,
    }
}

/// Returns whether a term is computed by arithmetic. Arithmetic inside a condition does not count.
fn has_arithmetic(terms: &TermTable, term: Term) -> bool {
    match &terms[term] {
        TermKind::Arithmetic(..) => true,
        TermKind::IsIn(..) => false,
        kind => kind.is_computed() && kind.children().into_iter().any(|child| has_arithmetic(terms, child)),
    }
}

/// Returns the merges that occur in any of `roots`.
fn merges_inside(terms: &TermTable, roots: &[Term]) -> Vec<Term> {
    let mut pending = roots.iter().copied().filter(|term| terms.contains_merge(*term)).collect_vec();
    let mut seen = FxHashSet::default();
    while let Some(term) = pending.pop() {
        budget::spend(1);
        if terms.contains_merge(term) && seen.insert(term) {
            pending.extend(terms[term].children());
        }
    }
    seen.into_iter().filter(|term| matches!(terms[*term], TermKind::Merge(..))).collect()
}
