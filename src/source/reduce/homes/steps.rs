//! rustc tests a nested pattern in several steps, and gives the matched value's region to the last step that reads the
//! value. This moves the region to the first step.

use super::RegionHomes;
use crate::compiler::BlockId;
use crate::model::{DecisionKind, Extent, Position};
use crate::source::reduce::topology::Topology;
use crate::source::syntax::{Decision, Item, MacroCall};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// How many blocks of a straight run are compared when two steps are tested for a common target.
const STRAIGHT_RUN_LIMIT: usize = 4;

impl RegionHomes {
    /// In `matches!(value, Some(None))` every region lies past the first step of the pattern.
    pub(super) fn lift_macro(&mut self, call: &MacroCall, topology: &Topology) {
        let Some(entry) = self.entry(call.extent, topology) else { return };
        if self.blocks_in(call.name_at).contains(&entry) || self.has_code_before(entry, call.extent.start) {
            return;
        }
        let first = self.first_step(entry, call.extent.start, |_, _| true, topology);
        let indices = self.indices_in(call.extent);
        for (_, block) in &mut self.regions[indices] {
            if *block == entry {
                *block = first;
            }
        }
    }

    /// Moves the region of the value that `decision` matches.
    pub(super) fn lift_subject(&mut self, decision: &Decision, item: &Item, topology: &Topology) {
        let Some(index) =
            self.indices_in(decision.subject).find(|index| self.regions[*index].0 == decision.subject)
        else {
            return;
        };
        let step = self.regions[index].1;
        if decision.kind == DecisionKind::Arm {
            let arms = decision.branches.iter().filter_map(|branch| self.entry(branch.landing?, topology));
            self.regions[index].1 = topology.common_dominator(arms.chain([step])).unwrap_or(step);
        } else if decision.has_steps {
            let [matched, failed] =
                [0, 1].map(|side| self.entry(decision.branches.get(side)?.landing?, topology));
            let start = decision.branches[0].at.start;
            // A step that only picks among alternatives cannot fail, so it is not the first.
            let can_fail = |step: &BlockId| match matched {
                Some(matched) => topology.can_avoid(*step, matched),
                None => failed.is_none_or(|failed| topology.dominates(*step, failed)),
            };
            let step = topology.dominators(step).find(can_fail).unwrap_or(step);
            let may_climb = |step, parent| {
                !self.evaluates(step, decision, topology)
                    && self.follows_earlier_operands(parent, decision, item, topology)
            };
            self.regions[index].1 = self.first_step(step, start, may_climb, topology);
        }
    }

    /// Whether a block works out the value that a pattern tests. A later step calls only to compare a string.
    fn evaluates(&self, block: BlockId, test: &Decision, topology: &Topology) -> bool {
        let pattern = Extent { start: test.branches[0].at.start, end: test.subject.start };
        let parts = &self.regions[self.indices_in(test.subject)];
        parts.iter().any(|(region, home)| *home == block && *region != test.subject)
            || topology.blocks[block.0].calls && !self.blocks_in(pattern).contains(&block)
    }

    /// Whether a block lies past the tests of the operands before this one in its condition.
    fn follows_earlier_operands(
        &self,
        block: BlockId,
        operand: &Decision,
        item: &Item,
        topology: &Topology,
    ) -> bool {
        let before = Extent { start: operand.whole.start, end: operand.branches[0].at.start };
        // The test of a `matches!` has no region, but no way leads around that test.
        let plain = item.constructs.decisions.iter().filter(|other| {
            other.whole == operand.whole && before.encloses(other.subject) && !other.has_steps
        });
        self.blocks_in(before).all(|earlier| !topology.dominates(block, earlier))
            && plain
                .filter_map(|other| self.entry(other.subject, topology))
                .all(|entry| topology.can_avoid(entry, block))
    }

    /// Climbs from a later step of a pattern to its first. Steps of one pattern fail over to the same blocks.
    /// The climb ends at code from before `start`, and where `may_climb` refuses a step and its parent.
    fn first_step(
        &self,
        mut step: BlockId,
        start: Position,
        may_climb: impl Fn(BlockId, BlockId) -> bool,
        topology: &Topology,
    ) -> BlockId {
        while !self.has_code_before(step, start)
            && let Some(parent) = topology.dominators(step).nth(1)
            && topology.successors(step).len() > 1
            && self.shares_target_with_parent(step, parent, topology)
            && may_climb(step, parent)
        {
            step = parent;
        }
        step
    }

    fn has_code_before(&self, block: BlockId, position: Position) -> bool {
        self.regions.iter().any(|(region, home)| *home == block && region.start < position)
    }

    /// Whether another side of `parent` leads to a block that `step` also leads to.
    fn shares_target_with_parent(&self, step: BlockId, parent: BlockId, topology: &Topology) -> bool {
        let targets = self.step_targets(step, topology);
        let mut other_sides = topology.successors(parent).iter().filter(|side| **side != step);
        other_sides.any(|side| {
            targets.iter().flat_map(|target| straight_run(*target, topology)).contains(side)
                || topology.successors(*side).len() > 1
                    && !self.step_targets(*side, topology).is_disjoint(&targets)
        })
    }

    /// Returns the blocks that `step` leads to, either directly or through further steps that have no region.
    fn step_targets(&self, step: BlockId, topology: &Topology) -> FxHashSet<BlockId> {
        topology.reach_until(topology.successors(step).iter().copied(), |block| {
            topology.successors(block).len() < 2 || self.regions.iter().any(|(_, home)| *home == block)
        })
    }
}

/// Returns `start` and the blocks that follow it without a branch.
fn straight_run(start: BlockId, topology: &Topology) -> impl Iterator<Item = BlockId> {
    let run = std::iter::successors(Some(start), |block| match topology.successors(*block) {
        [next] => Some(*next),
        _ => None,
    });
    run.take(STRAIGHT_RUN_LIMIT)
}
