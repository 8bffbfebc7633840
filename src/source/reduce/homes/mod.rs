//! Finds the block that each region of the source belongs to, which is called the region's home.
//!
//! Regions say so, except around patterns. rustc gives a matched value to the last step that reads it, and
//! the end of a guard to the arm. It also compiles a guard once for each alternative of the pattern.

mod probes;
mod steps;

use super::guards::{GuardCopies, GuardedArm};
use super::topology::Topology;
use crate::compiler::{BlockId, Exit, Region};
use crate::model::{Extent, Position, UnmeasuredReason};
use crate::source::syntax::{Decision, Guard, Item, MacroCall};
use std::ops::Range;

pub struct RegionHomes {
    /// Each region with its home, in source order.
    pub regions: Vec<(Extent, BlockId)>,
    pub copies: GuardCopies,
    /// Where the regions of the author's code end. rustc counts the return at the body's last character,
    /// whatever construct that belongs to.
    end: Position,
}

impl RegionHomes {
    /// Finds the homes in a body that rustc's own counters count.
    pub fn from_counters(
        item: &Item,
        regions: &[Region],
        topology: &Topology,
    ) -> Result<RegionHomes, UnmeasuredReason> {
        let regions: Vec<_> =
            regions.iter().filter_map(|region| Some((region.extent, region.block?))).collect();
        let last_character = item.body.last_character();
        let ends_in_return = regions.last().is_some_and(|(region, block)| {
            *region == last_character && topology.blocks[block.0].exit == Some(Exit::Return)
        });
        let end = if ends_in_return { last_character.start } else { last_character.end };
        let mut homes = RegionHomes { regions, copies: GuardCopies::default(), end };
        for call in &item.constructs.calls {
            homes.drop_stray_name(call, item);
            homes.lift_macro(call, topology);
        }
        // Inner constructs come first, so that the body of each arm is in order before its guard and its match are.
        for decision in item.constructs.decisions.iter().rev() {
            homes.lift_subject(decision, item, topology);
            if let Some(guard) = decision.guard {
                homes.settle_guard(decision, guard, topology)?;
            }
        }
        Ok(homes)
    }

    /// Returns the indices of the regions that start in `extent`.
    fn indices_in(&self, extent: Extent) -> Range<usize> {
        let start = self.regions.partition_point(|(region, _)| region.start < extent.start);
        let end = self.regions.partition_point(|(region, _)| region.start < extent.end.min(self.end));
        start..end.max(start)
    }

    /// The blocks of the regions that start in `extent`.
    pub fn blocks_in(&self, extent: Extent) -> impl Iterator<Item = BlockId> {
        self.regions[self.indices_in(extent)].iter().map(|(_, block)| *block)
    }

    /// The block in which the code of `extent` begins.
    pub fn entry(&self, extent: Extent, topology: &Topology) -> Option<BlockId> {
        topology.common_dominator(self.blocks_in(extent))
    }

    /// Drops the region of a macro's name in a guard that has copies, as rustc gives the name to another copy than
    /// the arguments.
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
    fn settle_guard(
        &mut self,
        operand: &Decision,
        guard: Guard,
        topology: &Topology,
    ) -> Result<(), UnmeasuredReason> {
        let body = self.entry(guard.body, topology).or_else(|| self.blocks_in(operand.subject).last());
        let Some(body) = body else { return Ok(()) };
        let arm = GuardedArm::new(body, topology);
        let guard_blocks = self.blocks_in(guard.condition).filter(|block| !arm.has_passed(*block));
        let start = topology.common_dominator(guard_blocks);
        let Some(last_test) = arm.last_test(start) else { return Ok(()) };
        let has_own_block = self.blocks_in(operand.subject).any(|block| !arm.has_passed(block));
        let last_character = guard.condition.last_character().start;
        let error_side = if guard.ends_in_question { arm.other_side_before(last_test) } else { None };
        self.regions.retain_mut(|(region, block)| {
            let is_misplaced = guard.head.contains(region.start) && arm.has_passed(*block);
            match error_side {
                _ if !is_misplaced => {}
                Some(error_side) if region.start == last_character => *block = error_side,
                _ if has_own_block => return false,
                _ => *block = last_test,
            }
            true
        });
        if guard.has_alternatives {
            let counted = self.blocks_in(guard.condition).collect();
            let Some(copies) = arm.copies(start.unwrap_or(last_test), &counted) else {
                return Err(UnmeasuredReason::RepeatedGuard { line: operand.subject.start.line });
            };
            for (_, block) in &mut self.regions {
                if let Some(original) = copies.get(block) {
                    *block = *original;
                }
            }
            self.copies.extend(copies);
        }
        Ok(())
    }
}
