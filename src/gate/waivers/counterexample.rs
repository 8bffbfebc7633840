//! Looks for a test that disproves a waiver.

use super::matched::FunctionClaim;
use crate::coverage::{Event, WaiverClaim};
use crate::gate::miss::Counterexample;
use crate::model::{Execution, Flow, Observed, Run, SpanRequirements};
use crate::paths::EdgeVector;

/// Returns a test, passing or not, that did what the claim rules out.
pub fn find_counterexample(
    run: &Run,
    requirements: &SpanRequirements,
    claim: &FunctionClaim,
) -> Option<Counterexample> {
    let observed = run.function(claim.function);
    let flow = observed.function.flow.as_ref().ok()?;
    match &claim.claim {
        WaiverClaim::Never(events) => disprove_never(run, flow, &observed.executions, events),
        WaiverClaim::Even(events) => disprove_even(run, flow, observed, events, requirements),
    }
}

/// Any execution in which one of the events happens disproves the claim, even one that was cut short.
fn disprove_never(
    run: &Run,
    flow: &Flow,
    executions: &[Execution],
    events: &[Event],
) -> Option<Counterexample> {
    for event in events {
        for execution in executions {
            // An event without an edge is the call itself, which every execution implies.
            let has_event = event.edge().is_none_or(|edge| execution.edges.contains(&edge));
            if has_event && let Some(test) = first_test_name(run, execution) {
                return Some(match event.outcome(flow) {
                    Some(outcome) => Counterexample::TookOutcome { test, outcome: outcome.text.clone() },
                    None => Counterexample::RanCode { test },
                });
            }
        }
    }
    None
}

/// Only a finished execution that stays on the required edges can disprove the claim.
fn disprove_even(
    run: &Run,
    flow: &Flow,
    observed: &Observed,
    events: &[Event],
    requirements: &SpanRequirements,
) -> Option<Counterexample> {
    let (_, required_edge_ids) = flow.required(requirements, &observed.function.dependency_errors);
    let claimed_edges = Event::vector(flow, events);
    for execution in &observed.executions {
        let counts = execution.kind.is_credited()
            && execution.edges.iter().all(|edge| required_edge_ids[edge.index()].is_some());
        if !counts {
            continue;
        }
        let taken_edges = EdgeVector::from_edges(flow.edges.len(), execution.edges.iter().copied());
        if taken_edges.is_odd_on(&claimed_edges)
            && let Some(test) = first_test_name(run, execution)
        {
            return Some(Counterexample::BrokeParity { test });
        }
    }
    None
}

fn first_test_name(run: &Run, execution: &Execution) -> Option<String> {
    let hit = execution.hits.first()?;
    Some(run.test(hit.test).name.clone())
}
