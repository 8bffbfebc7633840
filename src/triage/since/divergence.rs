//! Finds where a test's paths differ from the same test's paths in the earlier run. Such a place is a divergence.

use super::differing_decision::{DifferingDecision, find_differing_decision};
use super::function_versions::{FunctionVersions, MarkedFlow, SharedCodeMark};
use crate::model::{Answer, Execution, ExecutionKind, Flow, FunctionId, Hit, Outcome, Period, Run, TestId};
use crate::paths::{EdgeId, NodeId};
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap, HashSet};

pub struct Divergence<'a> {
    pub function: FunctionId,
    /// The execution in the new run.
    pub execution: &'a Execution,
    /// How many of the execution's first edges are the same as before.
    pub unchanged_edges: usize,
    pub kind: DivergenceKind<'a>,
    /// The divergence happened at some time in this period.
    pub period: Period,
}

#[derive(Clone, Copy)]
pub enum DivergenceKind<'a> {
    /// A decision had another outcome. `old_outcome` is `None` if the earlier path has no decision there.
    OtherOutcome { new_edge: EdgeId, old_outcome: Option<&'a Outcome> },
    /// The same calls took this path through a loop's body a different number of times.
    OtherIterationCount { old_count: u64, new_count: u64 },
}

impl Divergence<'_> {
    /// Returns whether one of these nodes may have had another outcome. Only the first difference in an execution is
    /// known, so any decision from there on may differ.
    pub fn may_differ_at(&self, flow: &Flow, nodes: &[NodeId]) -> bool {
        match self.kind {
            DivergenceKind::OtherIterationCount { .. } => true,
            DivergenceKind::OtherOutcome { .. } => {
                let later_edges = &self.execution.edges[self.unchanged_edges..];
                later_edges.iter().any(|edge| nodes.contains(&flow.edge(*edge).from))
            }
        }
    }
}

/// Identifies an execution across an edit. Executions with the same key count as the same route.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct RouteKey {
    kind: ExecutionKind,
    sorted_marks: Vec<SharedCodeMark>,
}

/// All the executions with one key that one test ran in one function.
struct Route<'a> {
    /// The first of those executions.
    execution: &'a Execution,
    /// The sum of their hits.
    hit: Hit,
}

type Routes<'a> = BTreeMap<RouteKey, Route<'a>>;

/// Returns the divergences of each test whose paths in the function can be compared.
///
/// `old_test_ids` has, for each test of `new_run` that should be compared, its id in `old_run`.
pub fn find_in_function<'a>(
    old_run: &'a Run,
    new_run: &'a Run,
    function: FunctionId,
    versions: &FunctionVersions<'a>,
    old_test_ids: &[Option<TestId>],
) -> Vec<(TestId, Vec<Divergence<'a>>)> {
    let new_executions = &new_run.function(function).executions;
    let new_routes = routes_by_test(new_executions, &versions.new, |test| old_test_ids[test.0].is_some());
    let old_tests: HashSet<_> = new_routes.keys().filter_map(|test| old_test_ids[test.0]).collect();
    let old_executions = &old_run.function(versions.old_id).executions;
    let old_routes = routes_by_test(old_executions, &versions.old, |test| old_tests.contains(&test));

    let mut divergences_by_test = Vec::new();
    for (&test, new) in &new_routes {
        let Some(old) = old_test_ids[test.0].and_then(|old_test| old_routes.get(&old_test)) else { continue };
        // A blend does not say which edges ran together, so its paths are not known.
        if count_executions(old, ExecutionKind::Blend) == 0
            && count_executions(new, ExecutionKind::Blend) == 0
        {
            divergences_by_test
                .push((test, RouteComparison::new(function, versions, old, new).divergences()));
        }
    }
    divergences_by_test
}

fn routes_by_test<'a>(
    executions: &'a [Execution],
    marked: &MarkedFlow,
    is_wanted: impl Fn(TestId) -> bool,
) -> HashMap<TestId, Routes<'a>> {
    let mut routes = HashMap::<TestId, Routes>::new();
    for execution in executions.iter().filter(|execution| execution.kind != ExecutionKind::Sum) {
        let key = RouteKey { kind: execution.kind, sorted_marks: marked.marks_along(&execution.edges) };
        for hit in execution.hits.iter().filter(|hit| is_wanted(hit.test)) {
            let route = routes.entry(hit.test).or_default().entry(key.clone());
            route.and_modify(|route| route.hit.add(*hit)).or_insert(Route { execution, hit: *hit });
        }
    }
    routes
}

fn count_executions(routes: &Routes, kind: ExecutionKind) -> u64 {
    let of_kind = routes.iter().filter(|(key, _)| key.kind == kind);
    of_kind.fold(0, |sum, (_, route)| route.hit.count.saturating_add(sum))
}

/// The old and the new routes of one test in one function.
struct RouteComparison<'a, 'b> {
    function: FunctionId,
    versions: &'b FunctionVersions<'a>,
    old: &'b Routes<'a>,
    new: &'b Routes<'a>,
    has_more_calls: bool,
    /// Whether the test made as many calls as before, and all of them returned.
    made_all_calls: bool,
}

impl<'a, 'b> RouteComparison<'a, 'b> {
    fn new(
        function: FunctionId,
        versions: &'b FunctionVersions<'a>,
        old: &'b Routes<'a>,
        new: &'b Routes<'a>,
    ) -> Self {
        let old_calls = count_executions(old, ExecutionKind::Path);
        let new_calls = count_executions(new, ExecutionKind::Path);
        let made_all_calls = new_calls == old_calls && count_executions(new, ExecutionKind::Cut) == 0;
        RouteComparison {
            function,
            versions,
            old,
            new,
            has_more_calls: new_calls > old_calls,
            made_all_calls,
        }
    }

    fn divergences(&self) -> Vec<Divergence<'a>> {
        let mut found = self.new.iter().filter_map(|(key, route)| self.divergence(key, route)).collect_vec();
        // If a `for` loop now runs to its end and a decision inside it differs, the former is only a consequence.
        let differs_inside_loop = found.iter().any(|divergence| {
            divergence.execution.kind == ExecutionKind::Iteration
                && matches!(divergence.kind, DivergenceKind::OtherOutcome { .. })
        });
        if differs_inside_loop {
            found.retain(|divergence| match divergence.kind {
                DivergenceKind::OtherOutcome { old_outcome: Some(old), .. } => old.answer != Answer::NextItem,
                _ => true,
            });
        }
        found
    }

    fn divergence(&self, key: &RouteKey, route: &Route<'a>) -> Option<Divergence<'a>> {
        // A call that was cut short has fewer marks than any whole call, so only a new mark is a difference.
        if key.kind == ExecutionKind::Cut && self.were_all_run_before(&key.sorted_marks) {
            return None;
        }
        let new_count = route.hit.count;
        let old_count = self.old.get(key).map_or(0, |old| old.hit.count);
        let is_gained = old_count == 0 || (new_count > old_count && !self.has_more_calls);
        // A failing test stops early, so a route that it takes less often means nothing unless it made all its calls.
        let is_reduced = new_count < old_count && self.made_all_calls && !self.has_any_gain(key.kind);

        let (unchanged_edges, kind) = if is_gained && let Some(decision) = self.nearest_difference(key, route)
        {
            let new_edge = route.execution.edges[decision.edge_index];
            (
                decision.edge_index,
                DivergenceKind::OtherOutcome { new_edge, old_outcome: decision.old_outcome },
            )
        } else if (is_gained || is_reduced) && key.kind == ExecutionKind::Iteration {
            (0, DivergenceKind::OtherIterationCount { old_count, new_count })
        } else {
            return None;
        };

        // A new route diverged when it was first taken. For any other route, it could have been any of the times.
        let first = route.hit.first.unwrap_or(Period { began: 0, ended: route.hit.time });
        let period = if old_count == 0 { first } else { Period { ended: route.hit.time, ..first } };
        Some(Divergence {
            function: self.function,
            execution: route.execution,
            unchanged_edges,
            kind,
            period,
        })
    }

    fn were_all_run_before(&self, marks: &[SharedCodeMark]) -> bool {
        marks.iter().all(|mark| self.old.keys().any(|key| key.sorted_marks.binary_search(mark).is_ok()))
    }

    /// Returns whether the test takes any route of this kind more often than before.
    fn has_any_gain(&self, kind: ExecutionKind) -> bool {
        let mut routes = self.new.iter().filter(|(key, _)| key.kind == kind);
        routes.any(|(key, new)| self.old.get(key).is_none_or(|old| new.hit.count > old.hit.count))
    }

    /// Returns where the route differs from the old route that it probably replaces. That is preferably one that the
    /// test now takes less often, and among those the one that stays the same for longest.
    fn nearest_difference(&self, key: &RouteKey, route: &Route) -> Option<DifferingDecision<'a>> {
        let mut candidates = Vec::new();
        for (old_key, old) in self.old.iter().filter(|(old_key, _)| *old_key != key) {
            if let Some(decision) = find_differing_decision(self.versions, old.execution, route.execution) {
                let is_rarer = self.new.get(old_key).is_none_or(|new| new.hit.count < old.hit.count);
                candidates.push((is_rarer, decision));
            }
        }
        let (is_rarer, decision) =
            candidates.into_iter().max_by_key(|(is_rarer, decision)| (*is_rarer, decision.edge_index))?;
        // If a loop merely has more items to process, no decision had another outcome.
        let is_extra = !is_rarer || decision.old_outcome.is_some_and(|old| old.answer == Answer::NoMoreItems);
        if key.kind == ExecutionKind::Iteration && is_extra { None } else { Some(decision) }
    }
}
