//! Finds ranks that depend on a handful of calls among very many. If the test draws its inputs at random, such a rank
//! changes from run to run.

use crate::coverage::{MeasuredExecution, SpanMeasurement};
use crate::model::{ExecutionKind, Run, TestId};
use crate::paths::Span;
use crate::wording::counted;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::HashMap;

/// If a random test does something this often on average, then in one run of 150 it does not do so at all.
const MAX_RARE_CALLS: u64 = 5;
/// A test that calls one function this often may be a random test.
const MIN_CALLS_OF_RANDOM_TEST: u64 = 1000;

/// A few calls of one test, without which the function's rank would be lower.
pub struct RareCalls {
    test: TestId,
    rare_calls: u64,
    /// How often the test called the function in all.
    all_calls: u64,
}

impl RareCalls {
    /// Returns the smallest such set of calls that the function has, if it has any.
    pub fn find(run: &Run, measurement: &SpanMeasurement) -> Option<RareCalls> {
        let random_tests = count_calls_of_random_tests(run, measurement);
        if random_tests.is_empty() {
            return None;
        }
        let mut executions = measurement
            .credited_executions()
            .map(|credited| (credited, frequency(run, credited, &random_tests)))
            .collect_vec();
        executions.sort_by_key(|(_, frequency)| Reverse(*frequency));

        // For each execution that raised the rank, count the calls that could have raised it instead.
        let mut support = vec![0_u64; executions.len()];
        let mut span = Span::new(measurement.flow.edges.len());
        for (credited, frequency) in &executions {
            let vector = credited.vector(&measurement.flow);
            span.insert(&vector);
            for term in span.express(&vector).unwrap_or_default() {
                support[term] = support[term].saturating_add(*frequency);
            }
        }

        let rare = executions.iter().zip(support).filter(|(_, calls)| (1..=MAX_RARE_CALLS).contains(calls));
        let ((rarest, _), rare_calls) = rare.min_by_key(|(_, calls)| *calls)?;
        let test = rarest.passing_hits(run).max_by_key(|hit| hit.count)?.test;
        Some(RareCalls { test, rare_calls, all_calls: *random_tests.get(&test)? })
    }

    /// Returns words such as "2 of 10000 calls in random_dates".
    pub fn describe(&self, run: &Run) -> String {
        format!("{} of {} in {}", self.rare_calls, counted(self.all_calls, "call"), run.test(self.test).name)
    }
}

/// Returns each passing test that may be random, with the number of its calls of the function.
fn count_calls_of_random_tests(run: &Run, measurement: &SpanMeasurement) -> HashMap<TestId, u64> {
    let mut calls = HashMap::<TestId, u64>::new();
    for path in
        measurement.credited_executions().filter(|credited| credited.execution.kind == ExecutionKind::Path)
    {
        for hit in path.passing_hits(run).filter(|hit| !run.test(hit.test).is_group()) {
            let count = calls.entry(hit.test).or_default();
            *count = count.saturating_add(hit.count);
        }
    }
    calls.retain(|_, count| *count >= MIN_CALLS_OF_RANDOM_TEST);
    calls
}

/// Returns how often the random tests ran an execution. If another test ran it too, it is assumed to run every time,
/// and the result is `u64::MAX`.
fn frequency(run: &Run, execution: &MeasuredExecution, random_tests: &HashMap<TestId, u64>) -> u64 {
    let mut count = 0_u64;
    for hit in execution.passing_hits(run) {
        if !random_tests.contains_key(&hit.test) {
            return u64::MAX;
        }
        count = count.saturating_add(hit.count);
    }
    count
}
