//! Finds out whether a change breaks a test that passes without it.

use super::bench::{Recording, SwitchSetting, TestBench, TestOutcome};
use crate::model::{FunctionId, PassingTests, Run, TestId, TestKind, Verdict};
use anyhow::Result;
use itertools::Itertools;
use std::collections::HashSet;
use std::time::Duration;

pub struct PassingSuite<'a, B> {
    bench: &'a B,
    /// How many tests passed in the measured run, also those that the bench cannot run.
    test_count: usize,
    batches: Vec<Batch>,
}

struct Batch {
    tests: Vec<TestId>,
    /// It is made when the batch is first needed.
    recording: Option<Recording>,
}

impl<'a, B: TestBench> PassingSuite<'a, B> {
    pub fn new(run: &Run, bench: &'a B) -> Self {
        let is_test = |id: &TestId| run.test(*id).kind == TestKind::Single || bench.can_run(*id);
        let all_tests = (0..run.tests.len()).map(TestId).filter(is_test);
        let mut tests = all_tests.filter(|id| run.test(*id).verdict == Verdict::Passed).collect_vec();
        let test_count = tests.len();
        tests.retain(|id| bench.can_run(*id) && !run.test(*id).flaky);
        let batches = bench.batches(&tests).into_iter().map(|tests| Batch { tests, recording: None });
        PassingSuite { bench, test_count, batches: batches.collect() }
    }

    /// What is known of a change before any test has been run with it.
    pub fn untried(&self) -> PassingTests {
        PassingTests::StillPass { tried: 0, untried: self.test_count }
    }

    /// Tries a change on the batches with a test that `is_wanted`, until one fails. `result` is kept up to date, as
    /// the budget may end the check at any time.
    pub fn check(
        &mut self,
        change: u64,
        is_wanted: impl Fn(TestId) -> bool,
        result: &mut PassingTests,
    ) -> Result<()> {
        let setting = Some(SwitchSetting { change, only_pass: None });
        let (mut tried, mut next) = (0, 0);
        let mut total_duration = Duration::ZERO;
        while next < self.batches.len() {
            let index = next;
            next += 1;
            if !self.batches[index].tests.iter().any(|test| is_wanted(*test)) {
                continue;
            }
            self.record(index)?;
            let Batch { tests, recording: Some(recording) } = &self.batches[index] else { continue };
            if recording.outcome != TestOutcome::Passed {
                continue;
            }
            if recording.sightings.contains_key(&change) {
                let suspects = match self.bench.run(tests, setting, recording.cost)? {
                    TestOutcome::Passed => Vec::new(),
                    TestOutcome::Refused => continue,
                    TestOutcome::Failed { named, .. } if !named.is_empty() => named,
                    TestOutcome::Failed { .. } | TestOutcome::Endless => tests.clone(),
                };
                if !suspects.is_empty() {
                    *result = PassingTests::FailTogether;
                    for test in suspects {
                        let alone = |setting| self.bench.run(&[test], setting, recording.cost);
                        if alone(setting)? != TestOutcome::Passed && alone(None)? == TestOutcome::Passed {
                            *result = PassingTests::OneFails(test);
                            break;
                        }
                    }
                    return Ok(());
                }
            }
            total_duration += recording.cost.duration;
            // The last batch counts only once the check below has passed.
            self.note_tried(tried, result);
            tried += tests.len();
        }
        // A test that the change has repaired goes on where it stopped before, and may then disturb another.
        if self.bench.breaks_a_shared_process(change, total_duration)? {
            *result = PassingTests::FailTogether;
        } else {
            self.note_tried(tried, result);
        }
        Ok(())
    }

    fn note_tried(&self, tried: usize, result: &mut PassingTests) {
        if !matches!(*result, PassingTests::StillPass { tried: before, .. } if before > tried) {
            *result = PassingTests::StillPass { tried, untried: self.test_count - tried };
        }
    }

    /// A batch that fails without a change judges nothing, and each of its tests becomes a batch of its own.
    fn record(&mut self, index: usize) -> Result<()> {
        let batch = &mut self.batches[index];
        if batch.recording.is_some() {
            return Ok(());
        }
        let recording = batch.recording.insert(self.bench.record(&batch.tests)?);
        if recording.outcome != TestOutcome::Passed && batch.tests.len() > 1 {
            let alone =
                batch.tests.iter().map(|test| Batch { tests: vec![*test], recording: None }).collect_vec();
            self.batches.extend(alone);
        }
        Ok(())
    }
}

pub fn tests_that_ran(run: &Run, function: FunctionId) -> HashSet<TestId> {
    let executions = run.function(function).executions.iter();
    executions.flat_map(|execution| &execution.hits).map(|hit| hit.test).collect()
}
