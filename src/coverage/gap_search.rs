//! Finds the paths that are missing from a span.

use super::diagnosis::GapDiagnosis;
use super::event::EventKeys;
use super::examples::Examples;
use super::gap::{Gap, ID_DIGITS, gap_digest};
use super::parity::{self, ParityRule};
use super::sightings::Sightings;
use super::suggestion::RouteSuggester;
use super::{RuleClaim, SpanMeasurement, Stakes, Waiver, ties, waiver};
use crate::model::{Observed, Run};
use crate::paths::conservation_laws;

/// Applies the waivers to the measurement, and adds a gap for each dimension that is still missing.
pub fn add_gaps(measurement: &mut SpanMeasurement, run: &Run, observed: &Observed, waivers: &[Waiver]) {
    if measurement.rank() >= measurement.complexity() {
        return;
    }
    let mut known_rules = conservation_laws(measurement.plan.graph());
    for proof in &measurement.proofs {
        known_rules.insert(&proof.rule_vector);
    }
    let effect = waiver::apply(measurement, waivers, &mut known_rules);
    measurement.waived = effect.waived;
    measurement.needless_waivers = waiver::find_needless(measurement, waivers);
    let rules = parity::find_unbroken_rules(run, measurement, known_rules);
    measurement.gaps = gaps_for_rules(run, observed, measurement, &rules, &effect.is_ruled_out);
}

/// Returns a gap for each rule. `is_ruled_out` says for each edge whether a waiver rules it out.
fn gaps_for_rules(
    run: &Run,
    observed: &Observed,
    measurement: &SpanMeasurement,
    rules: &[ParityRule],
    is_ruled_out: &[bool],
) -> Vec<Gap> {
    let sightings = Sightings::new(run, observed, &measurement.edge_ids);
    let examples = Examples::new(run, measurement);
    let routes = RouteSuggester::new(measurement, &examples, rules, &sightings, is_ruled_out).routes();
    let diagnosis = GapDiagnosis { run, observed, measurement, sightings: &sightings };
    let event_keys = EventKeys::new(measurement.whole_flow, &measurement.edge_ids);

    let mut gaps = Vec::new();
    let mut has_said_never_ran = false;
    for (rule, route) in rules.iter().zip(routes) {
        let function_never_ran = diagnosis.function_never_ran(rule);
        let reason = if function_never_ran && !has_said_never_ran {
            diagnosis.reason_for_uncalled_function()
        } else {
            diagnosis.reason(rule, &route)
        };
        let keys = event_keys.sorted_keys(&rule.events);
        let hash = gap_digest(&observed.function.key, &keys);
        gaps.push(Gap {
            id: hash[..ID_DIGITS].to_owned(),
            reason,
            repeats_that_function_never_ran: function_never_ran && has_said_never_ran,
            nearest: examples.nearest(&route),
            tie_breaks: ties::find_tie_breaks(measurement, &rule.events, rules.len()),
            route,
            claim: RuleClaim::from_events(&rule.events),
            events: rule.events.clone(),
            stakes: Stakes::default(),
            keys,
            is_unreached: matches!(rule.events[..], [event] if sightings.is_unseen(event)),
            looks_structural: rule.looks_structural,
            digest: hash,
        });
        has_said_never_ran |= function_never_ran;
    }
    gaps
}
