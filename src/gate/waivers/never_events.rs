//! Turns the code that a `pathcov: never` comment is about into events of the function's flow.

use super::outline::{CommentTargets, TargetBranch};
use crate::coverage::Event;
use crate::model::{DecisionAnswer, EdgeRole, Extent, Flow, FlowEdge, Outcome, Position};
use crate::paths::{EdgeId, NodeId};
use std::collections::BTreeSet;

/// The index of the node at which a call begins.
const ENTRY_NODE: usize = 0;

/// The code that a `pathcov: never` comment may be about.
#[derive(Clone, Copy)]
pub enum NeverSubject {
    Branch(TargetBranch),
    /// An arm that starts where this extent does. The outline does not list the arms inside macro calls.
    ArmInMacro(Extent),
    /// Each `?` in this extent, and each macro call in it that can return early or panic.
    EarlyExits(Extent),
    /// Whatever code is at this position.
    Code(Position),
}

impl NeverSubject {
    pub fn start(self) -> Position {
        match self {
            NeverSubject::Branch(branch) => branch.head.start,
            NeverSubject::ArmInMacro(extent) | NeverSubject::EarlyExits(extent) => extent.start,
            NeverSubject::Code(position) => position,
        }
    }
}

/// Returns the events that cannot happen if the subject never runs. There are none if the flow lacks the subject.
pub fn ruled_out_events(flow: &Flow, outline: &CommentTargets, subject: NeverSubject) -> Vec<Event> {
    match subject {
        NeverSubject::Branch(branch) => outcomes_entering_branch(flow, branch),
        NeverSubject::ArmInMacro(line) => outcomes_where(flow, |_, outcome| {
            outcome.answer == DecisionAnswer::Arm && outcome.at.start == line.start
        }),
        NeverSubject::EarlyExits(statement) => outcomes_where(flow, |edge, outcome| {
            edge.role != EdgeRole::Plain
                && statement.contains(outcome.at.start)
                && !is_in_nested_branch(outline, statement, outcome.at.start)
        }),
        NeverSubject::Code(position) => match node_at(flow, position) {
            Some(node) => events_leading_to(flow, node),
            None => Vec::new(),
        },
    }
}

/// Whether the position is in the body of a branch that starts inside `statement`.
pub fn is_in_nested_branch(outline: &CommentTargets, statement: Extent, position: Position) -> bool {
    outline.branches.iter().any(|branch| statement.contains(branch.start) && branch.body.contains(position))
}

fn outcomes_entering_branch(flow: &Flow, branch: TargetBranch) -> Vec<Event> {
    let TargetBranch { head, mut body, is_arm, .. } = branch;
    if is_arm {
        let of_whole_pattern = outcomes_where(flow, |_, outcome| outcome.at == head);
        if !of_whole_pattern.is_empty() {
            return of_whole_pattern;
        }
    } else {
        // The false side of an `if` without `else` is counted at the closing brace, so the brace is left out.
        body.end = body.last_character().start;
    }

    let into_body = outcomes_where(flow, |edge, outcome| {
        let next_node = &flow.nodes[edge.to.index()];
        // An arm below a guarded one may be chosen by an outcome of that guard.
        let may_choose_branch = if is_arm { !body.encloses(outcome.at) } else { head.encloses(outcome.at) };
        may_choose_branch && next_node.code.iter().any(|code| body.contains(code.start))
    });
    if !into_body.is_empty() {
        return into_body;
    }
    // A body that only panics may have no code in the flow.
    outcomes_where(flow, |edge, outcome| head.encloses(outcome.at) && edge.role == EdgeRole::Panic)
}

/// Returns an event for each outcome that passes the test. Implied outcomes are left out.
fn outcomes_where(flow: &Flow, is_wanted: impl Fn(&FlowEdge, &Outcome) -> bool) -> Vec<Event> {
    let mut events = Vec::new();
    for (index, edge) in flow.edges.iter().enumerate() {
        if let Some(outcome) = edge.outcome.as_deref()
            && !outcome.is_implied()
            && is_wanted(edge, outcome)
        {
            events.push(Event::Edge(EdgeId::new(index)));
        }
    }
    events
}

/// Returns the node with the innermost code at the position. A position before all code belongs to the entry.
fn node_at(flow: &Flow, position: Position) -> Option<NodeId> {
    let mut candidates = Vec::new();
    for (index, node) in flow.nodes.iter().enumerate() {
        for code in node.code.iter().filter(|code| code.contains(position)) {
            candidates.push((code.start, index));
        }
    }
    if let Some((_, index)) = candidates.into_iter().max() {
        return Some(NodeId::new(index));
    }
    let first_code = flow.nodes[ENTRY_NODE].code.first()?;
    if position < first_code.start { Some(NodeId::new(ENTRY_NODE)) } else { None }
}

/// Returns the last outcome on each way to the node, or the call itself for a way that has no decision.
fn events_leading_to(flow: &Flow, node: NodeId) -> Vec<Event> {
    let mut events = Vec::new();
    let mut pending = BTreeSet::from([node]);
    while let Some(node) = pending.pop_last() {
        if node.index() == ENTRY_NODE {
            events.push(Event::Call);
        }
        for (index, edge) in flow.edges.iter().enumerate() {
            // An edge from a later node repeats a loop, so it cannot be how the node is first reached.
            if edge.to != node || edge.from >= node {
                continue;
            }
            if edge.outcome.is_some() {
                events.push(Event::Edge(EdgeId::new(index)));
            } else {
                pending.insert(edge.from);
            }
        }
    }
    events
}
