//! The search: runs inputs in batches, and keeps each that spans something which no earlier one did.
//!
//! A batch has one trace, so one look at it clears hundreds of inputs. Only a batch that holds something new is
//! halved, until the input is found.

pub mod aim;
pub mod bench;
pub mod clock;
pub mod effects;
pub mod failures;

use super::driver::server::Ending;
use super::inputs::{Input, shrink};
use super::progress::Progress;
use super::sandbox::Effect;
use super::shape::Call;
use super::spans::Spans;
use crate::harness::Supervisor;
use aim::Aim;
use anyhow::Result;
use bench::{Bench, Sample, can_be_asserted};
use effects::TriedEffects;
use failures::Failures;
use itertools::Itertools;
use std::time::Duration;

const LARGEST_BATCH: usize = 1024;
/// For each function, to look for panics once all gaps are closed.
const SPARE_INPUTS: usize = 2000;

/// The search ends when either is used up.
#[derive(Clone, Copy)]
pub struct SearchBudget {
    pub time: Duration,
    pub inputs: u64,
}

pub struct Search<'a, 'b> {
    bench: &'b mut Bench<'a>,
    aim: Aim<'b>,
    /// It learns nothing from what it keeps.
    is_blind: bool,
    /// By the kept inputs alone: one that only repeats a test is still a step toward a gap.
    spanned: Spans,
    /// By the tests and the kept inputs.
    tested: Spans,
    deadline: Duration,
    most_inputs: u64,
    effects: &'b mut TriedEffects<'a>,
    pub found: Found,
}

#[derive(Default)]
pub struct Found {
    pub samples: Vec<Sample>,
    /// One that returned from each batch, picked by chance.
    pub bystanders: Vec<Input>,
    pub failures: Failures,
    pub inputs_tried: u64,
}

impl<'a, 'b> Search<'a, 'b> {
    pub fn new(
        bench: &'b mut Bench<'a>,
        aim: Aim<'b>,
        effects: &'b mut TriedEffects<'a>,
        tested: Spans,
        is_blind: bool,
        budget: SearchBudget,
    ) -> Self {
        Search {
            spanned: bench.subjects.nothing_spanned(),
            deadline: bench.now() + budget.time,
            most_inputs: budget.inputs,
            bench,
            aim,
            is_blind,
            tested,
            effects,
            found: Found::default(),
        }
    }

    /// Until the time is up or Ctrl-C is pressed, or soon after no gap is left within reach.
    pub fn run(mut self, progress: &Progress) -> Result<Found> {
        let (mut size, subjects) = (1, self.bench.subjects);
        let gaps: usize = subjects.open(&self.tested).values().sum();
        let mut spare_inputs = SPARE_INPUTS * self.aim.target_count();
        while self.may_go_on() && spare_inputs > 0 && self.found.inputs_tried < self.most_inputs {
            if !self.aim.turn_to(&subjects.open(&self.tested)) {
                spare_inputs = spare_inputs.saturating_sub(size);
            }

            let inputs = (0..size).filter_map(|_| self.aim.next());
            let batch = inputs.filter(|input| self.effects.permits(input)).collect_vec();
            let kept = self.found.samples.len();
            self.sift(&batch, true)?;
            // About one find in a batch takes the fewest runs.
            size = match self.found.samples.len() - kept {
                0 => (size + size / 2 + 1).min(LARGEST_BATCH),
                finds => (size / finds).max(1),
            };
            let open: usize = subjects.open(&self.tested).values().sum();
            progress.searching(self.found.inputs_tried, gaps - open, gaps);
        }
        self.found.samples.retain(|sample| self.effects.permits(&sample.input));
        self.found.bystanders.retain(|input| self.effects.permits(input));
        Ok(self.found)
    }

    fn may_go_on(&self) -> bool {
        self.bench.now() < self.deadline && Supervisor::check().is_ok()
    }

    /// Keeps the inputs that span something new. Says whether all of them are fit for a test.
    fn sift(&mut self, inputs: &[Input], is_first_run: bool) -> Result<bool> {
        let (endings, vectors) = self.bench.run(inputs)?;
        if let [Ending::TriedEffect(effect)] = &endings[..] {
            self.sift_around_effect(inputs, effect, is_first_run)?;
            return Ok(false);
        }
        let mut fit = Vec::new();
        for (input, ending) in inputs.iter().zip(&endings) {
            match ending {
                Ending::Returned(observed) if can_be_asserted(observed) => fit.push(input),
                Ending::Returned(_) | Ending::Unmade => {}
                failure => self.note_failure(input, failure),
            }
        }
        if is_first_run {
            self.found.inputs_tried += endings.len() as u64;
            self.found.bystanders.extend(self.aim.generator.pick(&fit).map(|input| (*input).clone()));
        }
        let mut are_all_fit = fit.len() == inputs.len();
        for half in fit.chunks(fit.len().div_ceil(2).max(1)) {
            if !self.spanned.would_grow(&vectors) || !self.may_go_on() {
                return Ok(are_all_fit);
            }
            are_all_fit &= match half {
                [input] => self.keep_if_new(input)?,
                _ => self.sift(&half.iter().copied().cloned().collect_vec(), false)?,
            };
        }
        if are_all_fit {
            // What is left came of state that the inputs shared, and would raise the alarm in every batch.
            self.spanned.insert(&vectors);
        }
        Ok(are_all_fit)
    }

    /// Halves a batch that has tried an effect, until the input is found.
    fn sift_around_effect(&mut self, inputs: &[Input], effect: &Effect, is_first_run: bool) -> Result<()> {
        if let [input] = inputs {
            self.found.inputs_tried += u64::from(is_first_run);
            self.aim.discourage(input);
            return self.effects.blame(self.bench, input, effect);
        }
        for half in inputs.chunks(inputs.len().div_ceil(2).max(1)) {
            let half = half.iter().filter(|input| self.effects.permits(input)).cloned().collect_vec();
            if self.may_go_on() {
                self.sift(&half, is_first_run)?;
            }
        }
        Ok(())
    }

    fn note_failure(&mut self, input: &Input, failure: &Ending) {
        let is_costly = !matches!(failure, Ending::Panicked { .. });
        let has_large_number = is_costly && self.aim.generator.tame(input);
        if is_costly && !has_large_number {
            self.aim.discourage(input);
        }
        // To count to a large number is not to hang.
        if !(has_large_number && *failure == Ending::TimedOut) {
            self.found.failures.note(input, failure);
        }
    }

    fn keep_if_new(&mut self, input: &Input) -> Result<bool> {
        let Some(sample) = self.bench.sample(input)? else {
            self.aim.discourage(input);
            return Ok(false);
        };
        let contradicted = self.bench.subjects.contradicted(&sample.vectors);
        if !contradicted.is_empty() {
            let mut refuting = sample.vectors;
            refuting.retain(|id, _| contradicted.iter().any(|excuse| excuse.function == *id));
            for excuse in contradicted {
                refuting
                    .entry(excuse.function)
                    .and_modify(|ran| ran.retain(|one| one.is_odd_on(excuse.dependency)));
                self.found.failures.note_contradiction(input, excuse.function, excuse.id);
            }
            self.spanned.insert(&refuting);
            return Ok(false);
        }
        let widened = self.spanned.insert(&sample.vectors);
        if !widened.is_empty() {
            if !self.is_blind {
                self.aim.learn_from(input, widened.into_keys());
            }
            self.tested.insert(&sample.vectors);
            self.found.samples.push(sample);
        }
        Ok(true)
    }
}

/// The fewest samples that close what all of them do, each as small as it can be made in the time.
pub fn distil(
    bench: &mut Bench,
    calls: &[Call],
    tested: &Spans,
    mut samples: Vec<Sample>,
    time: Duration,
) -> Vec<Sample> {
    let deadline = bench.now() + time;
    samples.sort_by_cached_key(|sample| sample.input.size());
    let mut chosen = tested.cover(samples, |sample| &sample.vectors);
    // The last close the least, so they have the most to lose, and leave the most time to the others.
    for index in (0..chosen.len()).rev() {
        let now = bench.now();
        let share = deadline.saturating_sub(now) * 2 / (index as u32 + 2);
        let others = tested.with_all_but(chosen.iter().map(|sample| &sample.vectors), index);
        let (needed, input) = (others.gain(&chosen[index].vectors), chosen[index].input.clone());
        shrink(&input, calls, |smaller| {
            if bench.now() >= now + share {
                return false;
            }
            let sample = bench.sample(smaller).ok().flatten().filter(|sample| {
                others.gain(&sample.vectors) >= needed
                    && bench.subjects.contradicted(&sample.vectors).is_empty()
            });
            sample.map(|sample| chosen[index] = sample).is_some()
        });
    }
    chosen
}
