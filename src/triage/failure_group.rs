//! Groups the failures by likely cause, and computes the weight that a group gives to each clue.
//!
//! If a clue's lines contain the fault, a test that runs them fails with some unknown chance, and any other test
//! passes. With every chance taken as equally likely, `f` failures and `p` passes among the tests that ran
//! the lines have the likelihood `f! p! / (f + p + 1)!`. The products of such numbers are too small for a float, so
//! the functions whose names begin with `ln_` return natural logarithms.

use super::clue::{ClueKind, FaultClue};
use crate::model::TestId;
use itertools::{EitherOrBoth, Itertools};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// The chance that a failure belongs in a group although it never ran the fault.
const STRAY_FAILURE_CHANCE: f64 = 1e-3;
/// The odds of one more fault, before any evidence.
const ANOTHER_FAULT_ODDS: f64 = 0.03;

pub struct FailureGroup {
    /// The failed tests, sorted.
    pub tests: Vec<TestId>,
    /// The clues that would explain all the failures: each clue's index, and the sum of the failures' weights for it.
    shared_clues: Vec<(usize, f64)>,
}

/// Returns the groups, with the largest first. A failure without clues is in no group.
///
/// Two groups are joined if one fault explains their failures better than two faults do.
pub fn group_by_cause(clues: &[FaultClue]) -> Vec<FailureGroup> {
    // Before any evidence, a fault is as likely in one line as in another.
    let lines: BTreeSet<_> =
        clues.iter().flat_map(|clue| clue.lines.iter().map(|line| (clue.function, *line))).collect();
    let cost_of_fault = (lines.len() as f64 / ANOTHER_FAULT_ODDS).ln();

    let mut groups: Vec<(FailureGroup, f64)> = Vec::new();
    for group in initial_groups(clues) {
        let support = group.ln_support(clues);
        let joins = groups.iter().enumerate().map(|(index, (other, other_support))| {
            let joined = other.join(&group);
            let joined_support = joined.ln_support(clues);
            let gain = joined_support - (support + other_support - cost_of_fault);
            (gain, index, (joined, joined_support))
        });
        match joins.max_by(|(a, ..), (b, ..)| a.total_cmp(b)) {
            Some((gain, index, joined)) if gain > 0.0 => groups[index] = joined,
            _ => groups.push((group, support)),
        }
    }
    groups.into_iter().map(|(group, _)| group).sorted_by_key(|group| Reverse(group.tests.len())).collect()
}

/// Makes a group of the failures of the best clue, and repeats that with the other failures until none is left.
fn initial_groups(clues: &[FaultClue]) -> Vec<FailureGroup> {
    let mut clues_by_ungrouped_test = BTreeMap::<TestId, Vec<(usize, f64)>>::new();
    for (index, clue) in clues.iter().enumerate() {
        for &(test, weight) in &clue.failures {
            clues_by_ungrouped_test.entry(test).or_default().push((index, weight));
        }
    }
    let mut ungrouped_counts = clues.iter().map(|clue| clue.failures.len()).collect_vec();
    let mut groups = Vec::new();
    while let Some(best) = best_clue(clues, &ungrouped_counts) {
        let mut members = Vec::new();
        for test in best.failed_tests() {
            let Some(shared_clues) = clues_by_ungrouped_test.remove(&test) else { continue };
            for (index, _) in &shared_clues {
                ungrouped_counts[*index] -= 1;
            }
            members.push(FailureGroup { tests: vec![test], shared_clues });
        }
        groups.extend(members.into_iter().reduce(|group, member| group.join(&member)));
    }
    groups
}

/// Returns the clue with the best Ochiai score, where a place at which tests stopped beats any other clue.
/// `failed_counts` says for each clue how many of its failures count.
fn best_clue<'a>(clues: &'a [FaultClue], failed_counts: &[usize]) -> Option<&'a FaultClue> {
    let mut best = None;
    let mut best_rank = (false, 0.0);
    for (clue, &failed) in clues.iter().zip(failed_counts) {
        if failed == 0 {
            continue;
        }
        let is_stop = matches!(
            clue.kind,
            ClueKind::StoppedHere | ClueKind::EndlessLoop(_) | ClueKind::EndlessRecursion
        );
        // This is the square of the Ochiai score times a constant, which gives the same order.
        let score = failed.pow(2) as f64 / (failed + clue.passed_count) as f64;
        if (is_stop, score) >= best_rank {
            best = Some(clue);
            best_rank = (is_stop, score);
        }
    }
    best
}

impl FailureGroup {
    pub fn contains(&self, test: TestId) -> bool {
        self.tests.binary_search(&test).is_ok()
    }

    /// Returns the weight of each of the clue's lines, or `None` if the clue explains none of these failures.
    pub fn ln_weight(&self, clue: &FaultClue) -> Option<f64> {
        let mut explained = 0;
        let mut weight_sum = 0.0;
        for test in &self.tests {
            if let Ok(index) = clue.failures.binary_search_by_key(test, |(test, _)| *test) {
                explained += 1;
                weight_sum += clue.failures[index].1;
            }
        }
        if explained == 0 {
            return None;
        }
        let strays = (self.tests.len() - explained) as f64 * STRAY_FAILURE_CHANCE.ln();
        // Tests are not independent trials: many fail, or pass, for the very same reason.
        let damping = (self.tests.len() as f64).sqrt();
        let mean_weight = weight_sum / explained as f64;
        Some((ln_likelihood(explained, clue.passed_count) + strays) / damping + mean_weight.ln())
    }

    fn join(&self, other: &FailureGroup) -> FailureGroup {
        let mut shared_clues = Vec::new();
        for pair in self.shared_clues.iter().merge_join_by(&other.shared_clues, |(a, _), (b, _)| a.cmp(b)) {
            if let EitherOrBoth::Both((index, weight), (_, other_weight)) = pair {
                shared_clues.push((*index, weight + other_weight));
            }
        }
        FailureGroup { tests: self.tests.iter().merge(&other.tests).copied().collect(), shared_clues }
    }

    /// Returns how well one fault, wherever it may be, explains all these failures.
    fn ln_support(&self, clues: &[FaultClue]) -> f64 {
        let failed = self.tests.len();
        let weights = self.shared_clues.iter().map(|&(index, weight_sum)| {
            let clue = &clues[index];
            let mean_weight = weight_sum / failed as f64;
            ln_likelihood(failed, clue.passed_count) + (mean_weight * clue.lines.len() as f64).ln()
        });
        weights.reduce(ln_sum).unwrap_or(f64::NEG_INFINITY)
    }
}

fn ln_likelihood(failed: usize, passed: usize) -> f64 {
    ln_factorial(failed) + ln_factorial(passed) - ln_factorial(failed + passed + 1)
}

/// Returns `ln(x + y)`, given `a = ln(x)` and `b = ln(y)`.
pub fn ln_sum(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

/// Uses Stirling's series, whose error is below 0.003 for every `n`.
fn ln_factorial(n: usize) -> f64 {
    let x = n as f64 + 1.0;
    (x - 0.5) * x.ln() - x + std::f64::consts::TAU.ln() / 2.0 + 1.0 / (12.0 * x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::FunctionId;

    /// Groups the failures of some clues. Each clue is given as its failed tests and its number of passing tests.
    fn grouped(lines: &[(Vec<usize>, usize)]) -> Vec<Vec<usize>> {
        let clues = (1..).zip(lines).map(|(line, (failed, passed))| FaultClue {
            function: FunctionId(0),
            kind: ClueKind::StoppedInCallee,
            lines: vec![line],
            passed_count: *passed,
            failures: failed.iter().map(|test| (TestId(*test), 1.0)).collect(),
            last_run_by: Vec::new(),
        });
        let groups = group_by_cause(&clues.collect_vec());
        groups.iter().map(|group| group.tests.iter().map(|test| test.0).collect()).collect()
    }

    #[test]
    fn failures_that_share_only_well_tested_code_have_separate_causes() {
        let lines = [(vec![0, 1, 2, 3, 4], 40), (vec![0, 3], 0), (vec![1, 2, 4], 0)];
        assert_eq!(grouped(&lines), [vec![1, 2, 4], vec![0, 3]]);
    }

    #[test]
    fn failures_that_share_rarely_passing_code_have_one_cause() {
        let lines = [(vec![0, 1, 2], 2), (vec![0, 1], 0), (vec![2], 0)];
        assert_eq!(grouped(&lines), [vec![0, 1, 2]]);
    }

    #[test]
    fn a_thousand_failures_with_nothing_in_common_stay_apart() {
        let lines = (0..1000).map(|test| (vec![test], 1)).collect_vec();
        assert_eq!(grouped(&lines).len(), 1000);
    }

    #[test]
    fn factorials_are_close() {
        for (n, factorial) in [(0, 1.0), (1, 1.0), (5, 120.0), (12, 479_001_600.0_f64)] {
            assert!((ln_factorial(n) - factorial.ln()).abs() < 0.003, "{n}");
        }
    }
}
