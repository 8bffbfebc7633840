//! What one way through a function has settled, as far as later decisions care.

use super::facts::Facts;
use crate::feasibility::budget;
use crate::feasibility::values::{Branch, Node, Ranges, Term, Terms, Time};
use itertools::Itertools;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct State {
    /// The value of each of some merges, in terms of no other that is listed. In order.
    merges: Vec<(Term, Term)>,
    facts: Facts,
}

impl State {
    pub fn fact_count(&self) -> usize {
        self.facts.0.len()
    }

    /// The state after a branch, if it can be taken. `wanted` is for the branch's target.
    pub fn follow(
        &self,
        terms: &mut Terms,
        branch: &Branch,
        closes_loop: bool,
        wanted: &[Term],
    ) -> Option<State> {
        budget::spend(self.merges.len() + self.facts.size() + wanted.len() + branch.merges.len());
        let mut next = self.clone();
        if let Some((tested, set)) = &branch.test {
            let tested = terms.substitute(*tested, &self.merges);
            (terms.is_heavy(tested) || next.facts.assume(terms, tested, set)).then_some(())?;
        }
        let needed = merges_in(terms, wanted);
        let brought = branch.merges.iter().filter(|(merge, _)| needed.contains(merge));
        let brought =
            brought.map(|&(merge, value)| (merge, terms.substitute(value, &self.merges))).collect_vec();
        let made_again = if closes_loop { Some(Time::entering(branch.to)) } else { None };
        let is_lost = |terms: &Terms, term: Term| {
            made_again.is_some_and(|time| terms.time(term) >= time) || terms.is_heavy(term)
        };

        // A value that an iteration changes keeps only its range, or each iteration would have a state of its own.
        let is_kept =
            |pair: &(Term, Term)| !is_lost(terms, pair.1) && (!closes_loop || self.merges.contains(pair));
        let (kept, lost): (Vec<_>, Vec<_>) = brought.iter().copied().partition(is_kept);
        let ranges = wanted.iter().filter(|atom| matches!(owner(terms, **atom), merge if lost.iter().any(|(own, _): &(Term, Term)| *own == merge))).copied().collect_vec();
        let ranges =
            ranges.into_iter().map(|atom| (atom, next.lasting_range(terms, atom, &brought))).collect_vec();

        next.merges.retain(|(merge, _)| !is_lost(terms, *merge));
        next.facts.0.retain(|term, _| !is_lost(terms, *term));
        next.merges.extend(kept);
        next.merges.sort_unstable();
        next.facts
            .0
            .extend(ranges.into_iter().filter(|(_, range)| !range.is_empty() && *range != Ranges::all()));
        Some(next)
    }

    /// A counter's range goes by the types alone, or it would never stop changing.
    fn lasting_range(&self, terms: &mut Terms, atom: Term, brought: &[(Term, Term)]) -> Ranges {
        let value = terms.substitute(atom, brought);
        match () {
            () if terms.is_heavy(value) => Ranges::all(),
            () if has_arithmetic(terms, value) => Facts::default().range(terms, value),
            () => self.facts.range(terms, value),
        }
    }

    /// Forgets all but what bears on the first `most` of the wanted atoms about which anything is known.
    pub fn narrow_to(&mut self, terms: &mut Terms, wanted: &[Term], most: usize) {
        budget::spend(self.facts.size() + wanted.len());
        let of = |terms: &Terms, term: Term| {
            let mut atoms = Vec::new();
            terms.atoms(term, &mut atoms);
            atoms
        };
        let known: Vec<Term> = self.facts.0.keys().flat_map(|term| of(terms, *term)).collect();
        let (mut kept, mut atoms) = (Vec::new(), Vec::new());
        for &atom in wanted {
            let value = terms.substitute(atom, &self.merges);
            if kept.len() < most && (value != atom || known.contains(&atom)) {
                kept.push(atom);
                terms.atoms(value, &mut atoms);
            }
        }
        let merges = merges_in(terms, &kept);
        self.merges.retain(|(merge, _)| merges.contains(merge));
        self.facts.0.retain(|term, _| of(terms, *term).iter().all(|atom| atoms.contains(atom)));
    }
}

/// The value that an atom is a part or a view of.
fn owner(terms: &Terms, atom: Term) -> Term {
    if let Node::Part(whole, _) | Node::View(_, whole) = terms[atom] { owner(terms, whole) } else { atom }
}

fn has_arithmetic(terms: &Terms, term: Term) -> bool {
    match &terms[term] {
        Node::Arithmetic(..) => true,
        Node::IsIn(..) => false,
        node => node.is_computed() && node.children().into_iter().any(|child| has_arithmetic(terms, child)),
    }
}

fn merges_in(terms: &Terms, roots: &[Term]) -> Vec<Term> {
    let mut waiting = roots.iter().copied().filter(|term| terms.has_merge(*term)).collect_vec();
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some(term) = waiting.pop() {
        budget::spend(1);
        if terms.has_merge(term) && seen.insert(term) {
            waiting.extend(terms[term].children());
        }
    }
    seen.into_iter().filter(|term| matches!(terms[*term], Node::Merge(..))).collect()
}
