//! Sums up what one test did in one function, in terms that hold across an edit.

use super::function_versions::{MarkedFlow, SharedCodeMark};
use crate::model::{DecisionAnswer, Execution, ExecutionKind, Flow, TestHit, TestId};
use crate::paths::EdgeId;
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap};

/// Identifies an execution across an edit. Executions with the same key count as the same route.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct RouteKey {
    pub kind: ExecutionKind,
    pub sorted_marks: Vec<SharedCodeMark>,
}

/// All the executions with one key that one test ran in one function.
pub struct Route<'a> {
    /// There is at least one.
    pub executions: Vec<&'a Execution>,
    /// The sum of their hits.
    pub hit: TestHit,
}

pub type Routes<'a> = BTreeMap<RouteKey, Route<'a>>;

pub fn routes_by_test<'a>(
    executions: &'a [Execution],
    marked: &MarkedFlow,
    is_wanted: impl Fn(TestId) -> bool,
) -> HashMap<TestId, Routes<'a>> {
    let mut routes = HashMap::<TestId, Routes>::new();
    for execution in executions.iter().filter(|execution| execution.kind != ExecutionKind::Sum) {
        let key = RouteKey { kind: execution.kind, sorted_marks: marked.marks_along(&execution.edges) };
        for hit in execution.hits.iter().filter(|hit| is_wanted(hit.test)) {
            let route = routes.entry(hit.test).or_default().entry(key.clone());
            let route = route.and_modify(|route| route.hit.add(*hit));
            route.or_insert(Route { executions: Vec::new(), hit: *hit }).executions.push(execution);
        }
    }
    routes
}

pub fn count_executions(routes: &Routes, kind: ExecutionKind) -> u64 {
    let of_kind = routes.iter().filter(|(key, _)| key.kind == kind);
    of_kind.fold(0, |sum, (_, route)| route.hit.count.saturating_add(sum))
}

/// Returns each edge of the routes once.
pub fn taken_edges(routes: &Routes) -> impl Iterator<Item = EdgeId> {
    let executions = routes.values().flat_map(|route| &route.executions);
    executions.flat_map(|execution| &execution.edges).copied().unique()
}

/// Returns whether the decision of `edge` has no other outcome in any of the routes.
pub fn is_only_outcome(routes: &Routes, flow: &Flow, edge: EdgeId) -> bool {
    // The arms of one `match` may leave different nodes.
    let subject_of_match = |edge: EdgeId| {
        let arm = flow.edge(edge).outcome.as_deref().filter(|outcome| outcome.answer == DecisionAnswer::Arm);
        arm.map(|arm| &arm.subject)
    };
    let subject = subject_of_match(edge);
    !taken_edges(routes).filter(|other| *other != edge).any(|other| {
        flow.edge(other).from == flow.edge(edge).from
            || (subject.is_some() && subject_of_match(other) == subject)
    })
}
