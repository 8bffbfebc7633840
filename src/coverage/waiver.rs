//! Works out what waivers take off a function's target.

use super::{Event, RuleClaim, SpanMeasurement, WaivedRule};
use crate::paths::{FlowGraph, Span, conservation_laws};
use itertools::Itertools;

/// A user's claim that no execution has disproved.
#[derive(Clone)]
pub struct Waiver {
    /// The id of a gap, or the location of a comment.
    pub id: String,
    pub claim: WaiverClaim,
    pub reason: String,
}

/// What a waiver claims. The events refer to the function's whole flow.
#[derive(Clone)]
pub enum WaiverClaim {
    /// None of these events ever happens, and so neither does anything that only they lead to.
    Never(Vec<Event>),
    /// Each finished call and each iteration has an even number of these events.
    Even(Vec<Event>),
}

pub struct WaiverEffect {
    /// The rules that the waivers accept and that were not already known.
    pub waived: Vec<WaivedRule>,
    /// For each edge, whether the waivers say that it never runs.
    pub is_ruled_out: Vec<bool>,
}

/// Returns the effect of the waivers, and adds the rules that they accept to `known_rules`.
pub fn apply(measurement: &SpanMeasurement, waivers: &[Waiver], known_rules: &mut Span) -> WaiverEffect {
    let mut waived = Vec::new();
    let mut is_ruled_out = vec![false; measurement.flow.edges.len()];
    for waiver in waivers {
        let (WaiverClaim::Never(events) | WaiverClaim::Even(events)) = &waiver.claim;
        let required = events.iter().filter_map(|event| event.required(&measurement.edge_ids)).collect_vec();
        let rules = match waiver.claim {
            WaiverClaim::Even(_) => vec![required],
            WaiverClaim::Never(_) => {
                let impossible = rule_out_events(measurement, required, &mut is_ruled_out);
                impossible.into_iter().map(|event| vec![event]).collect()
            }
        };
        for events in rules {
            let vector = Event::vector(&measurement.flow, &events);
            let is_obeyed = measurement.basis.iter().all(|execution| !execution.is_odd_on(&vector));
            if is_obeyed && known_rules.insert(&vector) {
                waived.push(WaivedRule {
                    id: waiver.id.clone(),
                    rule_vector: vector,
                    claim: RuleClaim::from_events(&events),
                    reason: waiver.reason.clone(),
                });
            }
        }
    }
    WaiverEffect { waived, is_ruled_out }
}

/// Returns the ids of the waivers that take nothing off the target, but would if there were no proofs.
pub fn find_needless(measurement: &SpanMeasurement, waivers: &[Waiver]) -> Vec<String> {
    if measurement.proofs.is_empty() || waivers.is_empty() {
        return Vec::new();
    }
    let without_proofs = apply(measurement, waivers, &mut conservation_laws(measurement.plan.graph()));
    let ids = without_proofs.waived.into_iter().map(|waived| waived.id).dedup();
    ids.filter(|id| measurement.waived.iter().all(|waived| waived.id != *id)).collect()
}

/// Marks the edges that cannot run if `events` never happen. Returns `events`, followed by the events of all edges
/// that are now ruled out.
fn rule_out_events(
    measurement: &SpanMeasurement,
    mut events: Vec<Event>,
    is_ruled_out: &mut [bool],
) -> Vec<Event> {
    for event in &events {
        match event {
            Event::Edge(edge) => is_ruled_out[edge.index()] = true,
            Event::Call => is_ruled_out.fill(true),
        }
    }
    rule_out_unreachable_edges(measurement.plan.graph(), is_ruled_out);
    rule_out_dead_ends(measurement.plan.graph(), is_ruled_out);
    let has_ruled_out_edge = |event: &Event| event.edge().is_some_and(|edge| is_ruled_out[edge.index()]);
    events.extend(Event::all(&measurement.flow).filter(has_ruled_out_edge));
    events
}

/// Rules out each edge that the begin reaches only through ruled-out edges.
fn rule_out_unreachable_edges(graph: &FlowGraph, is_ruled_out: &mut [bool]) {
    let mut is_reached = vec![false; graph.node_count()];
    let mut pending = vec![graph.begin()];
    while let Some(node) = pending.pop() {
        if is_reached[node.index()] {
            continue;
        }
        is_reached[node.index()] = true;
        let open_edges = graph.outgoing(node).filter(|edge| !is_ruled_out[edge.index()]);
        pending.extend(open_edges.map(|edge| graph.target(edge)));
    }
    for edge in graph.edges() {
        if !is_reached[graph.source(edge).index()] {
            is_ruled_out[edge.index()] = true;
        }
    }
}

/// Rules out each edge that leads only to ruled-out edges.
fn rule_out_dead_ends(graph: &FlowGraph, is_ruled_out: &mut [bool]) {
    let mut pending: Vec<_> = graph.nodes().filter(|node| *node != graph.end()).collect();
    while let Some(node) = pending.pop() {
        if graph.outgoing(node).any(|edge| !is_ruled_out[edge.index()]) {
            continue;
        }
        for edge in graph.incoming(node) {
            if !is_ruled_out[edge.index()] {
                is_ruled_out[edge.index()] = true;
                pending.push(graph.source(edge));
            }
        }
    }
}
