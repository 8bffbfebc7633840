//! The variables that each block may still read.

use crate::compiler::code::{Code, Place, Projection, Terminator};
use crate::feasibility::budget;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

/// For each block, as it is entered.
pub fn live_locals(code: &mut Code) -> Vec<FixedBitSet> {
    // A step handles many bits of a set at once.
    let steps_for_a_pass = code.blocks.len() * (1 + code.locals.len() / 512);
    budget::spend(steps_for_a_pass);
    let empty = FixedBitSet::with_capacity(code.locals.len());
    let (mut live, mut assigned) = (Vec::new(), Vec::new());
    for block in &mut code.blocks {
        let (mut reads, mut writes) = (empty.clone(), FxHashSet::default());
        let note = |place: &mut Place, is_assigned: bool| {
            let is_replaced = is_assigned && place.projections.is_empty();
            let indices = place
                .projections
                .iter()
                .filter_map(|step| if let Projection::Index(local) = step { Some(*local) } else { None });
            reads.extend(
                indices.chain((!is_replaced).then_some(place.local)).filter(|local| !writes.contains(local)),
            );
            writes.extend(is_replaced.then_some(place.local));
        };
        block.visit(note, |_| {});
        reads.extend(
            matches!(block.terminator, Terminator::Return)
                .then_some(0)
                .filter(|result| !writes.contains(result)),
        );
        live.push(reads);
        assigned.push(writes);
    }
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        budget::spend(steps_for_a_pass);
        for (index, block) in code.blocks.iter().enumerate().rev() {
            let mut later = empty.clone();
            block.terminator.targets().iter().for_each(|target| later.union_with(&live[*target]));
            assigned[index].iter().for_each(|local| later.remove(*local));
            has_grown |= !later.is_subset(&live[index]);
            live[index].union_with(&later);
        }
    }
    live
}
