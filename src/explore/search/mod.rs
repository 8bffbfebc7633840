//! Runs inputs in batches, and keeps each input that spans something which no earlier input did.
//!
//! A batch has a single trace, so reading one trace can rule out hundreds of inputs. Only a batch whose trace has
//! something new is split in halves, again and again, until the input that caused it is found.

pub mod clock;
pub mod effects;
pub mod failures;
pub mod minimize;
pub mod picker;
pub mod runner;
mod unnoticed;

use super::driver::server::InputResult;
use super::inputs::CallInput;
use super::progress::ExploreProgress;
use super::spans::{FunctionSpans, VectorsByFunction, WaiverOrProof};
use crate::harness::{Effect, Supervisor};
use anyhow::Result;
use effects::TriedEffects;
use failures::FailingInputs;
use itertools::Itertools;
use picker::InputPicker;
use runner::{InputRunner, TestCandidate, TracedBatch, can_be_asserted};
use std::time::Duration;

const MAX_BATCH_SIZE: usize = 1024;
/// Once no gap is left within reach, the search tries this many more inputs for each function, to look for panics.
const EXTRA_INPUTS_PER_FUNCTION: usize = 2000;
/// An input that takes a new path and catches no mutant there is varied, or followed by one more call, this many times.
const TRIES_FOR_BETTER_INPUT: usize = 12;
/// If none of those does better, the path is set aside until the number of inputs has grown by this factor.
const GROWTH_BEFORE_RETRY: u64 = 4;

/// The search ends when it has used up either the time or the inputs.
#[derive(Clone, Copy)]
pub struct SearchBudget {
    pub time: Duration,
    pub inputs: u64,
}

pub struct Search<'a, 'b, 'c> {
    runner: &'b mut InputRunner<'a>,
    picker: &'b mut InputPicker<'c>,
    effects: &'b mut TriedEffects<'a>,
    /// Whether new inputs are made without learning from the kept ones.
    is_blind: bool,
    /// What the kept inputs span, without the existing tests. An input that only repeats an existing test is kept too,
    /// because varying it may close a gap.
    spanned_by_inputs: FunctionSpans,
    /// The same, with the paths that are set aside. A batch is split only for what lies outside this span.
    seen: FunctionSpans,
    /// What the existing tests and the kept inputs span together, with every path that has ever been set aside.
    spanned_by_all: FunctionSpans,
    /// What the existing tests span, if an input must catch a mutant wherever it closes a gap.
    tested: Option<FunctionSpans>,
    deadline: Duration,
    max_inputs: u64,
    results: SearchResults,
}

#[derive(Default)]
pub struct SearchResults {
    /// The inputs that widened a span.
    pub candidates: Vec<TestCandidate>,
    /// From each batch, one random input whose result a test could assert.
    pub random_inputs: Vec<CallInput>,
    /// The paths that some input took without catching a mutant on them.
    pub unnoticed: Vec<VectorsByFunction>,
    pub failures: FailingInputs,
    pub inputs_tried: u64,
}

/// Says whether the inputs of a batch still have to be counted.
#[derive(Clone, Copy, PartialEq)]
enum BatchOrigin {
    /// The inputs have not been counted yet.
    New,
    /// The inputs are part of a batch that has already been counted.
    Repeated,
}

impl<'a, 'b, 'c> Search<'a, 'b, 'c> {
    pub fn new(
        runner: &'b mut InputRunner<'a>,
        picker: &'b mut InputPicker<'c>,
        effects: &'b mut TriedEffects<'a>,
        tested: FunctionSpans,
        is_blind: bool,
        budget: SearchBudget,
    ) -> Self {
        Search {
            spanned_by_inputs: runner.subjects.empty_spans(),
            spanned_by_all: tested,
            tested: None,
            seen: runner.subjects.empty_spans(),
            deadline: runner.now() + budget.time,
            max_inputs: budget.inputs,
            runner,
            picker,
            effects,
            is_blind,
            results: SearchResults::default(),
        }
    }

    /// Lets an input close a gap only if it catches a mutant in that function.
    pub fn requiring_caught_mutants(self) -> Self {
        Search { tested: Some(self.spanned_by_all.clone()), ..self }
    }

    /// Searches until the budget is used up or the user presses Ctrl-C. The search also ends soon after no gap is left
    /// within reach.
    pub fn run(mut self, progress: &ExploreProgress) -> Result<SearchResults> {
        let gaps_at_start = self.gap_count();
        let mut batch_size = 1;
        let mut extra_inputs = EXTRA_INPUTS_PER_FUNCTION * self.picker.wanted_target_count();
        let mut inputs_before_retry = MAX_BATCH_SIZE as u64;
        while self.may_continue() && extra_inputs > 0 && self.results.inputs_tried < self.max_inputs {
            if self.results.inputs_tried >= inputs_before_retry {
                inputs_before_retry *= GROWTH_BEFORE_RETRY;
                self.seen = self.spanned_by_inputs.clone();
            }
            self.picker.set_gaps(&self.runner.subjects.open_gap_counts(&self.spanned_by_all));
            if !self.picker.has_open_targets() {
                extra_inputs = extra_inputs.saturating_sub(batch_size);
            }

            let inputs = (0..batch_size).filter_map(|_| self.picker.pick());
            let batch = inputs.filter(|input| self.effects.permits(input)).collect_vec();
            let kept_before = self.results.candidates.len();
            self.search_batch(&batch, BatchOrigin::New)?;
            batch_size = next_batch_size(batch_size, self.results.candidates.len() - kept_before);
            progress.show_search(self.results.inputs_tried, gaps_at_start - self.gap_count(), gaps_at_start);
        }
        // An input may have been kept before one of its calls was seen to try an effect.
        self.results.candidates.retain(|candidate| self.effects.permits(&candidate.input));
        self.results.random_inputs.retain(|input| self.effects.permits(input));
        Ok(self.results)
    }

    fn gap_count(&self) -> usize {
        self.runner.subjects.open_gap_counts(&self.spanned_by_all).values().sum()
    }

    fn may_continue(&self) -> bool {
        self.runner.now() < self.deadline && Supervisor::check_interrupt().is_ok()
    }

    /// Runs a batch, and keeps the inputs that span something new. Returns whether every input could become a test.
    fn search_batch(&mut self, inputs: &[CallInput], origin: BatchOrigin) -> Result<bool> {
        let TracedBatch { results, vectors } = self.runner.run(inputs)?;
        if let [InputResult::TriedEffect(effect)] = &results[..] {
            self.search_batch_with_effect(inputs, effect, origin)?;
            return Ok(false);
        }
        let mut usable = Vec::new();
        for (input, result) in inputs.iter().zip(&results) {
            match result {
                InputResult::Returned(observed) if can_be_asserted(observed) => usable.push(input),
                InputResult::Returned(_) | InputResult::ArgumentNotMade => {}
                failure => self.record_failure(input, failure),
            }
        }
        if origin == BatchOrigin::New {
            self.results.inputs_tried += results.len() as u64;
            if let Some(&input) = self.picker.generator.pick(&usable) {
                self.results.random_inputs.push(input.clone());
            }
        }

        self.split_batch(&usable, &vectors, usable.len() == inputs.len())
    }

    /// Finds the inputs that are behind what is new in `vectors`. Returns whether every input could become a test.
    ///
    /// `are_all_usable` is false if some of the vectors may come from an input that was left out of `inputs`.
    fn split_batch(
        &mut self,
        inputs: &[&CallInput],
        vectors: &VectorsByFunction,
        mut are_all_usable: bool,
    ) -> Result<bool> {
        for (index, half) in halves(inputs).enumerate() {
            // A lone input needs no splitting, so it is also worth a try on the paths that are set aside.
            let known = if inputs.len() == 1 { &self.spanned_by_inputs } else { &self.seen };
            if !known.would_grow(vectors) || !self.may_continue() {
                return Ok(are_all_usable);
            }
            are_all_usable &= match half {
                [input] => self.keep_if_new(input)?,
                // What the first half did not explain must come from the second, so that half need not run as a whole.
                _ if index == 1 && are_all_usable => self.split_batch(half, vectors, true)?,
                _ => {
                    self.search_batch(&half.iter().copied().cloned().collect_vec(), BatchOrigin::Repeated)?
                }
            };
        }
        if are_all_usable {
            // No single input explains what is still new in the trace, so it came from state that the inputs shared. We
            // mark it as seen, or else every later batch would be split in vain.
            self.stop_seeking(vectors);
        }
        Ok(are_all_usable)
    }

    /// Splits a batch that has tried an effect, until the input that tried the effect is found.
    fn search_batch_with_effect(
        &mut self,
        inputs: &[CallInput],
        effect: &Effect,
        origin: BatchOrigin,
    ) -> Result<()> {
        if let [input] = inputs {
            if origin == BatchOrigin::New {
                self.results.inputs_tried += 1;
            }
            self.picker.penalize(input);
            return self.effects.blame(self.runner, input, effect);
        }
        for half in halves(inputs) {
            let permitted = half.iter().filter(|input| self.effects.permits(input)).cloned().collect_vec();
            if self.may_continue() {
                self.search_batch(&permitted, origin)?;
            }
        }
        Ok(())
    }

    fn record_failure(&mut self, input: &CallInput, failure: &InputResult) {
        // Unlike a panic, a crash or a timeout ends the whole batch, so the search tries to avoid another.
        if !matches!(failure, InputResult::Panicked { .. }) {
            let had_large_number = self.picker.generator.avoid_large_integers(input);
            if !had_large_number {
                self.picker.penalize(input);
            } else if *failure == InputResult::TimedOut {
                // A function that counts up to a large number is slow, but does not hang.
                return;
            }
        }
        self.results.failures.record(input, failure);
    }

    /// Runs one input, and keeps it if it spans something new. Returns whether the input could become a test.
    fn keep_if_new(&mut self, input: &CallInput) -> Result<bool> {
        let Some(mut candidate) = self.runner.try_as_test(input)? else {
            self.picker.penalize(input);
            return Ok(false);
        };
        let refuted = self.runner.subjects.contradicted(&candidate.vectors);
        if !refuted.is_empty() {
            self.record_contradictions(input, &refuted, candidate.vectors);
            return Ok(false);
        }
        if let Some(tested) = &self.tested
            && self.spanned_by_inputs.would_grow(&candidate.vectors)
        {
            self.runner.remove_unnoticed(&mut candidate, tested)?;
        }
        let unnoticed = candidate.unnoticed.clone();
        let widened = self.spanned_by_inputs.insert(&candidate.vectors);
        if !widened.is_empty() {
            if !self.is_blind {
                self.picker.learn_from(input, widened.into_keys());
            }
            self.seen.insert(&candidate.vectors);
            self.spanned_by_all.insert(&candidate.vectors);
            self.results.candidates.push(candidate);
        }
        if self.seen.would_grow(&unnoticed) {
            self.seek_better_input(input, unnoticed)?;
        }
        Ok(true)
    }

    /// Handles an input that takes new paths and catches no mutant on them. A similar input, or one more call, may show
    /// what those paths did. The paths are set aside, because splitting every batch that takes them is too slow.
    fn seek_better_input(&mut self, input: &CallInput, unnoticed: VectorsByFunction) -> Result<()> {
        let set_aside = self.seen.insert(&unnoticed);
        self.spanned_by_all.insert(&unnoticed);
        self.results.unnoticed.push(unnoticed);
        if self.is_blind {
            return Ok(());
        }
        self.picker.learn_from(input, set_aside.keys().copied());
        for _ in 0..TRIES_FOR_BETTER_INPUT {
            if self.spanned_by_inputs.would_grow(&set_aside)
                && self.may_continue()
                && let Some(similar) = self.picker.similar_input(input)
                && self.effects.permits(&similar)
            {
                self.search_batch(&[similar], BatchOrigin::New)?;
            }
        }
        Ok(())
    }

    /// Records that `input`, which executed `vectors`, refutes some waivers or proofs.
    fn record_contradictions(
        &mut self,
        input: &CallInput,
        refuted: &[WaiverOrProof],
        mut vectors: VectorsByFunction,
    ) {
        // Only the refuting paths are marked as seen. The input's other paths still need an input that can become a test.
        vectors.retain(|id, _| refuted.iter().any(|excuse| excuse.function == *id));
        for excuse in refuted {
            if let Some(executed) = vectors.get_mut(&excuse.function) {
                executed.retain(|vector| vector.is_odd_on(excuse.dependency));
            }
            self.results.failures.record_contradiction(input, excuse.function, excuse.id);
        }
        self.stop_seeking(&vectors);
    }

    /// Ends the search for the new ones among these paths for good, though no kept input takes them.
    fn stop_seeking(&mut self, vectors: &VectorsByFunction) {
        let new = self.seen.insert(vectors);
        self.spanned_by_inputs.insert(&new);
    }
}

/// Returns the size of the next batch. The search needs the fewest runs if it keeps about one input from each batch.
fn next_batch_size(size: usize, inputs_kept: usize) -> usize {
    match inputs_kept {
        0 => (size + size / 2 + 1).min(MAX_BATCH_SIZE),
        _ => (size / inputs_kept).max(1),
    }
}

/// Splits `items` into at most two parts, neither of which is empty.
fn halves<T>(items: &[T]) -> impl Iterator<Item = &[T]> {
    items.chunks(items.len().div_ceil(2).max(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_grow_while_nothing_is_found_and_shrink_when_much_is() {
        assert_eq!(next_batch_size(1, 0), 2);
        assert_eq!(next_batch_size(1000, 0), MAX_BATCH_SIZE);
        assert_eq!(next_batch_size(100, 1), 100);
        assert_eq!(next_batch_size(100, 4), 25);
        assert_eq!(next_batch_size(2, 5), 1);
    }

    #[test]
    fn no_half_is_empty() {
        let lengths = |count| halves(&vec![(); count]).map(<[()]>::len).collect_vec();
        assert!(lengths(0).is_empty());
        assert_eq!(lengths(1), [1]);
        assert_eq!(lengths(5), [3, 2]);
    }
}
