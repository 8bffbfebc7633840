//! The real calls and iterations of passing tests, from which missing paths are made.

use super::{Measure, Nearest};
use crate::model::{ExecutionKind, Run, TestId, Verdict};
use crate::paths::{EdgeId, Route, Vector};
use itertools::Itertools;
use std::cmp::Reverse;

pub struct Example<'a> {
    walk: &'a [EdgeId],
    pub edges: Vector,
    is_iteration: bool,
    /// How often it ran.
    count: u64,
    /// Of the tests that ran it, the one that did so least often: it is likely the simplest to copy.
    test: TestId,
}

pub struct Examples<'a> {
    measure: &'a Measure<'a>,
    all: Vec<Example<'a>>,
}

impl<'a> Examples<'a> {
    pub fn of(run: &Run, measure: &'a Measure) -> Self {
        let whole = measure
            .executions
            .iter()
            .filter(|ran| ran.is_credited && ran.execution.kind != ExecutionKind::Sum);
        let all = whole.filter_map(|ran| {
            let passing =
                ran.execution.hits.iter().filter(|hit| run.test(hit.test).verdict == Verdict::Passed);
            let test = passing.min_by_key(|hit| (run.test(hit.test).is_group(), hit.count))?.test;
            let count = ran.execution.hits.iter().fold(0, |sum, hit| hit.count.saturating_add(sum));
            let is_iteration = ran.execution.kind == ExecutionKind::Iteration;
            Some(Example {
                walk: &ran.edges,
                edges: edge_set(measure, ran.edges.iter().copied()),
                is_iteration,
                count,
                test,
            })
        });
        Examples { measure, all: all.collect() }
    }

    /// Those that come to most of the decisions of `edges` first, or else furthest along the route. Then the
    /// common case goes before the special one, which tends to leave later decisions no choice.
    pub fn most_like(&self, route: &Route, edges: &[EdgeId], count: usize) -> Vec<&Example<'a>> {
        let graph = self.measure.plan.graph();
        let decisions = edges.iter().flat_map(|edge| graph.outgoing(graph.source(*edge)));
        let (decisions, outcomes) = (edge_set(self.measure, decisions), self.outcomes(route));
        let merit = |example: &&Example| match decisions.shared_count(&example.edges) {
            0 => (0, outcomes.shared_count(&example.edges), example.count),
            reached => (reached, 0, example.count),
        };
        self.all.iter().k_smallest_by_key(count, |example| (Reverse(merit(example)), example.walk)).collect()
    }

    pub fn nearest(&self, route: &Route) -> Option<Nearest> {
        let outcomes = self.outcomes(route);
        let graph = self.measure.plan.graph();
        let header = route.iteration.as_ref().map(|iteration| graph.source(route.walk[iteration.start]));
        let is_comparable = |example: &&Example| match header {
            Some(header) => graph.outgoing(header).any(|edge| example.edges.contains(edge)),
            None => !example.is_iteration,
        };
        let distance = |example: &&Example| {
            (
                Reverse(outcomes.shared_count(&example.edges)),
                example.is_iteration != header.is_some(),
                example.walk.len(),
            )
        };
        let nearest = self.all.iter().filter(is_comparable).min_by_key(distance)?;
        let differences = route.walk.iter().copied().filter(|edge| outcomes.contains(*edge));
        let differences = differences.filter(|edge| !nearest.edges.contains(*edge)).unique().collect();
        Some(Nearest { test: nearest.test, differences })
    }

    /// Puts a route's iteration into a real call that came to its loop, if there is one.
    pub fn in_real_call(&self, route: Route) -> Route {
        let Some(iteration) = route.iteration.clone().map(|iteration| &route.walk[iteration]) else {
            return route;
        };
        let (graph, test) = (self.measure.plan.graph(), self.nearest(&route).map(|nearest| nearest.test));
        let entry = |call: &Example| {
            call.walk.iter().position(|edge| graph.source(*edge) == graph.source(iteration[0]))
        };
        let calls = self
            .all
            .iter()
            .filter(|example| !example.is_iteration)
            .filter_map(|call| Some((call, entry(call)?)));
        let calls = calls.sorted_by_key(|(call, _)| (Some(call.test) != test, call.walk.len()));
        let mut walks = calls
            .map(|(call, entry)| ([&call.walk[..entry], iteration, &call.walk[entry..]].concat(), entry));
        match walks.find(|(walk, _)| self.measure.pieces.as_ref().is_none_or(|pieces| pieces.allows(walk))) {
            Some((walk, entry)) => Route { walk, iteration: Some(entry..entry + iteration.len()), ..route },
            None => route,
        }
    }

    /// The outcomes that a route is about: for an iteration, not those on the way to its loop.
    fn outcomes(&self, route: &Route) -> Vector {
        let edges = route.walk[route.iteration.clone().unwrap_or(0..route.walk.len())].iter().copied();
        let is_told = |edge: &EdgeId| {
            self.measure.flow.edge(*edge).outcome.as_deref().is_some_and(|outcome| !outcome.is_implied())
        };
        edge_set(self.measure, edges.filter(is_told))
    }
}

fn edge_set(measure: &Measure, edges: impl Iterator<Item = EdgeId>) -> Vector {
    Vector::of(measure.flow.edges.len(), edges.sorted_unstable().dedup())
}
