//! Groups the compiled bodies of a function by their decisions.

use super::entry::ReducedBody;
use crate::model::UnmeasuredReason;

/// Where one body belongs.
#[derive(Clone, Copy)]
pub struct ShapeAssignment {
    /// Bodies of one shape have the same decisions. Shapes are numbered as they first appear.
    pub shape: usize,
    /// No earlier body is counted in the same way.
    pub has_new_counting: bool,
}

/// Returns an assignment for each body. It fails if the same counts would mean different paths in two bodies.
pub fn assign_shapes<'a>(
    bodies: impl IntoIterator<Item = &'a ReducedBody>,
) -> Result<Vec<ShapeAssignment>, UnmeasuredReason> {
    let mut first_of_each_shape: Vec<&ReducedBody> = Vec::new();
    let mut first_of_each_counting: Vec<&ReducedBody> = Vec::new();
    let mut assignments = Vec::new();
    for body in bodies {
        let known_shape = first_of_each_shape.iter().position(|first| first.flow.has_shape_of(&body.flow));
        let shape = known_shape.unwrap_or(first_of_each_shape.len());
        if let Some(twin) = first_of_each_counting.iter().find(|first| first.is_counted_like(body)) {
            if known_shape.is_none() || !twin.compiled.legs.decodes_like(&body.compiled.legs) {
                return Err(UnmeasuredReason::ShapesNotToldApart);
            }
            assignments.push(ShapeAssignment { shape, has_new_counting: false });
        } else {
            if known_shape.is_none() {
                first_of_each_shape.push(body);
            }
            first_of_each_counting.push(body);
            assignments.push(ShapeAssignment { shape, has_new_counting: true });
        }
    }
    Ok(assignments)
}
