//! Makes the content of a `Box` a place like any other.
//!
//! In MIR, `*boxed` has become a cast of the box's private field to a raw pointer, followed by a dereference of that
//! pointer. The prover knows nothing about what lies behind a raw pointer. So this module turns the cast into a
//! unique borrow of the content.

use super::{MirBody, MirPlace, Operand, PointerKind, Projection, Rvalue};
use fixedbitset::FixedBitSet;

pub fn restore_derefs(body: &mut MirBody) {
    let content_pointers = replace_casts_with_borrows(body);
    if content_pointers.is_clear() {
        return;
    }
    for block in &mut body.blocks {
        // rustc casts the pointer again to check it for null. That cast must not count as giving the pointer away.
        for (_, value) in &mut block.assignments {
            if let Rvalue::Cast(Operand::Place(source), _) = value
                && source.projections.is_empty()
                && content_pointers.contains(source.local)
            {
                *value = Rvalue::Opaque(Vec::new());
            }
        }
        block.visit_places(|place, _| {
            if content_pointers.contains(place.local)
                && let Some(Projection::Deref(kind)) = place.projections.first_mut()
            {
                *kind = PointerKind::Unique;
            }
        });
    }
}

/// Returns the locals that now borrow the content of a box.
fn replace_casts_with_borrows(body: &mut MirBody) -> FixedBitSet {
    let mut content_pointers = FixedBitSet::with_capacity(body.locals.len());
    for (target, value) in body.blocks.iter_mut().flat_map(|block| &mut block.assignments) {
        if let Rvalue::Cast(Operand::Place(source), _) = value
            && let Some(to_box) = projections_to_box(source)
            && target.projections.is_empty()
        {
            let projections = [to_box, &[Projection::Deref(PointerKind::Unique)]].concat();
            *value = Rvalue::Borrow(PointerKind::Unique, MirPlace { projections, ..*source });
            content_pointers.insert(target.local);
        }
    }
    content_pointers
}

/// If a place is the private pointer of a `Box`, returns the projections that lead to the box.
///
/// Up to Rust 1.98, rustc casts the first field of the box's first field. Later it casts the box's first field.
fn projections_to_box<'a, 'p>(place: &'p MirPlace<'a>) -> Option<&'p [Projection<'a>]> {
    match &place.projections[..] {
        [to_box @ .., Projection::Field { index: 0, owner, .. }] if owner.is_box() => Some(to_box),
        [to_box @ .., Projection::Field { index: 0, owner, .. }, Projection::Field { index: 0, .. }]
            if owner.is_box() =>
        {
            Some(to_box)
        }
        _ => None,
    }
}
