//! Lists the public functions that were left out because of an effect, and says why.

use super::driver::reach::CallReach;
use super::inputs::Repertoire;
use super::left_out::LeftOutReason;
use super::outcome::LeftOut;
use super::search::effects::TriedEffects;
use super::shape::Call;
use std::collections::BTreeSet;

/// Adds to `left_out` the functions that have an effect, and the functions that need the result of such a function.
///
/// A function can have several calls. It counts as left out entirely only if none of its calls could be made.
pub fn add_uncalled_functions(
    left_out: &mut Vec<LeftOut>,
    calls: &[Call],
    reaches: &[CallReach],
    effects: &TriedEffects,
) {
    let repertoire = Repertoire::of(calls, |call| reason_to_avoid(call, reaches, effects).is_none());
    let mut called = BTreeSet::new();
    for (index, call) in calls.iter().enumerate() {
        if repertoire.heights[index].is_some() {
            called.insert(call.name.as_str());
        } else if let Some(reason) = reason_to_avoid(index, reaches, effects) {
            left_out.push(LeftOut::new(&call.name, reason));
        } else if let Some(missing_type) = repertoire.missing(&call.form) {
            left_out.push(LeftOut::new(&call.name, LeftOutReason::NoCallReturns(missing_type.to_owned())));
        }
    }
    left_out.retain(|function| !called.contains(function.name.as_str()));

    for (index, call) in calls.iter().enumerate() {
        if let Some(effect) = effects.tried_by(index) {
            left_out
                .push(LeftOut::new(&call.name, LeftOutReason::TriedEffectOnSomeInputs(effect.to_string())));
        }
    }
}

/// Returns why a call must not be made at all, if the call itself has an effect.
fn reason_to_avoid(call: usize, reaches: &[CallReach], effects: &TriedEffects) -> Option<LeftOutReason> {
    if let Some(effect) = reaches[call].forbidden_effect(effects.allows_effects) {
        return Some(LeftOutReason::CanReachEffect(effect.to_string()));
    }
    match effects.tried_by(call) {
        Some(effect) if !effects.allows_effects => Some(LeftOutReason::TriedEffect(effect.to_string())),
        _ => None,
    }
}
