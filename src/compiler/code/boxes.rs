//! Makes the inside of a `Box` a place like any other.
//!
//! rustc reaches it through a raw pointer of its own making, which it also casts to check for null.

use super::{Code, Operand, Place, Pointer, Projection, Rvalue};
use fixedbitset::FixedBitSet;

pub fn restore_derefs(code: &mut Code) {
    let mut pointers = FixedBitSet::with_capacity(code.locals.len());
    for (target, value) in code.blocks.iter_mut().flat_map(|block| &mut block.assignments) {
        if let Rvalue::Cast(Operand::Place(inner), _) = value
            && let Some(outer) = path_to_box(inner)
            && target.projections.is_empty()
        {
            let projections = [outer, &[Projection::Deref(Pointer::Unique)]].concat();
            *value = Rvalue::Borrow(Pointer::Unique, Place { projections, ..*inner });
            pointers.insert(target.local);
        }
    }
    for block in code.blocks.iter_mut().filter(|_| !pointers.is_clear()) {
        for (_, value) in &mut block.assignments {
            if matches!(value, Rvalue::Cast(Operand::Place(own), _) if pointers.contains(own.local) && own.projections.is_empty())
            {
                *value = Rvalue::Opaque(Vec::new());
            }
        }
        let restore = |place: &mut Place, _| match place.projections.first_mut() {
            Some(first @ Projection::Deref(_)) if pointers.contains(place.local) => {
                *first = Projection::Deref(Pointer::Unique)
            }
            _ => {}
        };
        block.visit(restore, |_| {});
    }
}

/// The projections that lead to a `Box`, if the place is that box's private pointer.
///
/// Up to Rust 1.98, rustc casts the first field of the box's first field. Later it casts the box's first field.
fn path_to_box<'a, 'p>(place: &'p Place<'a>) -> Option<&'p [Projection<'a>]> {
    match &place.projections[..] {
        [outer @ .., Projection::Field { index: 0, owner, .. }] if owner.is_box() => Some(outer),
        [outer @ .., Projection::Field { index: 0, owner, .. }, Projection::Field { index: 0, .. }]
            if owner.is_box() =>
        {
            Some(outer)
        }
        _ => None,
    }
}
