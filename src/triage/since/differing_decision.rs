//! Finds the first decision at which a new execution differs from an old one.

use super::function_versions::{FunctionVersions, MarkedFlow, SharedCodeMark};
use crate::model::{Execution, ExecutionKind, Outcome};
use crate::paths::{EdgeId, NodeId};
use itertools::Itertools;

#[derive(Clone, Copy)]
pub struct DifferingDecision {
    /// The index of the decision's edge in the new execution.
    pub edge_index: usize,
    /// The edge of the old execution, or `None` if that execution has no decision there.
    pub old_edge: Option<EdgeId>,
}

impl DifferingDecision {
    pub fn old_outcome<'a>(self, versions: &FunctionVersions<'a>) -> Option<&'a Outcome> {
        versions.old.flow.edge(self.old_edge?).outcome.as_deref()
    }
}

/// Returns `None` if the executions cannot be compared.
pub fn find_differing_decision(
    versions: &FunctionVersions,
    old_execution: &Execution,
    new_execution: &Execution,
) -> Option<DifferingDecision> {
    let FunctionVersions { old, new, .. } = versions;
    let (old_start, new_start) = comparable_starts(versions, old_execution, new_execution)?;
    let old_edges = &old_execution.edges[old_start..];
    let new_edges = &new_execution.edges[new_start..];

    // The decision is at or before the first edge that leads to code which the other execution does not run.
    let old_end = count_leading_edges_within(old, old_edges, &new.marks_along(new_edges));
    let new_end = count_leading_edges_within(new, new_edges, &old.marks_along(old_edges));
    // The decision is after the last code before that which both executions run.
    let last_common =
        (0..new_end).rev().cartesian_product((0..old_end).rev()).find(|&(new_index, old_index)| {
            have_common_mark(new.edge_marks(new_edges[new_index]), old.edge_marks(old_edges[old_index]))
        });
    let (new_from, old_from) = match last_common {
        Some((new_index, old_index)) => (new_index + 1, old_index + 1),
        None => (0, 0),
    };

    // Several decisions may lie in between. Take the first whose outcome differs, or else the very first.
    let mut old_decisions = decisions_between(old, old_edges, old_from, old_end).into_iter();
    let mut first = None;
    for (index, new_outcome) in decisions_between(new, new_edges, new_from, new_end) {
        let old_edge = old_decisions.next().map(|(old_index, _)| old_edges[old_index]);
        let decision = DifferingDecision { edge_index: new_start + index, old_edge };
        if decision.old_outcome(versions).is_none_or(|old_outcome| old_outcome.label != new_outcome.label) {
            return Some(decision);
        }
        first.get_or_insert(decision);
    }
    first
}

/// Returns where to start comparing two executions. To compare an iteration with a whole path, we start the path at
/// that loop's header, since one stays in the loop where the other leaves it. Iterations of different loops cannot be
/// compared.
fn comparable_starts(
    FunctionVersions { old, new, .. }: &FunctionVersions,
    old_execution: &Execution,
    new_execution: &Execution,
) -> Option<(usize, usize)> {
    match (loop_header(old, old_execution), loop_header(new, new_execution)) {
        (None, None) => Some((0, 0)),
        (Some(header), None) => Some((0, first_edge_from(new, new_execution, old.node_marks(header))?)),
        (None, Some(header)) => Some((first_edge_from(old, old_execution, new.node_marks(header))?, 0)),
        (Some(old_header), Some(new_header)) if old.node_marks(old_header) == new.node_marks(new_header) => {
            Some((0, 0))
        }
        (Some(_), Some(_)) => None,
    }
}

/// Returns `None` if the execution is not an iteration.
fn loop_header(marked: &MarkedFlow, execution: &Execution) -> Option<NodeId> {
    if execution.kind != ExecutionKind::Iteration {
        return None;
    }
    execution.edges.first().map(|edge| marked.flow.edge(*edge).from)
}

/// Returns the index of the first edge that leaves a node with one of these marks.
fn first_edge_from(marked: &MarkedFlow, execution: &Execution, marks: &[SharedCodeMark]) -> Option<usize> {
    let mut nodes = execution.edges.iter().map(|edge| marked.flow.edge(*edge).from);
    nodes.position(|node| have_common_mark(marked.node_marks(node), marks))
}

fn have_common_mark(a: &[SharedCodeMark], b: &[SharedCodeMark]) -> bool {
    a.iter().any(|mark| b.contains(mark))
}

/// Counts the edges before the first one with a mark that is not in `sorted_marks`.
fn count_leading_edges_within(
    marked: &MarkedFlow,
    edges: &[EdgeId],
    sorted_marks: &[SharedCodeMark],
) -> usize {
    let marks_by_edge = edges.iter().map(|edge| marked.edge_marks(*edge));
    marks_by_edge
        .take_while(|marks| marks.iter().all(|mark| sorted_marks.binary_search(mark).is_ok()))
        .count()
}

/// Returns the edge index and the outcome of each decision from `start` on, up to the first one at or after `end`.
fn decisions_between<'a>(
    marked: &MarkedFlow<'a>,
    edges: &[EdgeId],
    start: usize,
    end: usize,
) -> Vec<(usize, &'a Outcome)> {
    let mut decisions = Vec::new();
    for (index, edge) in edges.iter().enumerate().skip(start) {
        if let Some(outcome) = marked.flow.edge(*edge).outcome.as_deref()
            && !outcome.is_implied()
        {
            decisions.push((index, outcome));
            if index >= end {
                break;
            }
        }
    }
    decisions
}
