//! Finds the functions in which a test would notice no fault, though it runs them.

use crate::explore::driver::server::InputResult;
use crate::explore::driver::switched::{InputRecording, MutantTrial, SwitchedDriver, TrialResult};
use crate::explore::inputs::CallInput;
use crate::model::FunctionId;
use anyhow::Result;
use itertools::Itertools;
use std::collections::BTreeSet;

/// Returns those of `functions` in which `input` passes some mutants, and its test would catch none of them.
pub fn unnoticed_functions(
    driver: &mut SwitchedDriver,
    input: &CallInput,
    functions: BTreeSet<FunctionId>,
) -> Result<BTreeSet<FunctionId>> {
    let mutants = driver.mutants;
    let watched = mutants.iter().positions(|mutant| functions.contains(&mutant.function)).collect_vec();
    if watched.is_empty() {
        return Ok(BTreeSet::new());
    }
    let recording = driver.record(std::slice::from_ref(input), &watched)?.pop();
    let Some(InputRecording { result: InputResult::Returned(expected), passes }) = &recording else {
        return Ok(functions);
    };

    let mut unnoticed: BTreeSet<_> = passes.iter().map(|pass| mutants[pass.mutant].function).collect();
    let trials = passes.iter().map(|pass| MutantTrial { input, expected, mutant: pass.mutant });
    // A mutant that hangs uses up its time limit, so one that has done so before is tried only if no other is caught.
    let (quick, slow): (Vec<_>, Vec<_>) = trials.partition(|trial| driver.forks_ended[trial.mutant] == 0);
    for mut waiting in [quick, slow] {
        loop {
            waiting.retain(|trial| unnoticed.contains(&mutants[trial.mutant].function));
            if waiting.is_empty() {
                break;
            }
            let results = driver.try_until_fork_ends(&waiting)?;
            for (trial, result) in waiting.drain(..results.len()).zip(results) {
                if matches!(result, TrialResult::Differs | TrialResult::EndedTheFork) {
                    unnoticed.remove(&mutants[trial.mutant].function);
                }
            }
        }
    }
    Ok(unnoticed)
}
