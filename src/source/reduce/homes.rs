//! Which block each stretch of source belongs to.
//!
//! Regions say so, except around guards. rustc gives the end of a guard, and the matched value, to blocks
//! inside the arm, and compiles a guard once for each alternative of the pattern.

use super::Reason;
use super::topology::{Topology, reach};
use crate::compiler::{BlockId, Extent, Position, Region};
use crate::source::syntax::{Decision, Guard, Item, MacroCall};
use rustc_hash::FxHashSet;
use std::ops::Range;

pub struct Homes {
    /// In source order.
    pub regions: Vec<(Extent, BlockId)>,
    /// Blocks that test one guard, each with the block that stands for them all.
    pub copies: Vec<(BlockId, BlockId)>,
    /// Where rustc counts the return, whatever code ends there.
    last_character: Position,
}

impl Homes {
    pub fn of(item: &Item, regions: &[Region], topology: &Topology) -> Result<Homes, Reason> {
        let regions = regions.iter().filter_map(|region| Some((region.extent, region.block?))).collect();
        let mut homes =
            Homes { regions, copies: Vec::new(), last_character: item.body.last_character().start };
        for call in item.constructs.calls.iter().filter(|call| call.has_guard) {
            homes.lift_guarded_macro(call, topology);
        }
        // Inner matches first, so that the body of each arm is in order before its guard is.
        for decision in item.constructs.decisions.iter().rev() {
            if let Some(guard) = decision.guard {
                homes.settle_guard(decision, guard, topology)?;
            }
        }
        Ok(homes)
    }

    fn indices_in(&self, extent: Extent) -> Range<usize> {
        let first_from = |position| self.regions.partition_point(|(region, _)| region.start < position);
        let start = first_from(extent.start);
        start..first_from(extent.end.min(self.last_character)).max(start)
    }

    /// The blocks of the regions that start in `extent`.
    pub fn blocks_in(&self, extent: Extent) -> impl Iterator<Item = BlockId> {
        self.regions[self.indices_in(extent)].iter().map(|(_, block)| *block)
    }

    /// The block in which the code of `extent` begins.
    pub fn entry(&self, extent: Extent, topology: &Topology) -> Option<BlockId> {
        topology.common_dominator(self.blocks_in(extent))
    }

    /// In `matches!(value, pattern if guard)` every region may lie past the test of the pattern. The call
    /// begins where a failed pattern and a failed guard part ways.
    fn lift_guarded_macro(&mut self, call: &MacroCall, topology: &Topology) {
        let Some(guard) = self.entry(call.extent, topology) else { return };
        let next_join = |start: BlockId| {
            let onward = |block: &BlockId| topology.successors(*block).first().copied();
            let mut run = std::iter::successors(Some(start), onward).take(topology.blocks.len());
            run.find(|block| topology.predecessors(*block).len() > 1)
        };
        let forks = topology
            .successors(guard)
            .iter()
            .filter_map(|side| topology.dominators(next_join(*side)?).nth(1));
        let entry = forks
            .filter(|fork| topology.rank(*fork) < topology.rank(guard))
            .max_by_key(|fork| topology.rank(*fork));
        let indices = self.indices_in(call.extent);
        let is_shared =
            |(index, (_, block)): (usize, &(Extent, BlockId))| *block == guard && index < indices.start;
        let entry = entry.filter(|_| !self.regions.iter().enumerate().any(is_shared)).unwrap_or(guard);
        self.regions[indices].iter_mut().for_each(|(_, block)| *block = entry);
    }

    /// Moves the regions of a guard's last operand to the block that tests it.
    fn settle_guard(&mut self, operand: &Decision, guard: Guard, topology: &Topology) -> Result<(), Reason> {
        let Some(body) = self.entry(guard.body, topology).or_else(|| self.blocks_in(operand.subject).last())
        else {
            return Ok(());
        };
        let forward_predecessors = |block| {
            topology
                .predecessors(block)
                .iter()
                .copied()
                .filter(move |from| !topology.closes_loop(*from, block))
        };
        let (mut passed, mut tests) = (vec![body], Vec::new());
        let mut waiting: Vec<_> = forward_predecessors(body).collect();
        while let Some(block) = waiting.pop() {
            if topology.successors(block).len() > 1 {
                tests.push(block);
            } else {
                passed.push(block);
                waiting.extend(forward_predecessors(block));
            }
        }
        let earlier_operands: FxHashSet<_> = match guard.is_sole_operand {
            true => FxHashSet::default(),
            false => self.blocks_in(Extent { start: guard.head.start, end: operand.subject.start }).collect(),
        };
        tests.retain(|test| !earlier_operands.contains(test));
        tests.sort_by_key(|test| topology.rank(*test));

        let own_block = self.blocks_in(operand.subject).filter(|block| !passed.contains(block)).last();
        let Some(test) = own_block.or(tests.first().copied()) else { return Ok(()) };
        if guard.has_alternatives && tests.len() > 1 {
            let is_simple = guard.is_sole_operand
                && self
                    .blocks_in(operand.subject)
                    .all(|block| passed.contains(&block) || tests.contains(&block));
            if !is_simple || self.lead_to_each_other(&tests, topology) {
                let line = operand.subject.start.line;
                return Err(format!(
                    "rustc counts the guard at line {line} for only one alternative of its pattern"
                ));
            }
            self.copies.extend(tests.iter().map(|copy| (*copy, test)));
        }
        let indices = self.indices_in(guard.head);
        self.regions[indices]
            .iter_mut()
            .filter(|(_, block)| passed.contains(block))
            .for_each(|(_, block)| *block = test);
        for (_, block) in &mut self.regions {
            if guard.has_alternatives && tests.contains(block) {
                *block = test;
            }
        }
        Ok(())
    }

    /// Alternatives that overlap have the guard tried for one after the other.
    fn lead_to_each_other(&self, tests: &[BlockId], topology: &Topology) -> bool {
        let last = tests.iter().map(|test| topology.rank(*test)).max().unwrap_or(0);
        let is_header =
            |block| topology.predecessors(block).iter().any(|from| topology.closes_loop(*from, block));
        let onward = |block| {
            if topology.rank(block) > last || is_header(block) { &[] } else { topology.successors(block) }
        };
        let reached = reach(tests.iter().flat_map(|test| topology.successors(*test)).copied(), onward);
        tests.iter().any(|test| reached.contains(test))
    }
}
