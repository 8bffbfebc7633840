//! Lists the decisions that a path makes, which is how every report shows a path.

use crate::model::{Flow, Outcome};
use crate::paths::{EdgeId, Route};
use std::ops::Range;

/// One decision on a path.
pub struct PathStep<'a> {
    pub edge: EdgeId,
    pub outcome: &'a Outcome,
    /// Whether the step belongs to the iteration that the path is about, and not to the way there or the way out.
    pub is_in_iteration: bool,
    /// Whether the step belongs to another iteration, which the path needs in order to get where it goes.
    pub is_in_other_iteration: bool,
}

impl PathStep<'_> {
    /// Returns the words that introduce the step, if the step is in an iteration.
    pub fn iteration_phrase(&self) -> Option<&'static str> {
        if self.is_in_other_iteration {
            Some("in an earlier iteration")
        } else if self.is_in_iteration {
            Some("in one iteration")
        } else {
            None
        }
    }
}

/// Returns the steps of a route, each marked with the iteration that it belongs to.
pub fn route_steps<'a>(flow: &'a Flow, route: &Route) -> Vec<PathStep<'a>> {
    let mut other_iterations = find_iterations(flow, &route.walk);
    other_iterations.retain(|iteration| Some(iteration) != route.iteration.as_ref());
    collect_steps(flow, &route.walk, route.iteration.clone().unwrap_or_default(), &other_iterations)
}

/// Returns the steps of a walk, without marking any iterations.
pub fn walk_steps<'a>(flow: &'a Flow, walk: &[EdgeId]) -> Vec<PathStep<'a>> {
    collect_steps(flow, walk, 0..0, &[])
}

/// Returns the ranges of a walk that go once round a loop, and after which the walk continues.
fn find_iterations(flow: &Flow, walk: &[EdgeId]) -> Vec<Range<usize>> {
    let mut iterations = Vec::new();
    for end in 1..walk.len() {
        let last_edge = flow.edge(walk[end - 1]);
        let closes_loop = last_edge.to <= last_edge.from;
        if closes_loop
            && let Some(start) = walk[..end].iter().rposition(|edge| flow.edge(*edge).from == last_edge.to)
        {
            iterations.push(start..end);
        }
    }
    iterations
}

fn collect_steps<'a>(
    flow: &'a Flow,
    walk: &[EdgeId],
    own_iteration: Range<usize>,
    other_iterations: &[Range<usize>],
) -> Vec<PathStep<'a>> {
    let mut steps = Vec::new();
    for (index, &edge) in walk.iter().enumerate() {
        let Some(outcome) = flow.edge(edge).outcome.as_deref() else { continue };
        if outcome.is_implied() {
            continue;
        }
        let is_in_iteration = own_iteration.contains(&index);
        let is_in_other_iteration =
            !is_in_iteration && other_iterations.iter().any(|other| other.contains(&index));
        steps.push(PathStep { edge, outcome, is_in_iteration, is_in_other_iteration });
    }
    steps
}
