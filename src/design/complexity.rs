//! Finds graphs that are too complex, and suggests what to move out of them.

use super::{CodeToExtract, DesignFlaw, SuggestedSplit};
use crate::model::{DecisionKind, Flow, FlowEdge};
use crate::paths::{BasePlan, PartExtraction};
use itertools::Itertools;

const DEFAULT_LIMIT: usize = 20;

/// Returns a flaw if the plan's complexity is above the limit.
///
/// If the user gave no limit, the widest decision counts as two-way, because a long, flat `match` is a table and
/// not a flaw.
pub fn check<'a>(plan: &BasePlan, flow: Option<&'a Flow>, limit: Option<usize>) -> Option<DesignFlaw<'a>> {
    let graph = plan.graph();
    let widest_decision = graph.nodes().map(|node| graph.outgoing(node).count()).max().unwrap_or(0);
    let allowed = limit.unwrap_or(DEFAULT_LIMIT + widest_decision.saturating_sub(2));
    if plan.base.len() <= allowed {
        return None;
    }
    Some(DesignFlaw::TooComplex { limit: limit.unwrap_or(DEFAULT_LIMIT), split: most_even_split(plan, flow) })
}

/// Returns the split that shares the decisions most evenly between the old function and the new one.
fn most_even_split<'a>(plan: &BasePlan, flow: Option<&'a Flow>) -> Option<SuggestedSplit<'a>> {
    let mut splits = Vec::new();
    if let Some(flow) = flow {
        splits.extend(flow.edges.iter().filter_map(|edge| split_off_branch(flow, edge)));
    }
    if let Some(PartExtraction { part, saving }) = plan.best_extraction() {
        splits.push(SuggestedSplit { code: CodeToExtract::Part(part), saving });
    }
    let decisions = plan.base.len() - 1;
    let smaller_share = |split: &SuggestedSplit| split.saving.min(decisions.saturating_sub(split.saving));
    splits.into_iter().filter(|split| smaller_share(split) > 0).max_by_key(smaller_share)
}

/// Returns the split that moves out all the code that only `entry` leads to, if `entry` starts an arm or a branch.
fn split_off_branch<'a>(flow: &Flow, entry: &'a FlowEdge) -> Option<SuggestedSplit<'a>> {
    let outcome = entry.outcome.as_deref()?;
    if !matches!(outcome.kind, DecisionKind::Arm | DecisionKind::Condition) || outcome.is_implied() {
        return None;
    }
    let mut is_outside = flow.reached_without(|edge| std::ptr::eq(edge, entry));
    is_outside[flow.nodes.len() - 1] = true;
    let edges = flow.edges.iter().filter(|edge| !is_outside[edge.from.index()]).collect_vec();
    let node_count = edges.iter().map(|edge| edge.from).dedup().count();
    let moved_decisions = edges.len() - node_count;
    // If the branch can continue in several places, the old function must still choose among them.
    let continuations = edges.iter().map(|edge| edge.to).filter(|to| is_outside[to.index()]).unique().count();
    let new_decisions = continuations.checked_sub(1)?;
    Some(SuggestedSplit {
        code: CodeToExtract::Arm(outcome),
        saving: moved_decisions.checked_sub(new_decisions)?,
    })
}
