//! Moves a matched value's region from a later step of its pattern to the first.

use super::RegionHomes;
use crate::compiler::BlockId;
use crate::model::{DecisionKind, Extent, Position};
use crate::source::reduce::topology::{Topology, reach};
use crate::source::syntax::{Decision, Item, MacroCall};
use itertools::Itertools;

impl RegionHomes {
    /// In `matches!(value, Some(None))` every region lies past the first step of the pattern.
    pub(super) fn lift_macro(&mut self, call: &MacroCall, topology: &Topology) {
        let Some(entry) = self.entry(call.extent, topology) else { return };
        let is_inside_call =
            |(region, block): &(Extent, BlockId)| *block != entry || region.start >= call.extent.start;
        if self.blocks_in(call.name_at).all(|block| block != entry) && self.regions.iter().all(is_inside_call)
        {
            let first = self.first_step(entry, call.extent.start, |_, _| true, topology);
            self.move_regions(call.extent, |block| if block == entry { first } else { block });
        }
    }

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
        // The test of a `matches!` has no region, but nothing leads round it.
        let is_plain = |other: &&Decision| {
            other.whole == operand.whole && before.encloses(other.subject) && !other.has_steps
        };
        let plain = item.constructs.decisions.iter().filter(is_plain);
        self.blocks_in(before).all(|earlier| !topology.dominates(block, earlier))
            && plain
                .filter_map(|other| self.entry(other.subject, topology))
                .all(|entry| topology.can_avoid(entry, block))
    }

    /// Climbs from a later step of a pattern to its first. Steps are known by leading to the same blocks.
    /// The climb ends at code from before `start`, and where `may_climb` refuses a step and its parent.
    fn first_step(
        &self,
        mut step: BlockId,
        start: Position,
        may_climb: impl Fn(BlockId, BlockId) -> bool,
        topology: &Topology,
    ) -> BlockId {
        let branches = |block| topology.successors(block).len() > 1;
        let is_bare_step = |block| branches(block) && self.regions.iter().all(|(_, home)| *home != block);
        let fan = |block| {
            let sides = topology.successors(block).iter().copied();
            reach(sides, |side| if is_bare_step(side) { topology.successors(side) } else { &[] })
        };
        let run_from = |block: BlockId| {
            let next =
                |block: &BlockId| if let [next] = topology.successors(*block) { Some(*next) } else { None };
            std::iter::successors(Some(block), next).take(4)
        };
        let has_earlier_code =
            |block| self.regions.iter().any(|(region, home)| *home == block && region.start < start);
        while let Some(parent) = topology.dominators(step).nth(1).filter(|_| !has_earlier_code(step)) {
            let ends = fan(step);
            let is_shared = |side: &BlockId| {
                ends.iter().flat_map(|end| run_from(*end)).contains(side)
                    || branches(*side) && !fan(*side).is_disjoint(&ends)
            };
            let mut other_sides = topology.successors(parent).iter().filter(|side| **side != step);
            if !(branches(step) && other_sides.any(is_shared) && may_climb(step, parent)) {
                break;
            }
            step = parent;
        }
        step
    }
}
