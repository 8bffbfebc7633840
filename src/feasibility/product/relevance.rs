//! The atoms that later decisions test. Knowing anything else would only split states for nothing.

use crate::feasibility::budget;
use crate::feasibility::values::{Conditions, Term, Time};
use itertools::Itertools;

const MOST_ATOMS: usize = 96;

/// Enough for what is tested again in the next iteration, and in the one after.
const PASSES: usize = 3;

/// For each block, the atoms that are wanted as it is entered, the one that is tested soonest first. Only
/// the tests of the blocks that matter count.
pub fn wanted_atoms(
    Conditions { terms, branches }: &mut Conditions,
    matters: impl Fn(usize) -> bool,
) -> Vec<Vec<Term>> {
    let has_loop = branches.iter().enumerate().any(|(from, own)| own.iter().any(|branch| branch.to <= from));
    let mut wanted: Vec<Vec<Term>> = vec![Vec::new(); branches.len()];
    for _ in 0..if has_loop { PASSES } else { 1 } {
        for (block, branches) in branches.iter().enumerate().rev() {
            let mut own = Vec::new();
            if let [first, _, ..] = &branches[..]
                && let Some((tested, _)) = first.test
                && matters(block)
            {
                terms.atoms(tested, &mut own);
            }
            let mut later = Vec::new();
            for branch in branches.iter().unique_by(|branch| branch.to) {
                budget::spend(1 + wanted[branch.to].len());
                for (soonness, &atom) in wanted[branch.to].iter().enumerate() {
                    let (value, mut atoms) = (terms.substitute(atom, &branch.merges), Vec::new());
                    terms.atoms(value, &mut atoms);
                    later.extend(atoms.into_iter().map(|atom| (soonness, atom)));
                }
            }
            later.sort_by_key(|(soonness, _)| *soonness);
            let all = own.into_iter().chain(later.into_iter().map(|(_, atom)| atom));
            wanted[block] = all
                .filter(|atom| terms.time(*atom) <= Time::entering(block))
                .unique()
                .take(MOST_ATOMS)
                .collect();
        }
    }
    wanted
}
