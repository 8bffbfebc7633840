//! Finds where a test's paths differ from the same test's paths in the earlier run. Such a place is a divergence.

use super::differing_decision::{DifferingDecision, find_differing_decision};
use super::function_versions::{FunctionVersions, SharedCodeMark};
use super::likeness::{Likeness, always_leads_to_same_code, find_likeness};
use super::routes::{Route, RouteKey, Routes, count_executions, is_only_outcome, routes_by_test};
use crate::model::{CallPeriod, DecisionAnswer, Execution, ExecutionKind, FunctionId, Outcome, Run, TestId};
use crate::paths::{EdgeId, NodeId};
use itertools::Itertools;
use std::collections::HashSet;

/// How the paths of one test in one function compare with its earlier paths.
pub struct PathComparison<'a> {
    pub divergences: Vec<Divergence<'a>>,
    pub likeness: Likeness,
    /// The changed conditions that are known to decide as before.
    pub steady_conditions: Vec<NodeId>,
}

pub struct Divergence<'a> {
    pub function: FunctionId,
    /// The execution in the new run.
    pub execution: &'a Execution,
    /// How many of the execution's first edges are the same as before.
    pub unchanged_edges: usize,
    pub kind: DivergenceKind<'a>,
    /// How often the test took the execution's route before.
    pub old_count: u64,
    pub new_count: u64,
    /// The divergence happened at some time in this period.
    pub period: CallPeriod,
}

#[derive(Clone, Copy)]
pub enum DivergenceKind<'a> {
    /// A decision has another outcome than on the nearest earlier path.
    OtherOutcome {
        new_edge: EdgeId,
        /// This is `None` if the earlier path has no decision there.
        old_outcome: Option<&'a Outcome>,
        /// Whether the test had both outcomes in both runs, so that neither is news in itself.
        is_mixed: bool,
    },
    /// The test took this path through a loop's body a different number of times.
    OtherIterationCount,
}

impl PathComparison<'_> {
    fn impossible(likeness: Likeness) -> Self {
        PathComparison { divergences: Vec::new(), likeness, steady_conditions: Vec::new() }
    }
}

/// Compares the paths of each test that ran the function.
///
/// `old_test_ids` has, for each test of `new_run` that should be compared, its id in `old_run`.
pub fn compare_in_function<'a>(
    old_run: &'a Run,
    new_run: &'a Run,
    function: FunctionId,
    versions: Option<&FunctionVersions<'a>>,
    old_test_ids: &[Option<TestId>],
    changed_conditions: &[NodeId],
) -> Vec<(TestId, PathComparison<'a>)> {
    let new_function = new_run.function(function);
    let is_compared = |test: TestId| old_test_ids[test.0].is_some();
    let Some(versions) = versions else {
        let hits = new_function.executions.iter().flat_map(|execution| &execution.hits);
        let tests = hits.map(|hit| hit.test).filter(|test| is_compared(*test)).unique();
        return tests.map(|test| (test, PathComparison::impossible(Likeness::Unknown))).collect();
    };
    let new_routes = routes_by_test(&new_function.executions, &versions.new, is_compared);
    let old_tests: HashSet<_> = new_routes.keys().filter_map(|test| old_test_ids[test.0]).collect();
    let old_function = old_run.function(versions.old_id);
    let old_routes =
        routes_by_test(&old_function.executions, &versions.old, |test| old_tests.contains(&test));
    let may_lack_calls = old_function.lower_bound.is_some() || new_function.lower_bound.is_some();

    let mut comparisons = Vec::new();
    for (&test, new) in &new_routes {
        let Some(old) = old_test_ids[test.0].and_then(|old_test| old_routes.get(&old_test)) else {
            let likeness = if may_lack_calls {
                Likeness::Unknown
            } else if new_function.function.name.ends_with("::fmt") {
                Likeness::NotFormattedBefore
            } else {
                Likeness::NotCalledBefore
            };
            comparisons.push((test, PathComparison::impossible(likeness)));
            continue;
        };
        let mut comparison = PathComparison::impossible(Likeness::Unknown);
        // A blend does not say which edges ran together, so its paths are not known.
        if count_executions(old, ExecutionKind::Blend) == 0
            && count_executions(new, ExecutionKind::Blend) == 0
        {
            let is_complete = new_run.test(test).trace_problem.is_none();
            comparison.divergences =
                RouteComparison::new(function, versions, old, new, is_complete).divergences();
            if !may_lack_calls {
                comparison.likeness = find_likeness(versions, old, new);
                let conditions = changed_conditions.iter().copied();
                comparison.steady_conditions =
                    conditions.filter(|node| always_leads_to_same_code(versions, old, new, *node)).collect();
            }
        }
        comparisons.push((test, comparison));
    }
    comparisons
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
        is_trace_complete: bool,
    ) -> Self {
        let old_calls = count_executions(old, ExecutionKind::Path);
        let new_calls = count_executions(new, ExecutionKind::Path);
        let made_all_calls =
            is_trace_complete && new_calls == old_calls && count_executions(new, ExecutionKind::Cut) == 0;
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
                DivergenceKind::OtherOutcome { old_outcome: Some(old), .. } => {
                    old.answer != DecisionAnswer::NextItem
                }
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
            let new_edge = route.executions[0].edges[decision.edge_index];
            let old_flow = self.versions.old.flow;
            let is_mixed = !is_only_outcome(self.new, self.versions.new.flow, new_edge)
                && !decision.old_edge.is_some_and(|edge| is_only_outcome(self.old, old_flow, edge));
            let old_outcome = decision.old_outcome(self.versions);
            (decision.edge_index, DivergenceKind::OtherOutcome { new_edge, old_outcome, is_mixed })
        } else if (is_gained || is_reduced) && key.kind == ExecutionKind::Iteration {
            (0, DivergenceKind::OtherIterationCount)
        } else {
            return None;
        };

        // A new route diverged when it was first taken. For any other route, it could have been any of the times.
        let first = route.hit.first.unwrap_or(CallPeriod { began: 0, ended: route.hit.time });
        let period = if old_count == 0 { first } else { CallPeriod { ended: route.hit.time, ..first } };
        Some(Divergence {
            function: self.function,
            execution: route.executions[0],
            unchanged_edges,
            kind,
            old_count,
            new_count,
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
    fn nearest_difference(&self, key: &RouteKey, route: &Route) -> Option<DifferingDecision> {
        let mut candidates = Vec::new();
        for (old_key, old) in self.old.iter().filter(|(old_key, _)| *old_key != key) {
            if let Some(decision) =
                find_differing_decision(self.versions, old.executions[0], route.executions[0])
            {
                let is_rarer = self.new.get(old_key).is_none_or(|new| new.hit.count < old.hit.count);
                candidates.push((is_rarer, decision));
            }
        }
        let (is_rarer, decision) =
            candidates.into_iter().max_by_key(|(is_rarer, decision)| (*is_rarer, decision.edge_index))?;
        // If a loop merely has more items to process, no decision had another outcome.
        let is_extra = !is_rarer
            || decision
                .old_outcome(self.versions)
                .is_some_and(|old| old.answer == DecisionAnswer::NoMoreItems);
        if key.kind == ExecutionKind::Iteration && is_extra { None } else { Some(decision) }
    }
}
