//! Finds the functions in which a test would notice no fault, though it runs them.

use crate::explore::driver::server::InputResult;
use crate::explore::driver::switched::{InputRecording, MutantTrial, SwitchedDriver, TrialResult};
use crate::explore::inputs::CallInput;
use crate::explore::spans::MeasuredFunctions;
use crate::model::{FunctionId, MutantKind};
use anyhow::Result;
use itertools::Itertools;
use std::collections::BTreeSet;

/// Returns those of `functions` in which the test of `input` would miss a mutant, and catch none.
///
/// A mutant is not missed if it cannot change the input's path, or if the sandbox stopped it at an effect.
pub fn unnoticed_functions(
    driver: &mut SwitchedDriver,
    subjects: &MeasuredFunctions,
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

    let mut changing = BTreeSet::new();
    for pass in passes {
        let mutant = mutants[pass.mutant];
        // Where a function has several paths, one of them may always return the value that replaces the result.
        let may_be_own_result =
            mutant.kind == MutantKind::ReplacedResult && subjects.measure(mutant.function).complexity() > 1;
        if pass.may_differ && !may_be_own_result {
            changing.insert(pass.mutant);
        }
    }

    let mut with_miss = BTreeSet::new();
    let mut with_catch = BTreeSet::new();
    let trials = passes.iter().map(|pass| MutantTrial { input, expected, mutant: pass.mutant });
    // A mutant that hangs uses up its time limit, so one that has done so before is tried only if no other is caught.
    let (quick, slow): (Vec<_>, Vec<_>) = trials.partition(|trial| driver.forks_ended[trial.mutant] == 0);
    for mut waiting in [quick, slow] {
        loop {
            waiting.retain(|trial| !with_catch.contains(&mutants[trial.mutant].function));
            if waiting.is_empty() {
                break;
            }
            let results = driver.try_until_fork_ends(&waiting)?;
            for (trial, result) in waiting.drain(..results.len()).zip(results) {
                let function = mutants[trial.mutant].function;
                match result {
                    TrialResult::Differs | TrialResult::EndedTheFork => _ = with_catch.insert(function),
                    TrialResult::Same if changing.contains(&trial.mutant) => _ = with_miss.insert(function),
                    TrialResult::Same | TrialResult::TriedEffect => {}
                }
            }
        }
    }
    Ok(&with_miss - &with_catch)
}
