//! Groups the compiled bodies of a function by their decisions.

use super::entry::ReducedBody;
use crate::model::Reason;

/// Where one body belongs.
#[derive(Clone, Copy)]
pub struct Place {
    /// Bodies of one shape have the same decisions. Shapes are numbered as they first appear.
    pub shape: usize,
    /// No earlier body is counted in the same way.
    pub is_new: bool,
}

pub fn shapes<'a>(bodies: impl IntoIterator<Item = &'a ReducedBody>) -> Result<Vec<Place>, Reason> {
    let (mut shapes, mut known) = (Vec::<&ReducedBody>::new(), Vec::<&ReducedBody>::new());
    let place = |body: &'a ReducedBody| {
        let shape = shapes.iter().position(|first| first.flow.has_shape_of(&body.flow));
        match (known.iter().find(|other| other.is_counted_like(body)), shape) {
            (Some(twin), Some(shape)) if twin.compiled.legs.leads_like(&body.compiled.legs) => {
                Ok(Place { shape, is_new: false })
            }
            (Some(_), _) => {
                Err("it is compiled in several shapes that its coverage map does not tell apart".to_owned())
            }
            (None, _) => {
                let place = Place { shape: shape.unwrap_or(shapes.len()), is_new: true };
                shapes.extend(shape.is_none().then_some(body));
                known.push(body);
                Ok(place)
            }
        }
    };
    bodies.into_iter().map(place).collect()
}
