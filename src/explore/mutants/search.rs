//! Searches for inputs on which a mutant and the original code differ.
//!
//! Each input first runs with no mutant on, which shows the switches that it passes. It then runs again under each
//! mutant that may have changed it. Inputs that come near a mutant are varied, and followed by other calls.

use crate::explore::driver::server::InputResult;
use crate::explore::driver::switched::{MutantIndex, MutantTrial, SwitchPass, SwitchedDriver, TrialResult};
use crate::explore::inputs::CallInput;
use crate::explore::progress::ExploreProgress;
use crate::explore::search::SearchBudget;
use crate::explore::search::effects::TriedEffects;
use crate::explore::search::picker::InputPicker;
use crate::explore::search::runner::{InputRunner, can_be_asserted};
use crate::explore::shape::ApiCall;
use crate::harness::Supervisor;
use anyhow::Result;
use itertools::Itertools;
use std::collections::BTreeMap;
use std::time::Duration;

const BATCH_SIZE: usize = 128;
/// How many inputs are kept for each mutant, to be varied.
const MAX_NEAR_INPUTS: usize = 8;
/// How often a new input is made from one that came near a mutant.
const PERCENT_FROM_NEAR_INPUT: u8 = 65;
/// A mutant that changes nothing would take up most of the trials. So its chance of a trial is one half after this
/// many trials, one third after twice as many, and so on.
const TRIALS_TO_HALVE_CHANCE: u32 = 500;
/// A condition that is forced to the value that it has anyway can still lose the effect of a call.
const PERCENT_TRIED_THOUGH_SAME: u8 = 3;
/// Each fork that a mutant ends halves its chance of a trial, up to this many times.
const MAX_HALVINGS: u32 = 16;
/// If the input that catches a mutant copies a test, a plainer one is sought for this many more batches.
const BATCHES_FOR_PLAINER_INPUT: u32 = 200;
/// An operand at this distance is as near to a boundary as an integer can be, so the input is worth varying.
const ADJACENT: f64 = 1.0;

pub struct MutantSearch<'a, 'b, 'c> {
    pub runner: &'b mut InputRunner<'a>,
    pub picker: &'b mut InputPicker<'c>,
    pub effects: &'b TriedEffects<'a>,
    calls: &'b [ApiCall],
    open: BTreeMap<MutantIndex, OpenMutant>,
    results: MutantSearchResults,
}

#[derive(Default)]
pub struct MutantSearchResults {
    /// Each of these inputs catches a mutant that no earlier one does, or does so without copying a test.
    pub catchers: Vec<CallInput>,
    pub inputs_tried: u64,
}

/// What is known about a mutant that is still sought.
#[derive(Default)]
struct OpenMutant {
    near_inputs: Vec<CallInput>,
    /// How far the `near_inputs` are from making the mutant compute something else. It is 0 if they may do so.
    distance: Option<f64>,
    trials: u32,
    /// This is set once an input that copies a test has caught the mutant. From then on, only other inputs are tried.
    batches_left: Option<u32>,
}

impl OpenMutant {
    /// Keeps `input` if it is as near as any other. Returns whether it is the first to pass the switch, or to make the
    /// mutant compute something else.
    fn note(&mut self, input: &CallInput, pass: SwitchPass, random: &mut fastrand::Rng) -> bool {
        let distance = if pass.may_differ { 0.0 } else { pass.distance.max(ADJACENT) };
        let is_milestone = self.distance.is_none_or(|known| distance == 0.0 && known > 0.0);
        if self.distance.is_none_or(|known| distance < known) {
            self.distance = Some(distance);
            self.near_inputs.clear();
        }
        if self.distance == Some(distance) {
            if self.near_inputs.len() < MAX_NEAR_INPUTS {
                self.near_inputs.push(input.clone());
            } else if let Some(replaced) = self.near_inputs.get_mut(random.usize(1..MAX_NEAR_INPUTS * 16)) {
                // The first input stays, so that the inputs cannot all drift toward large ones.
                replaced.clone_from(input);
            }
        }
        is_milestone
    }
}

impl<'a, 'b, 'c> MutantSearch<'a, 'b, 'c> {
    pub fn new(
        runner: &'b mut InputRunner<'a>,
        picker: &'b mut InputPicker<'c>,
        effects: &'b TriedEffects<'a>,
        calls: &'b [ApiCall],
        sought: &[MutantIndex],
    ) -> Self {
        let open = sought.iter().map(|mutant| (*mutant, OpenMutant::default())).collect();
        MutantSearch { runner, picker, effects, calls, open, results: MutantSearchResults::default() }
    }

    /// Tries the `seeds`, and then new inputs until all mutants are caught, the budget is used up or the user presses
    /// Ctrl-C.
    pub fn run(
        mut self,
        seeds: &[CallInput],
        budget: SearchBudget,
        progress: &ExploreProgress,
    ) -> Result<MutantSearchResults> {
        let sought_count = self.open.len();
        let deadline = self.runner.now() + budget.time;
        for batch in seeds.chunks(BATCH_SIZE) {
            self.search_batch(batch, Duration::MAX)?;
        }
        let mut attempts = 0;
        while !self.open.is_empty()
            && attempts < budget.inputs
            && self.runner.now() < deadline
            && Supervisor::check_interrupt().is_ok()
        {
            let batch = self.new_batch()?;
            attempts += BATCH_SIZE as u64;
            self.search_batch(&batch, deadline)?;
            for batches_left in self.open.values_mut().filter_map(|mutant| mutant.batches_left.as_mut()) {
                *batches_left -= 1;
            }
            self.open.retain(|_, mutant| mutant.batches_left != Some(0));
            let uncaught = self.open.values().filter(|mutant| mutant.batches_left.is_none()).count();
            progress.show_mutant_search(self.results.inputs_tried, sought_count - uncaught, sought_count);
        }
        Ok(self.results)
    }

    fn new_batch(&mut self) -> Result<Vec<CallInput>> {
        let mutants = self.runner.switched_driver()?.mutants;
        let counts = self.open.keys().counts_by(|mutant| mutants[*mutant].function);
        self.picker.set_gaps(&counts.into_iter().collect());
        let reached = self.open.values().filter(|mutant| !mutant.near_inputs.is_empty()).collect_vec();

        let mut batch = Vec::new();
        for _ in 0..BATCH_SIZE {
            let generator = &mut self.picker.generator;
            let input = match generator.pick(&reached) {
                Some(mutant) if generator.percent_chance(PERCENT_FROM_NEAR_INPUT) => {
                    generator.pick(&mutant.near_inputs).and_then(|near| self.picker.similar_input(near))
                }
                _ => self.picker.pick(),
            };
            batch.extend(input.filter(|input| self.effects.permits(input)));
        }
        Ok(batch)
    }

    fn search_batch(&mut self, inputs: &[CallInput], deadline: Duration) -> Result<()> {
        let watched = self.open.keys().copied().collect_vec();
        let driver = self.runner.switched_driver()?;
        let recordings = driver.record(inputs, &watched)?;
        self.results.inputs_tried += recordings.len() as u64;
        if let Some(costly) = inputs.get(recordings.len())
            && !self.picker.generator.avoid_large_integers(costly)
        {
            self.picker.penalize(costly);
        }

        let mut trials = Vec::new();
        for (input, recording) in inputs.iter().zip(&recordings) {
            let InputResult::Returned(expected) = &recording.result else { continue };
            for pass in &recording.passes {
                let Some(mutant) = self.open.get_mut(&pass.mutant) else { continue };
                if mutant.batches_left.is_some() && input.copies_a_test(self.calls) {
                    continue;
                }
                if mutant.note(input, *pass, &mut self.picker.generator.random) {
                    self.picker.learn_from(input, [driver.mutants[pass.mutant].function].into_iter());
                }
                let generator = &mut self.picker.generator;
                if can_be_asserted(expected)
                    && (pass.may_differ || generator.percent_chance(PERCENT_TRIED_THOUGH_SAME))
                    && generator.random.u32(..=mutant.trials / TRIALS_TO_HALVE_CHANCE) == 0
                    && deserves_trial(driver, pass.mutant, &mut generator.random)
                {
                    mutant.trials += 1;
                    trials.push(MutantTrial { input, expected, mutant: pass.mutant });
                }
            }
        }
        self.run_trials(trials, deadline)
    }

    fn run_trials(&mut self, mut trials: Vec<MutantTrial>, deadline: Duration) -> Result<()> {
        while !trials.is_empty() && self.runner.now() < deadline {
            let results = self.runner.switched_driver()?.try_until_fork_ends(&trials)?;
            let mut waiting = trials.split_off(results.len());
            let mut differing = Vec::new();
            for (trial, result) in trials.into_iter().zip(results) {
                match result {
                    TrialResult::Same => {}
                    TrialResult::Differs => differing.push(trial),
                    TrialResult::EndedTheFork | TrialResult::TriedEffect => {
                        waiting.retain(|other| other.mutant != trial.mutant);
                    }
                }
            }
            // Only the shortest input for each mutant is looked at. If that one is of no use, later batches bring others.
            differing.sort_by_cached_key(|trial| trial.input.written_length(self.calls));
            for trial in differing.into_iter().unique_by(|trial| trial.mutant) {
                self.keep_if_repeatable(trial)?;
            }
            waiting.retain(|trial| self.open.contains_key(&trial.mutant));
            trials = waiting;
        }
        Ok(())
    }

    /// The trials of a batch share a process, and a result may vary by itself. So a difference is checked in new forks.
    fn keep_if_repeatable(&mut self, trial: MutantTrial) -> Result<()> {
        let Some(mutant) = self.open.get_mut(&trial.mutant) else { return Ok(()) };
        let copies_a_test = trial.input.copies_a_test(self.calls);
        if copies_a_test && mutant.batches_left.is_some() {
            return Ok(());
        }
        let is_new = !self.results.catchers.contains(trial.input);
        if (is_new && self.runner.try_as_allowed_test(trial.input)?.is_none())
            || self.runner.switched_driver()?.try_until_fork_ends(&[trial])? != [TrialResult::Differs]
        {
            mutant.trials += TRIALS_TO_HALVE_CHANCE;
            self.picker.penalize(trial.input);
            return Ok(());
        }
        if copies_a_test {
            *mutant = OpenMutant { batches_left: Some(BATCHES_FOR_PLAINER_INPUT), ..OpenMutant::default() };
        } else {
            self.open.remove(&trial.mutant);
        }
        if is_new {
            self.results.catchers.push(trial.input.clone());
        }
        Ok(())
    }
}

fn deserves_trial(driver: &SwitchedDriver, mutant: MutantIndex, random: &mut fastrand::Rng) -> bool {
    random.u32(..1 << driver.forks_ended[mutant].min(MAX_HALVINGS)) == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_nearest_inputs_are_kept() {
        let mut mutant = OpenMutant::default();
        let mut note = |call, may_differ, distance| {
            let input = CallInput { call, arguments: Vec::new() };
            let pass = SwitchPass { mutant: 0, may_differ, distance };
            let is_milestone = mutant.note(&input, pass, &mut fastrand::Rng::with_seed(1));
            (is_milestone, mutant.near_inputs.iter().map(|input| input.call).collect_vec())
        };
        assert_eq!(note(1, false, 40.0), (true, vec![1]));
        assert_eq!(note(2, false, 90.0), (false, vec![1]));
        assert_eq!(note(3, false, 7.0), (false, vec![3]));
        assert_eq!(note(4, false, 7.0), (false, vec![3, 4]));
        assert_eq!(note(5, true, 90.0), (true, vec![5]));
    }
}
