//! Finds the live locals of each block, which are those whose present value may still be read.

use crate::compiler::mir::statements::{
    BasicBlock, Local, MirBody, PlaceUse, Projection, RETURN_LOCAL, Terminator,
};
use crate::feasibility::budget;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

/// An operation on this many bits of a set counts as one step of the budget.
const LOCALS_PER_STEP: usize = 512;

/// What one block does with the locals.
struct LocalUses {
    read_before_overwritten: FixedBitSet,
    overwritten: FxHashSet<Local>,
}

impl LocalUses {
    fn find(block: &mut BasicBlock, local_count: usize) -> LocalUses {
        let mut uses = LocalUses {
            read_before_overwritten: FixedBitSet::with_capacity(local_count),
            overwritten: FxHashSet::default(),
        };
        block.visit_places(|place, place_use| {
            for projection in &place.projections {
                if let Projection::Index(index) = projection {
                    uses.note_read(*index);
                }
            }
            // A write to a part of a local keeps the other parts, so it counts as a read.
            if place_use == PlaceUse::Assigned && place.projections.is_empty() {
                uses.overwritten.insert(place.local);
            } else {
                uses.note_read(place.local);
            }
        });
        if matches!(block.terminator, Terminator::Return) {
            uses.note_read(RETURN_LOCAL);
        }
        uses
    }

    fn note_read(&mut self, local: Local) {
        if !self.overwritten.contains(&local) {
            self.read_before_overwritten.grow_and_insert(local);
        }
    }
}

/// Returns the locals that are live at the start of each block. The body is not changed.
pub fn live_locals(body: &mut MirBody) -> Vec<FixedBitSet> {
    let local_count = body.locals.len();
    let steps_per_pass = body.blocks.len() * (1 + local_count / LOCALS_PER_STEP);
    budget::spend(steps_per_pass);
    let mut live = Vec::new();
    let mut overwritten = Vec::new();
    for block in &mut body.blocks {
        let uses = LocalUses::find(block, local_count);
        live.push(uses.read_before_overwritten);
        overwritten.push(uses.overwritten);
    }

    let mut has_grown = true;
    while has_grown {
        has_grown = false;
        budget::spend(steps_per_pass);
        for (index, block) in body.blocks.iter().enumerate().rev() {
            let mut read_later = FixedBitSet::with_capacity(local_count);
            for target in block.terminator.targets() {
                read_later.union_with(&live[*target]);
            }
            for local in &overwritten[index] {
                read_later.remove(*local);
            }
            has_grown |= !read_later.is_subset(&live[index]);
            live[index].union_with(&read_later);
        }
    }
    live
}
