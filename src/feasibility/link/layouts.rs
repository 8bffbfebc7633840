//! Deals with what MIR's text leaves out about a type: its discriminants, whether it is a union, and its captures.

use super::definitions::CrateDefinitions;
use super::names::NameResolver;
use crate::compiler::mir::statements::{
    MirBody, MirPlace, MirType, Operand, PlaceUse, PointerKind, Projection, Rvalue, Terminator,
};
use crate::source::TypeShape;
use itertools::Itertools;

/// Fills in the discriminant of each new enum value, and the bounds of each discriminant that is read.
pub fn add_discriminants(names: &NameResolver, body: &mut MirBody) {
    for (target, value) in body.blocks.iter_mut().flat_map(|block| &mut block.assignments) {
        match value {
            Rvalue::Aggregate(aggregate) => {
                let variant =
                    variants(names, target.ty).into_iter().find(|(name, _)| *name == aggregate.name);
                aggregate.discriminant = variant.map(|(_, discriminant)| discriminant);
            }
            Rvalue::Discriminant(place, bounds) => {
                let discriminants =
                    variants(names, place.ty).into_iter().map(|(_, discriminant)| discriminant);
                *bounds = discriminants.minmax().into_option();
            }
            _ => {}
        }
    }
}

/// Returns the name and the discriminant of each variant of a type. The list is empty if they are not known.
fn variants<'a>(names: &NameResolver<'a>, ty: MirType) -> Vec<(&'a str, i128)> {
    match ty.library_name() {
        Some("Option") => vec![("None", 0), ("Some", 1)],
        Some("Result") => vec![("Ok", 0), ("Err", 1)],
        Some("ControlFlow") => vec![("Continue", 0), ("Break", 1)],
        Some("Poll") => vec![("Ready", 0), ("Pending", 1)],
        Some("Ordering") => vec![("Less", -1), ("Equal", 0), ("Greater", 1)],
        _ => match names.type_shape(ty) {
            TypeShape::Enum(variants) => {
                variants.iter().map(|(name, discriminant)| (name.as_str(), *discriminant)).collect()
            }
            _ => Vec::new(),
        },
    }
}

/// Turns each write to a field of what may be a union into a write to an unknown part of the value.
///
/// MIR prints a union just like a struct, and a write to one field of a union changes the other fields. Reads can
/// stay as they are, because the prover assumes nothing about how two fields relate.
pub fn weaken_writes_to_possible_unions(names: &NameResolver, body: &mut MirBody) {
    for block in &mut body.blocks {
        block.visit_places(|place, place_use| {
            // Code that reads a unique pointer may go on to write through it.
            if place_use == PlaceUse::Assigned || place.ty.is_unique_pointer() {
                erase_union_fields(names, place);
            }
        });
        for (target, value) in &mut block.assignments {
            match value {
                Rvalue::Borrow(PointerKind::Unique | PointerKind::Raw, place) => {
                    erase_union_fields(names, place)
                }
                // Whichever field a new union is given, MIR prints the name of its first field.
                Rvalue::Aggregate(aggregate)
                    if aggregate.has_one_named_field
                        && aggregate.discriminant.is_none()
                        && may_be_union(names, target.ty) =>
                {
                    *value = Rvalue::Opaque(std::mem::take(&mut aggregate.fields));
                }
                _ => {}
            }
        }
        if let Terminator::Drop { place, .. } = &mut block.terminator {
            erase_union_fields(names, place);
        }
    }
}

fn erase_union_fields(names: &NameResolver, place: &mut MirPlace) {
    for projection in &mut place.projections {
        if let Projection::Field { variant: None, owner, .. } = *projection
            && may_be_union(names, owner)
        {
            *projection = Projection::UnknownPart;
        }
    }
}

fn may_be_union(names: &NameResolver, ty: MirType) -> bool {
    let is_tuple_or_closure = ty.0.starts_with(['(', '{']);
    !is_tuple_or_closure && ty.library_name().is_none() && *names.type_shape(ty) != TypeShape::Struct
}

/// Returns whether the body makes a closure or a coroutine that may capture a `&mut` which MIR does not print.
///
/// Up to Rust 1.99, the statement that makes a closure prints one operand for each variable that the closure
/// mentions, and not one for each captured place: <https://github.com/rust-lang/rust/issues/115307>. The closure's
/// own body does show every capture, as a field. So this compares the two.
pub fn may_hide_a_capture(definitions: &CrateDefinitions, body: &MirBody) -> bool {
    for (target, value) in body.blocks.iter().flat_map(|block| &block.assignments) {
        if let Rvalue::Closure(printed_captures) = value
            && may_hide_unique_capture(definitions, target.ty, printed_captures)
        {
            return true;
        }
    }
    false
}

fn may_hide_unique_capture(
    definitions: &CrateDefinitions,
    closure: MirType,
    printed_captures: &[Operand],
) -> bool {
    // A closure that mentions no variable captures nothing. An `async fn` captures its parameters, which MIR prints.
    if printed_captures.is_empty() || closure.0.starts_with("{async fn body of ") {
        return false;
    }
    let bodies = definitions.closure_bodies(closure).collect_vec();
    let mut unique_fields = bodies.iter().flat_map(|body| body.unique_reference_fields());
    bodies.is_empty() || unique_fields.any(|index| index >= printed_captures.len())
}
