//! The blocks of a match guard, found from the arm that it protects.

use super::topology::Topology;
use crate::compiler::BlockId;
use rustc_hash::{FxHashMap, FxHashSet};

/// rustc compiles a guard once for each alternative of its pattern. This maps each block of a later copy to its twin
/// in the first copy.
pub type GuardCopies = FxHashMap<BlockId, BlockId>;

/// A match arm that has a guard.
pub struct GuardedArm<'a> {
    topology: &'a Topology<'a>,
    body: BlockId,
    /// The body, and the blocks that lead straight to the body once the guard is true.
    passed: Vec<BlockId>,
    /// The blocks that branch to a block of `passed`.
    tests: Vec<BlockId>,
}

impl<'a> GuardedArm<'a> {
    pub fn new(body: BlockId, topology: &'a Topology<'a>) -> Self {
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

    /// Whether `block` runs only after the guard was found true.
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

    /// Finds the other copies of the guard that begins at `start` and has regions in the blocks `counted`.
    ///
    /// Returns `None` if one copy may run after another has failed, as happens when alternatives overlap.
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
        let mut starts = vec![start];
        let mut twins = GuardCopies::default();
        for &other in &ancestors {
            if !is_original(other)
                && let Some(copy) = self.twins(other, start, &is_original)
            {
                starts.push(other);
                twins.extend(copy);
            }
        }

        let after_starts = starts.iter().flat_map(|start| topology.successors(*start)).copied();
        let later_blocks = topology.reach_until(after_starts, |block| {
            block == fork || block == self.body || !ancestors.contains(&block)
        });
        let may_run_twice = starts.len() > 1 && starts.iter().any(|start| later_blocks.contains(start));
        let covers_all_tests = self.tests.iter().all(|test| is_original(*test) || twins.contains_key(test));
        if covers_all_tests && !may_run_twice { Some(twins) } else { None }
    }

    /// Walks from `other` and from `start` in step, and pairs the blocks that it meets. Returns `None` unless both
    /// walks branch alike and reach the body together.
    fn twins(
        &self,
        other: BlockId,
        start: BlockId,
        is_original: &dyn Fn(BlockId) -> bool,
    ) -> Option<GuardCopies> {
        let mut twins = GuardCopies::default();
        let mut waiting = vec![(other, start)];
        while let Some((copy, original)) = waiting.pop() {
            if self.has_passed(copy) != self.has_passed(original) {
                return None;
            }
            if !is_original(original) || self.has_passed(original) || twins.insert(copy, original).is_some() {
                continue;
            }
            let (copy_sides, original_sides) =
                (self.topology.successors(copy), self.topology.successors(original));
            if copy_sides.len() != original_sides.len() || is_original(copy) {
                return None;
            }
            waiting.extend(copy_sides.iter().copied().zip(original_sides.iter().copied()));
        }
        Some(twins)
    }
}
