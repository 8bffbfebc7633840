//! A path in the author's words.

use crate::paths::{EdgeId, Route};
use crate::source::{Flow, Outcome};

/// One decision on a path.
pub struct Step<'a> {
    pub edge: EdgeId,
    pub outcome: &'a Outcome,
    /// It belongs to the loop iteration that the path is about, and not to the way there or the way out.
    pub is_in_lap: bool,
}

pub fn of_route<'a>(flow: &'a Flow, route: &Route) -> Vec<Step<'a>> {
    steps(flow, &route.walk, &|index| route.lap.as_ref().is_some_and(|lap| lap.contains(&index)))
}

pub fn of_walk<'a>(flow: &'a Flow, walk: &[EdgeId]) -> Vec<Step<'a>> {
    steps(flow, walk, &|_| false)
}

fn steps<'a>(flow: &'a Flow, walk: &[EdgeId], is_in_lap: &dyn Fn(usize) -> bool) -> Vec<Step<'a>> {
    let step = |(index, &edge): (usize, &EdgeId)| {
        let outcome = flow.edge(edge).outcome.as_ref().filter(|outcome| !outcome.implied)?;
        Some(Step { edge, outcome, is_in_lap: is_in_lap(index) })
    };
    walk.iter().enumerate().filter_map(step).collect()
}
