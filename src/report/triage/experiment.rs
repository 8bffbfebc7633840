//! Says what an experiment has tried, or that one may help.

use crate::model::{Experiment, Run, TrialEffect};
use crate::triage::Triage;
use crate::wording::{counted, list_at_most};

/// The evidence counts as weak if the first suspect of a cause has less than this share.
const LEAST_CLEAR_SHARE: f64 = 0.8;
const MOST_NAMED_TESTS: usize = 3;

pub fn describe_experiment(run: &Run, experiment: &Experiment) -> String {
    let repairs = experiment.trials.iter().filter(|trial| matches!(trial.effect, TrialEffect::Passes { .. }));
    let tried = counted(experiment.trials.len(), "small change");
    let mut text = match repairs.count() {
        _ if experiment.trials.is_empty() => {
            "No change was tried on the code that the failing tests ran.".to_owned()
        }
        0 => format!("Tried {tried}, and none made a failing test pass."),
        count => format!(
            "Tried {tried}, and {count} made a failing test pass. Such a change is a clue, not a fix."
        ),
    };
    if experiment.untried_changes > 0 {
        text += " Some changes were left untried; a longer `--time` may find more.";
    }
    if !experiment.unusable_tests.is_empty() {
        let names = experiment.unusable_tests.iter().map(|test| format!("`{}`", run.test(*test).name));
        let names = list_at_most(names, MOST_NAMED_TESTS, ", ");
        text += &format!("\nLeft out, as their failures could not be repeated one by one: {names}.");
    }
    text
}

/// Returns the advice to run an experiment, if there was none and the evidence is weak.
pub fn advice(run: &Run, triage: &Triage) -> Option<&'static str> {
    let mut first_suspects = triage.causes.iter().filter_map(|cause| cause.suspects.first());
    let is_weak = first_suspects.any(|suspect| suspect.score < LEAST_CLEAR_SHARE)
        || triage
            .failures
            .iter()
            .any(|failure| failure.caveat.is_some_and(|caveat| caveat.lacks_comparison()));
    if run.experiment.is_some() || !is_weak {
        return None;
    }
    Some(
        "the evidence is weak; `cargo pathcov triage --mutants` tries small changes to see which make the tests pass",
    )
}
