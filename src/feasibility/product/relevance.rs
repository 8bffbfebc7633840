//! Finds the *wanted* atoms of each block, which are the atoms that later decisions test.
//!
//! Knowledge about any other atom rules out no branch, and would only make the product larger.

use crate::feasibility::budget;
use crate::feasibility::values::{ConditionGraph, ConditionalBranch, ProgramPoint, Term, TermTable};
use itertools::Itertools;

const MAX_WANTED_ATOMS: usize = 96;

/// This many passes find what a loop tests again in its next iteration, and in the one after that.
const PASSES_WITH_LOOPS: usize = 3;

/// Returns the atoms that are wanted at the start of each block. The atom that is tested soonest comes first.
///
/// Only the tests in the blocks that `includes_block` accepts are considered.
pub fn wanted_atoms(
    conditions: &mut ConditionGraph,
    includes_block: impl Fn(usize) -> bool,
) -> Vec<Vec<Term>> {
    let pass_count = if conditions.has_loop() { PASSES_WITH_LOOPS } else { 1 };
    let terms = &mut conditions.terms;
    let mut wanted: Vec<Vec<Term>> = vec![Vec::new(); conditions.branches.len()];
    for _ in 0..pass_count {
        for (block, branches) in conditions.branches.iter().enumerate().rev() {
            let mut atoms = Vec::new();
            // All branches of a decision test the same term.
            if let [first, _, ..] = &branches[..]
                && let Some(test) = &first.test
                && includes_block(block)
            {
                terms.collect_atoms(test.term, &mut atoms);
            }
            atoms.extend(wanted_by_successors(terms, branches, &wanted));
            let exists_at_start = |atom: &Term| terms.defined_at(*atom) <= ProgramPoint::entering(block);
            wanted[block] =
                atoms.into_iter().filter(exists_at_start).unique().take(MAX_WANTED_ATOMS).collect();
        }
    }
    wanted
}

/// Returns the atoms that the targets of `branches` want, with each merge replaced by the atoms of its value.
///
/// The targets' lists are interleaved, so that the first atom of each list comes before the second of any list.
fn wanted_by_successors(
    terms: &mut TermTable,
    branches: &[ConditionalBranch],
    wanted: &[Vec<Term>],
) -> Vec<Term> {
    let mut ranked_atoms = Vec::new();
    for branch in branches.iter().unique_by(|branch| branch.to) {
        budget::spend(1 + wanted[branch.to].len());
        for (rank, &wanted_atom) in wanted[branch.to].iter().enumerate() {
            let value = terms.substitute(wanted_atom, &branch.merges);
            ranked_atoms.extend(terms.atoms(value).into_iter().map(|atom| (rank, atom)));
        }
    }
    ranked_atoms.sort_by_key(|(rank, _)| *rank);
    ranked_atoms.into_iter().map(|(_, atom)| atom).collect()
}
