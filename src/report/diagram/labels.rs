//! The labels on the nodes and edges of a function's graph.

use crate::model::{Answer, DecisionKind, Edge, Extent, Flow, Outcome, Role};
use crate::paths::{FlowGraph, NodeId};

pub fn node_labels(flow: &Flow, graph: &FlowGraph) -> Vec<String> {
    graph.nodes().map(|node| node_label(flow, graph, node)).collect()
}

pub fn edge_labels(flow: &Flow, graph: &FlowGraph) -> Vec<String> {
    flow.edges.iter().map(|edge| edge_label(edge, first_outcome(flow, graph, edge.from))).collect()
}

/// Returns an outcome of the decision that `node` ends with, if it has one.
fn first_outcome<'a>(flow: &'a Flow, graph: &FlowGraph, node: NodeId) -> Option<&'a Outcome> {
    graph.outgoing(node).find_map(|edge| flow.edge(edge).outcome.as_deref())
}

fn node_label(flow: &Flow, graph: &FlowGraph, node: NodeId) -> String {
    let code = &flow.nodes[node.index()].code;
    if let Some(outcome) = first_outcome(flow, graph, node) {
        decision_label(outcome)
    } else if node == graph.end() {
        "end".to_owned()
    } else if node == graph.begin() && code.is_empty() {
        "begin".to_owned()
    } else {
        lines_label(code)
    }
}

fn decision_label(outcome: &Outcome) -> String {
    match outcome.kind {
        DecisionKind::Arm => format!("match {}", outcome.subject),
        DecisionKind::Loop if matches!(outcome.answer, Answer::NextItem | Answer::NoMoreItems) => {
            format!("for … in {}", outcome.subject)
        }
        _ => outcome.subject.clone(),
    }
}

/// `source_decision` is the decision that the label of the edge's source node shows.
fn edge_label(edge: &Edge, source_decision: Option<&Outcome>) -> String {
    let Some(outcome) = &edge.outcome else {
        return if edge.role == Role::Panic { "panics" } else { "" }.to_owned();
    };
    let label = if let Answer::Matches(pattern) = &outcome.answer { pattern } else { &outcome.label };
    // A macro's exit can share its node with another decision. Its edge must then name its own subject.
    match source_decision {
        Some(decision) if decision.subject != outcome.subject => format!("{}: {label}", outcome.subject),
        _ => label.to_owned(),
    }
}

/// Names only the first run of nearby lines. Later lines are closing braces and the ends of outer expressions.
fn lines_label(code: &[Extent]) -> String {
    let Some(first_extent) = code.first() else { return String::new() };
    let first = first_extent.start.line;
    let mut last = first_extent.end.line;
    for extent in code {
        if extent.start.line <= last + 2 {
            last = last.max(extent.end.line);
        }
    }
    if first == last { format!("line {first}") } else { format!("lines {first}–{last}") }
}
