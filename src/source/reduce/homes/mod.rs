//! Which block each stretch of source belongs to.
//!
//! Regions say so, except around patterns. rustc gives a matched value to the last step that reads it, and
//! the end of a guard to the arm. It also compiles a guard once for each alternative of the pattern.

mod probes;
mod steps;

use super::guards::{GuardCopies, GuardedArm};
use super::topology::Topology;
use crate::compiler::{BlockId, Exit, Region};
use crate::model::Reason;
use crate::model::{Extent, Position};
use crate::source::syntax::{Decision, Guard, Item, MacroCall};
use std::ops::Range;

pub struct RegionHomes {
    /// In source order.
    pub regions: Vec<(Extent, BlockId)>,
    /// Blocks of a guard, each with the block of the copy that stands for them all.
    pub copies: GuardCopies,
    /// Where the regions of the author's code end. rustc counts the return at the body's last character,
    /// whatever construct that belongs to.
    end: Position,
}

impl RegionHomes {
    pub fn of(item: &Item, regions: &[Region], topology: &Topology) -> Result<RegionHomes, Reason> {
        let regions: Vec<_> =
            regions.iter().filter_map(|region| Some((region.extent, region.block?))).collect();
        let last = item.body.last_character();
        let is_return = |(region, block): &(Extent, BlockId)| {
            *region == last && topology.blocks[block.0].exit == Some(Exit::Return)
        };
        let end = if regions.last().is_some_and(is_return) { last.start } else { last.end };
        let mut homes = RegionHomes { regions, copies: GuardCopies::default(), end };
        for call in &item.constructs.calls {
            homes.drop_stray_name(call, item);
            homes.lift_macro(call, topology);
        }
        // Inner constructs first, so that the body of each arm is in order before its guard and its match are.
        for decision in item.constructs.decisions.iter().rev() {
            homes.lift_subject(decision, item, topology);
            if let Some(guard) = decision.guard {
                homes.settle_guard(decision, guard, topology)?;
            }
        }
        Ok(homes)
    }

    fn indices_in(&self, extent: Extent) -> Range<usize> {
        let first_from = |position| self.regions.partition_point(|(region, _)| region.start < position);
        let start = first_from(extent.start);
        start..first_from(extent.end.min(self.end)).max(start)
    }

    /// The blocks of the regions that start in `extent`.
    pub fn blocks_in(&self, extent: Extent) -> impl Iterator<Item = BlockId> {
        self.regions[self.indices_in(extent)].iter().map(|(_, block)| *block)
    }

    /// The block in which the code of `extent` begins.
    pub fn entry(&self, extent: Extent, topology: &Topology) -> Option<BlockId> {
        topology.common_dominator(self.blocks_in(extent))
    }

    fn move_regions(&mut self, extent: Extent, new_home: impl Fn(BlockId) -> BlockId) {
        let indices = self.indices_in(extent);
        self.regions[indices].iter_mut().for_each(|(_, block)| *block = new_home(*block));
    }

    /// Among the copies of a guard, a macro's name and its arguments go to different ones.
    fn drop_stray_name(&mut self, call: &MacroCall, item: &Item) {
        let mut guards = item.constructs.decisions.iter().filter_map(|decision| decision.guard);
        let arguments = Extent { start: call.name_at.end, end: call.extent.last_character().start };
        if self.blocks_in(arguments).next().is_some()
            && guards.any(|guard| guard.has_alternatives && guard.condition.encloses(call.extent))
        {
            self.regions.drain(self.indices_in(call.name_at));
        }
    }

    /// Moves the regions of a guard's last operand to the block that tests it, and finds the guard's copies.
    fn settle_guard(&mut self, operand: &Decision, guard: Guard, topology: &Topology) -> Result<(), Reason> {
        let Some(body) = self.entry(guard.body, topology).or_else(|| self.blocks_in(operand.subject).last())
        else {
            return Ok(());
        };
        let arm = GuardedArm::of(body, topology);
        let start = topology
            .common_dominator(self.blocks_in(guard.condition).filter(|block| !arm.has_passed(*block)));
        let Some(last_test) = arm.last_test(start) else { return Ok(()) };
        let has_own_block = self.blocks_in(operand.subject).any(|block| !arm.has_passed(block));
        let end = guard.condition.last_character().start;
        let error = arm.other_side_before(last_test).filter(|_| guard.ends_in_question);
        self.regions.retain_mut(|(region, block)| {
            let is_misplaced = guard.head.contains(region.start) && arm.has_passed(*block);
            let home = error.filter(|_| region.start == end).or((!has_own_block).then_some(last_test));
            *block = home.filter(|_| is_misplaced).unwrap_or(*block);
            !is_misplaced || home.is_some()
        });
        if guard.has_alternatives {
            let line = operand.subject.start.line;
            let copies = arm.copies(start.unwrap_or(last_test), &self.blocks_in(guard.condition).collect());
            let copies = copies.ok_or(format!(
                "the guard at line {line} may run once for each alternative of its pattern"
            ))?;
            self.regions
                .iter_mut()
                .for_each(|(_, block)| *block = copies.get(block).copied().unwrap_or(*block));
            self.copies.extend(copies);
        }
        Ok(())
    }
}
