//! The real calls and iterations of passing tests. A missing path is suggested as a small change to one of them.

use super::{NearestExecution, SpanMeasurement};
use crate::model::{ExecutionKind, Run, TestId};
use crate::paths::{EdgeId, EdgeVector, Route};
use itertools::Itertools;
use std::cmp::Reverse;

/// A path or an iteration that a passing test ran.
pub struct Example<'a> {
    walk: &'a [EdgeId],
    /// The edges of the walk, as a set.
    pub edges: EdgeVector,
    is_iteration: bool,
    /// How often the example ran, over all tests.
    count: u64,
    /// The passing test that ran the example least often. That test is probably the simplest one to copy.
    test: TestId,
}

pub struct Examples<'a> {
    measurement: &'a SpanMeasurement<'a>,
    all: Vec<Example<'a>>,
}

/// How good a start an example is for the search for a route. The fields are compared in order, and greater is better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct StartQuality {
    /// How many of the gap's decisions the example reaches.
    decisions_reached: usize,
    /// If the example reaches none of them, how many outcomes it shares with the route.
    shared_outcomes: usize,
    /// The common case is a better start than a special one, which tends to leave later decisions no choice.
    count: u64,
}

impl<'a> Examples<'a> {
    pub fn new(run: &Run, measurement: &'a SpanMeasurement) -> Self {
        let mut all = Vec::new();
        for credited in measurement.credited_executions() {
            let execution = credited.execution;
            if execution.kind == ExecutionKind::Sum {
                continue;
            }
            let simplest =
                credited.passing_hits(run).min_by_key(|hit| (run.test(hit.test).is_group(), hit.count));
            let Some(simplest) = simplest else { continue };
            all.push(Example {
                walk: &credited.edges,
                edges: edge_set(measurement, credited.edges.iter().copied()),
                is_iteration: execution.kind == ExecutionKind::Iteration,
                count: execution.hits.iter().map(|hit| hit.count).fold(0, u64::saturating_add),
                test: simplest.test,
            });
        }
        Examples { measurement, all }
    }

    /// Returns the `count` best examples from which to search for a route like `route`, for a gap about `gap_edges`.
    pub fn best_starts(&self, route: &Route, gap_edges: &[EdgeId], count: usize) -> Vec<&Example<'a>> {
        let graph = self.measurement.plan.graph();
        let sides = gap_edges.iter().flat_map(|edge| graph.outgoing(graph.source(*edge)));
        let decision_sides = edge_set(self.measurement, sides);
        let outcomes = self.outcomes(route);
        let best = self.all.iter().k_smallest_by_key(count, |example| {
            let decisions_reached = decision_sides.shared_count(&example.edges);
            let shared_outcomes =
                if decisions_reached == 0 { outcomes.shared_count(&example.edges) } else { 0 };
            (Reverse(StartQuality { decisions_reached, shared_outcomes, count: example.count }), example.walk)
        });
        best.collect()
    }

    /// Returns the example that shares the most outcomes with the route. For an iteration, only examples that reach
    /// its loop are considered. For a path, only paths are.
    pub fn nearest(&self, route: &Route) -> Option<NearestExecution> {
        let outcomes = self.outcomes(route);
        let graph = self.measurement.plan.graph();
        let loop_header = route.iteration.as_ref().map(|iteration| graph.source(route.walk[iteration.start]));
        let is_comparable = |example: &&Example| match loop_header {
            Some(header) => graph.outgoing(header).any(|edge| example.edges.contains(edge)),
            None => !example.is_iteration,
        };
        let nearest = self.all.iter().filter(is_comparable).min_by_key(|example| {
            let is_other_kind = example.is_iteration != loop_header.is_some();
            (Reverse(outcomes.shared_count(&example.edges)), is_other_kind, example.walk.len())
        })?;
        let is_difference = |edge: &EdgeId| outcomes.contains(*edge) && !nearest.edges.contains(*edge);
        let differences = route.walk.iter().copied().filter(is_difference).unique().collect();
        Some(NearestExecution { test: nearest.test, differences })
    }

    /// Moves a route's iteration into a real call that reached its loop. Returns the route unchanged if it has no
    /// iteration, or if the code allows the iteration in no such call.
    pub fn embed_in_real_call(&self, route: Route) -> Route {
        let Some(range) = route.iteration.clone() else { return route };
        let iteration = &route.walk[range];
        let graph = self.measurement.plan.graph();
        let nearest_test = self.nearest(&route).map(|nearest| nearest.test);

        let mut calls = self.all.iter().filter(|example| !example.is_iteration).collect_vec();
        calls.sort_by_key(|call| (Some(call.test) != nearest_test, call.walk.len()));
        for call in calls {
            let leaves_header = |edge: &EdgeId| graph.source(*edge) == graph.source(iteration[0]);
            let Some(entry) = call.walk.iter().position(leaves_header) else { continue };
            let walk = [&call.walk[..entry], iteration, &call.walk[entry..]].concat();
            if self.measurement.pieces.as_ref().is_none_or(|pieces| pieces.allows(&walk)) {
                return Route { walk, iteration: Some(entry..entry + iteration.len()), ..route };
            }
        }
        route
    }

    /// Returns the explicit outcomes that a route is about. For an iteration, the way to its loop is left out.
    fn outcomes(&self, route: &Route) -> EdgeVector {
        let edges = match route.iteration.clone() {
            Some(iteration) => &route.walk[iteration],
            None => &route.walk[..],
        };
        let is_explicit =
            |edge: &EdgeId| self.measurement.outcome(*edge).is_some_and(|outcome| !outcome.is_implied());
        edge_set(self.measurement, edges.iter().copied().filter(is_explicit))
    }
}

/// Returns the set of the edges. In a plain vector, an edge that is given twice would cancel out.
fn edge_set(measurement: &SpanMeasurement, edges: impl Iterator<Item = EdgeId>) -> EdgeVector {
    EdgeVector::from_edges(measurement.flow.edges.len(), edges.sorted_unstable().dedup())
}
