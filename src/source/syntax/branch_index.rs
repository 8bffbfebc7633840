//! Finds the construct in the source that an outcome of a graph stands for.

use super::{DecisionBranch, FileOutline, SourceDecision};
use crate::model::{Extent, Outcome};
use rustc_hash::FxHashMap;

/// The decisions of one file.
pub struct BranchIndex {
    pub decisions: Vec<SourceDecision>,
    /// The indices of a decision and of its branch, by the place at which the branch is reported.
    by_place: FxHashMap<Extent, Vec<(usize, usize)>>,
}

impl BranchIndex {
    pub fn new(outline: &FileOutline) -> BranchIndex {
        let bodies = outline.functions.iter().map(|function| &function.constructs);
        let decisions = Vec::from_iter(
            bodies.chain([&outline.outside_functions]).flat_map(|body| &body.decisions).cloned(),
        );
        let mut by_place = FxHashMap::<_, Vec<_>>::default();
        for (decision_index, decision) in decisions.iter().enumerate() {
            for (branch_index, branch) in decision.branches.iter().enumerate() {
                by_place.entry(branch.at).or_default().push((decision_index, branch_index));
            }
        }
        BranchIndex { decisions, by_place }
    }

    /// Returns `None` for a branch that a macro makes. For either side of a `?`, it returns the side that goes on.
    pub fn find(&self, outcome: &Outcome) -> Option<(&SourceDecision, &DecisionBranch)> {
        for &(decision_index, branch_index) in self.by_place.get(&outcome.at)? {
            let decision = &self.decisions[decision_index];
            let branch = &decision.branches[branch_index];
            if decision.kind == outcome.kind && branch.answer == outcome.answer {
                return Some((decision, branch));
            }
        }
        None
    }
}
