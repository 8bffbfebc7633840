//! What MIR's text leaves out about a type: its discriminants, whether its fields overlap, and what it captures.

use super::definitions::Crate;
use crate::compiler::code::{Code, Operand, Place, Pointer, Projection, Rvalue, Terminator, Type};
use crate::source::TypeShape;
use itertools::Itertools;

/// The enums of the standard library that are known, with the discriminant of their first variant.
const LIBRARY_ENUMS: [(&str, i128, &[&str]); 5] = [
    ("Option", 0, &["None", "Some"]),
    ("Result", 0, &["Ok", "Err"]),
    ("ControlFlow", 0, &["Continue", "Break"]),
    ("Poll", 0, &["Ready", "Pending"]),
    ("Ordering", -1, &["Less", "Equal", "Greater"]),
];

pub fn number_variants(home: &Crate, code: &mut Code) {
    for (target, value) in code.blocks.iter_mut().flat_map(|block| &mut block.assignments) {
        match value {
            Rvalue::Aggregate(made) => {
                let own = variants(home, target.ty).into_iter().find(|(name, _)| *name == made.name);
                made.discriminant = own.map(|(_, number)| number);
            }
            Rvalue::Discriminant(place, bounds) => {
                *bounds =
                    variants(home, place.ty).into_iter().map(|(_, number)| number).minmax().into_option();
            }
            _ => {}
        }
    }
}

/// Empty if they are not known.
fn variants<'a>(home: &Crate<'a>, ty: Type) -> Vec<(&'a str, i128)> {
    if let Some((_, first, names)) = LIBRARY_ENUMS.iter().find(|(name, ..)| ty.library_name() == Some(name)) {
        return names.iter().copied().zip(*first..).collect();
    }
    match home.names.shape(ty) {
        TypeShape::Enum(variants) => variants.iter().map(|(name, number)| (name.as_str(), *number)).collect(),
        _ => Vec::new(),
    }
}

/// MIR prints a union just like a struct. So unless a type is known to be none, a write to one of its fields is a write
/// to some unknown part of it. Reads need no such care, as nothing is assumed of how two fields relate.
pub fn blur_possible_unions<'a>(home: &Crate<'a>, code: &mut Code<'a>) {
    let may_be_union = |ty: Type| {
        !ty.0.starts_with(['(', '{'])
            && ty.library_name().is_none()
            && *home.names.shape(ty) != TypeShape::Struct
    };
    let blur = |place: &mut Place<'a>| {
        for step in &mut place.projections {
            if matches!(step, Projection::Field { variant: None, owner, .. } if may_be_union(*owner)) {
                *step = Projection::Subslice;
            }
        }
    };
    for block in &mut code.blocks {
        // A unique pointer that is read may be written through.
        let blur_if_written = |place: &mut Place<'a>, is_assigned| {
            if is_assigned || place.ty.is_unique_pointer() {
                blur(place);
            }
        };
        block.visit(blur_if_written, |_| {});
        for (target, value) in &mut block.assignments {
            match value {
                Rvalue::Borrow(Pointer::Unique | Pointer::Raw, place) => blur(place),
                // Whichever field a new union is given, MIR prints the first.
                Rvalue::Aggregate(made)
                    if made.has_one_named_field && made.discriminant.is_none() && may_be_union(target.ty) =>
                {
                    *value = Rvalue::Opaque(std::mem::take(&mut made.fields));
                }
                _ => {}
            }
        }
        if let Terminator::Drop(place, _) = &mut block.terminator {
            blur(place);
        }
    }
}

/// Whether a closure or a coroutine is made here that may capture a `&mut` which its statement does not show.
///
/// Up to Rust 1.99, the statement has one operand for each variable that is mentioned, and not for each place that is
/// captured: <https://github.com/rust-lang/rust/issues/115307>. The closure's own body has them all, as its fields.
pub fn may_hide_a_capture(home: &Crate, code: &Code) -> bool {
    let mut assignments = code.blocks.iter().flat_map(|block| &block.assignments);
    assignments.any(|(target, value)| match value {
        Rvalue::Closure(shown) => hides_unique_capture(home, target.ty, shown),
        _ => false,
    })
}

fn hides_unique_capture(home: &Crate, closure: Type, shown: &[Operand]) -> bool {
    // With no variable mentioned, nothing is captured. An `async fn` captures its parameters, which are all shown.
    if shown.is_empty() || closure.0.starts_with("{async fn body of ") {
        return false;
    }
    let mut bodies = home.closure_bodies(closure).peekable();
    bodies.peek().is_none()
        || bodies.any(|body| body.unique_reference_fields().any(|index| index >= shown.len()))
}
