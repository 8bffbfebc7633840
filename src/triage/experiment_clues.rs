//! Makes clues of the changes that an experiment has tried, and says how much weight each adds to its line.

use super::clue::{ClueKind, FaultClue};
use super::failure_group::FailureGroup;
use crate::model::{ChangeTrial, Run, TrialEffect};

/// The weight of a change that makes all the tests of a cause pass, and breaks none. All other clues together have 1.
const REPAIR_WEIGHT: f64 = 1000.0;
/// The weight of a change that breaks a test, or applies to only one evaluation.
const WEAK_REPAIR_WEIGHT: f64 = 10.0;
/// The weight of a change with which a test fails at the same place, but with another message.
const OTHER_MESSAGE_WEIGHT: f64 = 0.1;
/// A change that keeps code from running may only hide the fault, and gets this part of its weight.
const DISABLING_FACTOR: f64 = 0.2;
/// A change that breaks a test is tried on few failed tests, so it is measured against no more than this.
const TESTS_FOR_WEAK_REPAIR: usize = 4;
/// Unless a changed token repairs everything, the fault is often only near the change, as when code is missing. The
/// lines this near get this part of its weight.
const NEARBY_LINES: u32 = 7;
const NEARBY_FACTOR: f64 = 0.1;
/// The weight is multiplied by this power of the share that the line has already. That orders equal changes, and still
/// lets a repair lift a line that looked innocent.
const POWER_OF_EARLIER_SHARE: f64 = 0.5;
/// A line with a smaller share, or with none, counts as having this one.
const LEAST_EARLIER_SHARE: f64 = 1e-5;

/// Returns the clues of the changes that repair tests and break none, and then the weaker clues.
pub fn find_clues(run: &Run) -> (Vec<FaultClue>, Vec<FaultClue>) {
    let (mut repairs, mut weaker) = (Vec::new(), Vec::new());
    for (index, trial) in run.experiment.iter().flat_map(|experiment| &experiment.trials).enumerate() {
        if matches!(trial.effect, TrialEffect::SameFailure(_) | TrialEffect::OtherFailure(_)) {
            continue;
        }
        let clues = if trial.is_harmless_repair() { &mut repairs } else { &mut weaker };
        clues.push(FaultClue {
            function: trial.change.function,
            kind: ClueKind::Trial(index),
            lines: vec![trial.change.extent.start.line],
            passed_count: 0,
            failures: trial.effect.failed_tests().iter().map(|test| (*test, 1.0)).collect(),
            last_run_by: Vec::new(),
        });
    }
    (repairs, weaker)
}

/// Returns `None` for a clue of another kind.
pub fn trial_of<'a>(run: &'a Run, clue: &FaultClue) -> Option<&'a ChangeTrial> {
    let ClueKind::Trial(index) = clue.kind else { return None };
    run.experiment.as_ref()?.trials.get(index)
}

/// Returns how strongly a trial speaks for its line as the cause of the group's failures. It is 0 if it does not.
pub fn strength(trial: &ChangeTrial, group: &FailureGroup) -> f64 {
    let affected = trial.effect.failed_tests().iter().filter(|test| group.contains(**test)).count();
    let (weight, expected) = match trial.effect {
        TrialEffect::Passes { .. } if trial.is_harmless_repair() => (REPAIR_WEIGHT, group.tests.len()),
        TrialEffect::Passes { .. } => (WEAK_REPAIR_WEIGHT, group.tests.len().min(TESTS_FOR_WEAK_REPAIR)),
        TrialEffect::OtherMessage(_) => (OTHER_MESSAGE_WEIGHT, 1),
        TrialEffect::SameFailure(_) | TrialEffect::OtherFailure(_) => return 0.0,
    };
    let share_of_tests = (affected as f64 / expected as f64).min(1.0);
    weight * share_of_tests.powi(2) * if trial.change.disables_code { DISABLING_FACTOR } else { 1.0 }
}

/// Returns the lines for which a trial of this strength on `line` speaks, each with the strength that it has there.
pub fn spread(line: u32, strength: f64) -> impl Iterator<Item = (u32, f64)> {
    let reach = if strength < REPAIR_WEIGHT { NEARBY_LINES } else { 0 };
    let lines = line.saturating_sub(reach)..=line.saturating_add(reach);
    lines.map(move |near| (near, if near == line { strength } else { strength * NEARBY_FACTOR }))
}

/// Returns the logarithm of the weight that a trial of this strength adds to a line with this share.
pub fn ln_added_weight(strength: f64, ln_share: Option<f64>) -> f64 {
    let ln_share = ln_share.unwrap_or(f64::NEG_INFINITY).max(LEAST_EARLIER_SHARE.ln());
    strength.ln() + ln_share * POWER_OF_EARLIER_SHARE
}
