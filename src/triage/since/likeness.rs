//! Finds what the totals of two runs prove about a test's decisions, where they show no divergence.
//!
//! A run keeps how often a test took each path, but not in which order. A failing test also stops early, so its totals
//! are lower anyway. An off-by-one error in a loop can hide behind either. So a decision is known to go as before only
//! if no other order is possible.

use super::function_versions::FunctionVersions;
use super::routes::{RouteKey, Routes, count_executions, taken_edges};
use crate::model::ExecutionKind;
use crate::paths::NodeId;
use itertools::Itertools;

/// How a test's paths in one function relate to its earlier paths there. The closest likeness comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// Each call takes the path that it took before.
    SameDecisions,
    /// The test took each of the paths before, but perhaps at another time.
    OldPathsInUnknownOrder,
    /// Some of the paths may be new.
    Unknown,
    /// The test did not call the function before.
    NotCalledBefore,
    /// The same, for a function that formats a value. A failed assertion calls those, and all that they call.
    NotFormattedBefore,
}

pub fn find_likeness(versions: &FunctionVersions, old: &Routes, new: &Routes) -> Likeness {
    let flow = versions.new.flow;
    let decisions = taken_edges(new).map(|edge| flow.edge(edge)).filter(|edge| edge.outcome.is_some());
    let are_decisions_visible =
        decisions.map(|edge| edge.from).unique().all(|node| versions.can_detect_other_outcome_at(&[node]));
    if !are_decisions_visible || !new.keys().all(|key| was_taken(key, old)) {
        Likeness::Unknown
    } else if old.len() == 1 || is_one_call_in_the_only_order(old, new) {
        Likeness::SameDecisions
    } else {
        Likeness::OldPathsInUnknownOrder
    }
}

/// A call that was cut short must be a part of one old call, together with any of the old iterations.
fn was_taken(key: &RouteKey, old: &Routes) -> bool {
    if key.kind != ExecutionKind::Cut {
        return old.contains_key(key);
    }
    let (iterations, calls): (Vec<_>, Vec<_>) =
        old.keys().partition(|old| old.kind == ExecutionKind::Iteration);
    calls.iter().any(|call| {
        let parts = iterations.iter().chain([call]);
        key.sorted_marks.iter().all(|mark| parts.clone().any(|part| part.sorted_marks.contains(mark)))
    })
}

/// Returns whether both runs have one call, with equally many iterations that all take one path.
fn is_one_call_in_the_only_order(old: &Routes, new: &Routes) -> bool {
    let has_same_totals =
        old.iter().all(|(key, old)| new.get(key).is_some_and(|new| new.hit.count == old.hit.count));
    has_same_totals && old.len() == 2 && new.len() == 2 && count_executions(old, ExecutionKind::Path) == 1
}

/// Returns whether the decision at `node` of the new graph leads to the same code every time, in both runs.
pub fn always_leads_to_same_code(
    versions: &FunctionVersions,
    old: &Routes,
    new: &Routes,
    node: NodeId,
) -> bool {
    let mut new_edges = taken_edges(new).filter(|edge| versions.new.flow.edge(*edge).from == node);
    let Some(new_edge) = new_edges.next() else { return true };
    let old_edges =
        taken_edges(old).filter(|edge| versions.is_same_node(versions.old.flow.edge(*edge).from, node));
    let old_decisions = old_edges.filter(|edge| versions.old.flow.edge(*edge).outcome.is_some());
    let Ok(old_edge) = old_decisions.exactly_one() else { return false };
    new_edges.next().is_none() && versions.old.edge_marks(old_edge) == versions.new.edge_marks(new_edge)
}
