//! Reduces the inputs that a search has kept to a few small ones.

use super::runner::{InputRunner, TestCandidate};
use crate::explore::inputs::shrink;
use crate::explore::shape::ApiCall;
use crate::explore::spans::FunctionSpans;
use std::time::Duration;

/// Returns a few candidates that close the same gaps as all of `candidates`. Each is shrunk as far as `time` allows.
pub fn minimize(
    runner: &mut InputRunner,
    calls: &[ApiCall],
    tested: &FunctionSpans,
    mut candidates: Vec<TestCandidate>,
    time: Duration,
) -> Vec<TestCandidate> {
    let deadline = runner.now() + time;
    candidates.sort_by_cached_key(|candidate| candidate.input.size());
    let mut chosen = tested.choose_covering(candidates, |candidate| &candidate.vectors);

    // The last candidates close the fewest gaps, so they can shrink the most. They go first, and the time that they do
    // not use is left for the others.
    for index in (0..chosen.len()).rev() {
        let now = runner.now();
        let own_deadline = now + time_share(deadline.saturating_sub(now), index + 1);
        let spanned_by_others = tested.with_all_but(chosen.iter().map(|candidate| &candidate.vectors), index);
        let required_gain = spanned_by_others.gain(&chosen[index].vectors);
        let original = chosen[index].input.clone();
        shrink(&original, calls, |smaller| {
            if runner.now() >= own_deadline {
                return false;
            }
            let Ok(Some(mut candidate)) = runner.try_as_allowed_test(smaller) else { return false };
            // The mutants are run only for an input that takes the right paths.
            let is_as_good = spanned_by_others.gain(&candidate.vectors) >= required_gain
                && runner.remove_unnoticed(&mut candidate, tested).is_ok()
                && spanned_by_others.gain(&candidate.vectors) >= required_gain;
            if is_as_good {
                chosen[index] = candidate;
            }
            is_as_good
        });
    }
    chosen
}

/// Returns the time for the next of `candidates_left`. That is nearly twice an equal share, because most candidates need less.
pub fn time_share(time_left: Duration, candidates_left: usize) -> Duration {
    time_left * 2 / (candidates_left as u32 + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_candidate_may_use_all_the_time_that_is_left() {
        let shares = [1, 2, 5].map(|left| time_share(Duration::from_secs(6), left).as_secs());
        assert_eq!(shares, [6, 4, 2]);
    }
}
