//! Reduces the inputs that catch mutants to a few small ones.

use crate::explore::driver::switched::MutantIndex;
use crate::explore::inputs::{CallInput, shrink};
use crate::explore::search::minimize::time_share;
use crate::explore::search::runner::{InputRunner, TestCandidate};
use crate::explore::shape::ApiCall;
use anyhow::Result;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::Duration;

#[derive(Debug, PartialEq)]
struct CatchingInput {
    input: CallInput,
    caught: Vec<MutantIndex>,
    copies_a_test: bool,
    length: usize,
}

impl CatchingInput {
    fn new(input: CallInput, caught: Vec<MutantIndex>, calls: &[ApiCall]) -> CatchingInput {
        CatchingInput {
            copies_a_test: input.copies_a_test(calls),
            length: input.written_length(calls),
            input,
            caught,
        }
    }
}

/// Returns a few tests that catch the same of the `sought` mutants as all the `inputs` do, the simplest first. Each
/// comes with the mutants that it is the first to catch, and is shrunk as far as `time` allows.
pub fn choose_tests(
    runner: &mut InputRunner,
    calls: &[ApiCall],
    inputs: Vec<CallInput>,
    sought: &[MutantIndex],
    time: Duration,
) -> Result<Vec<(TestCandidate, Vec<MutantIndex>)>> {
    let mut catchers = Vec::new();
    for input in inputs {
        let caught = runner.switched_driver()?.caught_by(&input, sought)?;
        catchers.push(CatchingInput::new(input, caught, calls));
    }
    let mut chosen = choose_covering(catchers);

    let deadline = runner.now() + time;
    for index in (0..chosen.len()).rev() {
        let now = runner.now();
        let own_deadline = now + time_share(deadline.saturating_sub(now), index + 1);
        let required = caught_by_no_other(&chosen, index);
        let input = shrink(&chosen[index].input, calls, |smaller| {
            runner.now() < own_deadline && catches_all(runner, smaller, &required).unwrap_or(false)
        });
        let caught = runner.switched_driver()?.caught_by(&input, sought)?;
        if required.iter().all(|mutant| caught.contains(mutant)) {
            chosen[index] = CatchingInput::new(input, caught, calls);
        }
    }

    let mut tests = Vec::new();
    let mut claimed = BTreeSet::new();
    for CatchingInput { input, mut caught, .. } in choose_covering(chosen) {
        if let Some(candidate) = runner.try_as_allowed_test(&input)? {
            caught.retain(|mutant| claimed.insert(*mutant));
            tests.push((candidate, caught));
        }
    }
    Ok(tests)
}

fn catches_all(runner: &mut InputRunner, input: &CallInput, mutants: &[MutantIndex]) -> Result<bool> {
    let caught = runner.switched_driver()?.caught_by(input, mutants)?;
    Ok(caught.len() == mutants.len() && runner.try_as_allowed_test(input)?.is_some())
}

/// Repeatedly takes the input that catches the most of the remaining mutants, and then drops those that later choices
/// made redundant. An input that copies a test is taken only if no other helps. The shortest come first in the result.
fn choose_covering(mut waiting: Vec<CatchingInput>) -> Vec<CatchingInput> {
    waiting.sort_by_key(|catcher| catcher.length);
    let mut remaining: BTreeSet<MutantIndex> =
        waiting.iter().flat_map(|each| &each.caught).copied().collect();
    let mut chosen = Vec::new();
    while !remaining.is_empty() {
        let gains = waiting.iter().map(|each| each.caught.iter().filter(|id| remaining.contains(id)).count());
        let ranks = gains.zip(&waiting).map(|(gain, each)| (gain == 0, each.copies_a_test, Reverse(gain)));
        let Some(best) = ranks.position_min() else { break };
        let catcher = waiting.remove(best);
        remaining.retain(|mutant| !catcher.caught.contains(mutant));
        chosen.push(catcher);
    }
    chosen.sort_by_key(|catcher| catcher.length);
    for index in (0..chosen.len()).rev() {
        if caught_by_no_other(&chosen, index).is_empty() {
            chosen.remove(index);
        }
    }
    chosen
}

fn caught_by_no_other(catchers: &[CatchingInput], index: usize) -> Vec<MutantIndex> {
    let mut own = catchers[index].caught.clone();
    own.retain(|mutant| catchers.iter().filter(|each| each.caught.contains(mutant)).count() == 1);
    own
}

#[cfg(test)]
mod tests {
    use super::*;

    fn catcher(length: usize, caught: &[MutantIndex]) -> CatchingInput {
        let input = CallInput { call: 0, arguments: Vec::new() };
        CatchingInput { input, caught: caught.to_vec(), copies_a_test: false, length }
    }

    #[test]
    fn two_plain_inputs_are_better_than_one_that_copies_a_test() {
        let copying = CatchingInput { copies_a_test: true, ..catcher(9, &[0, 1]) };
        let catchers = vec![copying, catcher(1, &[0]), catcher(2, &[1])];
        assert_eq!(choose_covering(catchers), [catcher(1, &[0]), catcher(2, &[1])]);
    }

    #[test]
    fn one_input_replaces_several_and_the_smallest_comes_first() {
        let catchers =
            vec![catcher(1, &[0]), catcher(2, &[1]), catcher(9, &[0, 1]), catcher(5, &[2]), catcher(4, &[2])];
        assert_eq!(choose_covering(catchers), [catcher(4, &[2]), catcher(9, &[0, 1])]);
    }

    #[test]
    fn an_input_that_later_choices_cover_is_dropped() {
        let catchers = vec![catcher(1, &[0, 1, 2, 3]), catcher(2, &[0, 1, 4]), catcher(3, &[2, 3, 5])];
        assert_eq!(choose_covering(catchers), [catcher(2, &[0, 1, 4]), catcher(3, &[2, 3, 5])]);
    }
}
