//! Names an event in the words of the source, so that a reader can find it there.

use crate::coverage::Event;
use crate::model::{DecisionKind, Flow, FlowEdge, Outcome, Position};
use crate::paths::EdgeId;
use itertools::Itertools;

/// Names the code that runs when the event happens, as in "the arm `None` (line 3)".
pub fn branch_name(flow: &Flow, event: Event) -> String {
    let Event::Edge(edge) = event else { return "the function".to_owned() };
    let Some(outcome) = event.outcome(flow) else {
        return format!("a whole iteration of the endless loop{}", loop_location(flow, edge));
    };
    if outcome.kind == DecisionKind::Arm && !outcome.is_implied() && twin_edges(flow, edge).is_empty() {
        format!("the arm `{}`{}", outcome.label, outcome_location(flow, outcome))
    } else {
        format!("the branch where {}", located_clause(flow, event))
    }
}

/// Names what a decision tests, as in "`a` (line 3)".
pub fn located_subject(flow: &Flow, outcome: &Outcome) -> String {
    format!("`{}`{}", outcome.subject, outcome_location(flow, outcome))
}

/// Says that the event happens, as in "`a` is true (line 3)".
pub fn located_clause(flow: &Flow, event: Event) -> String {
    let Event::Edge(edge) = event else { return "a call runs to its end".to_owned() };
    match event.outcome(flow) {
        Some(outcome) => {
            format!(
                "{}{}{}",
                outcome.text,
                distinction_from_twins(flow, edge),
                outcome_location(flow, outcome)
            )
        }
        None => format!("the endless loop repeats{}", loop_location(flow, edge)),
    }
}

/// Returns " (line 3)" for the loop that an edge closes, or nothing if the loop's header has no code.
fn loop_location(flow: &Flow, back_edge: EdgeId) -> String {
    let header = &flow.nodes[flow.edge(back_edge).to.index()];
    match header.code.first() {
        Some(code) => format!(" (line {})", code.start.line),
        None => String::new(),
    }
}

/// Returns " (line 3)", and adds the column if the line has the same outcome twice.
fn outcome_location(flow: &Flow, outcome: &Outcome) -> String {
    let Position { line, column } = outcome.at.start;
    let looks_the_same = |other: &Outcome| {
        other.at.start.line == line && other.at.start.column != column && other.text == outcome.text
    };
    if flow.edges.iter().filter_map(|edge| edge.outcome.as_deref()).any(looks_the_same) {
        format!(" (line {line}, column {column})")
    } else {
        format!(" (line {line})")
    }
}

/// Returns the other edges that have the same outcome. An arm has several ways in if guards before it can fail.
fn twin_edges(flow: &Flow, id: EdgeId) -> Vec<&FlowEdge> {
    let edge = flow.edge(id);
    let Some(outcome) = &edge.outcome else { return Vec::new() };
    let has_same_outcome = |other: &FlowEdge| {
        other.outcome.as_ref().is_some_and(|other| other.at == outcome.at && other.text == outcome.text)
    };
    flow.edges.iter().filter(|other| !std::ptr::eq(edge, *other) && has_same_outcome(other)).collect()
}

/// Returns the words that tell an edge from its twins, with a leading space, or nothing if it has no twins.
fn distinction_from_twins(flow: &Flow, id: EdgeId) -> String {
    let edge = flow.edge(id);
    let twins = twin_edges(flow, id);
    if twins.is_empty() {
        return String::new();
    }
    // Twins that leave the same node differ in where they lead.
    if twins.iter().any(|twin| twin.from == edge.from) {
        return match flow.nodes[edge.to.index()].code.first() {
            Some(code) => format!(" and line {} is next", code.start.line),
            None => " and more patterns are tried".to_owned(),
        };
    }
    // Other twins differ in which guard failed before them.
    let mut failed_guards = Vec::new();
    if flow.nodes[edge.from.index()].code.is_empty() {
        let entries = flow.edges.iter().filter(|entry| entry.to == edge.from);
        let outcomes = entries.filter_map(|entry| entry.outcome.as_deref());
        failed_guards = outcomes.filter(|outcome| outcome.kind == DecisionKind::Guard).collect_vec();
    }
    match failed_guards[..] {
        [guard] => format!(" after {}", guard.text),
        [] if twins.iter().all(|twin| twin.from > edge.from) => " with no guard tried".to_owned(),
        _ => " after a failed guard".to_owned(),
    }
}
