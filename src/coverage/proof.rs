//! Turns the walks that the code allows into proofs, each of which takes one dimension off a function's target.

use super::event::EventKeys;
use super::gap::{ID_DIGITS, gap_digest};
use super::{Event, Proof, ProofReason, RuleClaim, SpanMeasurement, WithdrawnProof, feasible_base, parity};
use crate::feasibility::PieceGraph;
use crate::model::{Flow, Observed, Run, WalkAutomaton};
use crate::paths::{EdgeVector, Span, conservation_laws};
use crate::threads::contain_panic;
use itertools::Itertools;

/// Adds the function's proofs to the measurement. A panic costs the function its proofs, and nothing else.
pub fn apply(measurement: &mut SpanMeasurement, run: &Run, observed: &Observed) {
    let Some(allowed_walks) = &observed.function.allowed_walks else { return };
    let original_base = measurement.plan.base.clone();
    if let Err(panicked) = contain_panic(|| add_proofs(measurement, allowed_walks, run, observed)) {
        // The base is all that `add_proofs` can have changed before it panicked.
        measurement.plan.base = original_base;
        measurement.proof_panic = Some(panicked.to_string());
    }
}

/// A single contradiction shows that the prover has misunderstood the function, so in that case no proof is kept.
fn add_proofs(
    measurement: &mut SpanMeasurement,
    allowed_walks: &WalkAutomaton,
    run: &Run,
    observed: &Observed,
) {
    let Some(pieces) = PieceGraph::new(allowed_walks, measurement.whole_flow, &measurement.edge_ids) else {
        return;
    };
    let basis = pieces.basis();
    let proofs = find_proofs(measurement, &pieces, &basis, &observed.function.key);

    let mut withdrawn = find_contradicted_proofs(measurement, &proofs, run);
    if withdrawn.is_empty() {
        withdrawn.extend(find_dead_edge_that_ran(allowed_walks, measurement.whole_flow, observed, run));
    }
    if !withdrawn.is_empty() {
        measurement.withdrawn = withdrawn;
        return;
    }
    feasible_base::replace_impossible_routes(&mut measurement.plan, &pieces, &basis);
    measurement.proofs = proofs;
    measurement.pieces = Some(pieces);
}

/// Returns a proof for each dimension that the pieces do not span. `basis` is a basis of the pieces.
fn find_proofs(
    measurement: &SpanMeasurement,
    pieces: &PieceGraph,
    basis: &[EdgeVector],
    function_key: &str,
) -> Vec<Proof> {
    let flow = &measurement.flow;
    let plan = &measurement.plan;
    // A way into an endless loop is not among the pieces, but it can run.
    let unending = plan.base.iter().filter(|route| feasible_base::enters_endless_loop(plan, route));
    let mut span = Span::new(flow.edges.len());
    let mut possible = Vec::new();
    for vector in basis.iter().chain(unending.map(|route| &route.vector)) {
        if span.insert(vector) {
            possible.push(vector.clone());
        }
    }
    if possible.len() >= measurement.complexity() {
        return Vec::new();
    }

    let event_keys = EventKeys::new(measurement.whole_flow, &measurement.edge_ids);
    let live_edges = pieces.live_edges();
    let count = measurement.complexity() - possible.len();
    let mut proofs = Vec::new();
    for events in parity::simplest_rules(measurement, &possible, conservation_laws(plan.graph()), count) {
        proofs.push(Proof {
            id: gap_digest(function_key, &event_keys.sorted_keys(&events))[..ID_DIGITS].to_owned(),
            rule_vector: Event::vector(flow, &events),
            claim: RuleClaim::from_events(&events),
            reason: ProofReason::for_rule(flow, &live_edges, &events),
            events,
        });
    }
    proofs
}

/// Returns the proofs that some execution breaks, whether its test passed or failed.
fn find_contradicted_proofs(
    measurement: &SpanMeasurement,
    proofs: &[Proof],
    run: &Run,
) -> Vec<WithdrawnProof> {
    if proofs.is_empty() {
        return Vec::new();
    }
    let complete = measurement.executions.iter().filter(|measured| measured.execution.kind.is_credited());
    let vectors =
        complete.map(|measured| (measured.vector(&measurement.flow), measured.execution)).collect_vec();
    let mut withdrawn = Vec::new();
    for proof in proofs {
        if let Some((_, execution)) = vectors.iter().find(|(vector, _)| vector.is_odd_on(&proof.rule_vector))
            && let Some(hit) = execution.hits.first()
        {
            withdrawn.push(WithdrawnProof {
                claim: proof.claim.clone(),
                reason: proof.reason.clone(),
                test: run.test(hit.test).name.clone(),
                uses_whole_flow: false,
            });
        }
    }
    withdrawn
}

/// Looks for an execution that took an outcome which no allowed walk takes. Unlike [`find_contradicted_proofs`], this
/// also checks calls that were cut short or that left by a way that is not required.
fn find_dead_edge_that_ran(
    allowed_walks: &WalkAutomaton,
    whole_flow: &Flow,
    observed: &Observed,
    run: &Run,
) -> Option<WithdrawnProof> {
    let mut is_live = vec![false; whole_flow.edges.len()];
    for (edge, _) in allowed_walks.0.iter().flatten() {
        is_live[edge.index()] = true;
    }
    for execution in &observed.executions {
        let mut edges = execution.edges.iter().copied();
        if let Some(edge) =
            edges.find(|edge| !is_live[edge.index()] && whole_flow.edge(*edge).outcome.is_some())
            && let Some(hit) = execution.hits.first()
        {
            return Some(WithdrawnProof {
                claim: RuleClaim::Never(Event::Edge(edge)),
                reason: ProofReason::ExcludedByValues(edge),
                test: run.test(hit.test).name.clone(),
                uses_whole_flow: true,
            });
        }
    }
    None
}
