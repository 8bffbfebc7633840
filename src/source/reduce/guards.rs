//! The blocks of a match guard, found from the arm that it protects.

use super::topology::{Topology, reach};
use crate::compiler::BlockId;
use rustc_hash::{FxHashMap, FxHashSet};

/// Each block of a second copy, with its twin in the first.
pub type GuardCopies = FxHashMap<BlockId, BlockId>;

pub struct GuardedArm<'a> {
    topology: &'a Topology<'a>,
    body: BlockId,
    /// The body, and the blocks that lead straight to it once the guard holds.
    passed: Vec<BlockId>,
    /// The blocks that branch to those.
    tests: Vec<BlockId>,
}

impl<'a> GuardedArm<'a> {
    pub fn of(body: BlockId, topology: &'a Topology<'a>) -> Self {
        let mut arm = GuardedArm { topology, body, passed: vec![body], tests: Vec::new() };
        let mut waiting: Vec<_> = topology.forward_predecessors(body).collect();
        while let Some(block) = waiting.pop() {
            if topology.successors(block).len() > 1 {
                arm.tests.push(block);
            } else {
                arm.passed.push(block);
                waiting.extend(topology.forward_predecessors(block));
            }
        }
        arm
    }

    pub fn has_passed(&self, block: BlockId) -> bool {
        self.passed.contains(&block)
    }

    /// The block that tests the last operand, in the copy that begins at `start`.
    pub fn last_test(&self, start: Option<BlockId>) -> Option<BlockId> {
        let is_in_copy = |test: &BlockId| start.is_none_or(|start| self.topology.dominates(start, *test));
        self.tests.iter().copied().filter(is_in_copy).max_by_key(|test| self.topology.rank(*test))
    }

    /// Where control goes if it does not come to `test`.
    pub fn other_side_before(&self, test: BlockId) -> Option<BlockId> {
        let [before] = self.topology.predecessors(test) else { return None };
        self.topology.successors(*before).iter().copied().find(|side| *side != test)
    }

    /// The other copies of the guard that begins at `start` and has regions in `counted`. None if one may run
    /// after another has failed, as when alternatives overlap.
    pub fn copies(&self, start: BlockId, counted: &FxHashSet<BlockId>) -> Option<GuardCopies> {
        let topology = self.topology;
        let fork = topology.common_dominator([start, self.body])?;
        let mut ancestors = FxHashSet::default();
        let mut waiting = vec![self.body];
        while let Some(block) = waiting.pop() {
            if ancestors.insert(block) && block != fork {
                waiting.extend(topology.forward_predecessors(block));
            }
        }
        let is_original = |block: BlockId| {
            block != self.body
                && (ancestors.contains(&block) || counted.contains(&block))
                && topology.dominates(start, block)
        };
        let others = ancestors.iter().filter(|block| !is_original(**block));
        let copies: Vec<_> =
            others.filter_map(|other| Some((*other, self.twins(*other, start, &is_original)?))).collect();

        let starts: Vec<_> = copies.iter().map(|(other, _)| *other).chain([start]).collect();
        let onward = |block| {
            if block != fork && block != self.body && ancestors.contains(&block) {
                topology.successors(block)
            } else {
                &[]
            }
        };
        let later = reach(starts.iter().flat_map(|start| topology.successors(*start)).copied(), onward);
        let twins: GuardCopies = copies.into_iter().flat_map(|(_, twins)| twins).collect();
        let is_whole = self.tests.iter().all(|test| is_original(*test) || twins.contains_key(test));
        (is_whole && (starts.len() == 1 || !starts.iter().any(|start| later.contains(start))))
            .then_some(twins)
    }

    /// Walks two blocks in step. They are copies if they branch alike and reach the body together.
    fn twins(&self, other: BlockId, start: BlockId, is_original: &dyn Fn(BlockId) -> bool) -> Option<GuardCopies> {
        let mut twins = GuardCopies::default();
        let mut waiting = vec![(other, start)];
        while let Some((copy, original)) = waiting.pop() {
            if self.has_passed(copy) != self.has_passed(original) {
                return None;
            }
            if !is_original(original) || self.has_passed(original) || twins.insert(copy, original).is_some() {
                continue;
            }
            let (ours, theirs) = (self.topology.successors(copy), self.topology.successors(original));
            if ours.len() != theirs.len() || is_original(copy) {
                return None;
            }
            waiting.extend(ours.iter().copied().zip(theirs.iter().copied()));
        }
        Some(twins)
    }
}
