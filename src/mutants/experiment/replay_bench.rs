//! Runs the tests of the build with switches, within the experiment's budget.

use super::bench::{
    BudgetSpent, ExperimentBudget, Recording, SwitchSetting, TestBench, TestCost, TestOutcome,
};
use super::failure::Failure;
use super::request::ExperimentRequest;
use crate::harness::{DoctestName, Isolation, ReplayableTest, Replayer};
use crate::model::{Run, TestId, Verdict};
use crate::mutants::measured_tests::MeasuredTests;
use crate::mutants::panel::{key_of, limits_under_mutant};
use crate::runtime::ControlFile;
use anyhow::{Context, Result};
use itertools::Itertools;
use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Each doctest may need a compilation, so only this many of the failed ones are built, and none that passed.
const MOST_DOCTESTS: usize = 8;
const LARGEST_BATCH: usize = 64;
/// A test that hangs at random must not keep `--runs` waiting for good.
const LONGEST_RECORDING: Duration = Duration::from_secs(60);
/// A test that hung is recorded for this long, which shows the code that it hangs in.
const RECORDING_OF_HANG: Duration = Duration::from_secs(1);
/// What a hang took says nothing, so with a change it gets the limits of a quick test.
const COST_OF_HANG: TestCost = TestCost { steps: 0, duration: Duration::from_millis(10) };

pub struct ReplayBench<'a> {
    run: &'a Run,
    replayer: &'a Replayer<'a>,
    tests: HashMap<TestId, ReplayableTest<'a>>,
    /// The binaries whose tests run in one process, and may share state there.
    shared_processes: Vec<ReplayableTest<'a>>,
    is_isolated: bool,
    switch_count: usize,
    budget: ExperimentBudget,
    started: Instant,
    runs_so_far: AtomicUsize,
}

impl<'a> ReplayBench<'a> {
    pub fn new(
        run: &'a Run,
        replayer: &'a Replayer<'a>,
        request: &ExperimentRequest,
        switch_count: usize,
    ) -> Result<Self> {
        let is_isolated = request.run_options.isolation == Some(Isolation::Test);
        let (mut replayable, mut shared_processes) = (Vec::new(), Vec::new());
        for binary in replayer.list_test_binaries()? {
            replayable.extend(binary.tests);
            shared_processes.extend(binary.whole.filter(|whole| whole.may_share_state && !is_isolated));
        }
        // Building a doctest runs it, and one that hangs would never end.
        let failed =
            run.tests.iter().filter(|test| matches!(test.verdict, Verdict::Failed | Verdict::Crashed));
        let doctests = failed.filter(|test| DoctestName::parse(&test.name).is_some()).take(MOST_DOCTESTS);
        let names = doctests.map(|test| (test.package.as_str(), test.name.as_str())).collect_vec();
        replayable.extend(replayer.build_doctests(Some(&names))?);

        let measured = MeasuredTests::new(run, &request.workspace.root);
        let mut tests = HashMap::new();
        for test in replayable {
            if let Some(id) = measured.find(key_of(&test)) {
                tests.insert(id, test);
            }
        }
        let has_failed_test =
            |suite| tests.iter().any(|(id, test)| test.suite == suite && run.test(*id).verdict.is_failure());
        shared_processes.retain(|whole| has_failed_test(whole.suite));
        Ok(ReplayBench {
            run,
            replayer,
            tests,
            shared_processes,
            is_isolated,
            switch_count,
            budget: request.budget,
            started: Instant::now(),
            runs_so_far: AtomicUsize::new(0),
        })
    }

    /// Takes one run from the budget, and returns the longest that it may take.
    fn spend_a_run(&self) -> Result<Duration> {
        match self.budget {
            ExperimentBudget::Time(time) if self.started.elapsed() < time => {
                Ok(time.saturating_sub(self.started.elapsed()))
            }
            ExperimentBudget::Runs(runs) if self.runs_so_far.fetch_add(1, Relaxed) < runs => {
                Ok(Duration::MAX)
            }
            _ => Err(BudgetSpent.into()),
        }
    }

    fn replay(
        &self,
        ids: &[TestId],
        control: &ControlFile,
        time_limit: Duration,
    ) -> Result<(TestOutcome, Duration)> {
        let test = match ids {
            [only] => self.tests[only].clone(),
            _ => ReplayableTest::batch(ids.iter().map(|id| &self.tests[id]))
                .context("tests cannot share a process")?,
        };
        let time_left = self.spend_a_run()?;
        let replay = self.replayer.run(&test, control.variable(), time_limit.min(time_left))?;
        let outcome = match replay.verdict {
            Verdict::Passed if !replay.has_ended_early => TestOutcome::Passed,
            Verdict::TimedOut if time_left < time_limit => return Err(BudgetSpent.into()),
            Verdict::TimedOut => TestOutcome::Endless,
            _ if control.was_endless()? => TestOutcome::Endless,
            _ if replay.was_refused => TestOutcome::Refused,
            _ => {
                let named = ids.iter().filter(|id| replay.failed_tests.contains(&self.run.test(**id).name));
                TestOutcome::Failed {
                    failure: Failure::from_output(&replay.output),
                    named: named.copied().collect(),
                }
            }
        };
        Ok((outcome, replay.duration))
    }
}

impl TestBench for ReplayBench<'_> {
    fn can_run(&self, test: TestId) -> bool {
        self.tests.contains_key(&test)
    }

    fn batches(&self, tests: &[TestId]) -> Vec<Vec<TestId>> {
        let mut batches = Vec::new();
        for suite in tests.chunk_by(|a, b| self.tests[a].suite == self.tests[b].suite) {
            let may_share =
                !self.is_isolated && ReplayableTest::batch(suite.iter().map(|id| &self.tests[id])).is_some();
            batches.extend(suite.chunks(if may_share { LARGEST_BATCH } else { 1 }).map(<[TestId]>::to_vec));
        }
        batches
    }

    fn record(&self, tests: &[TestId]) -> Result<Recording> {
        let has_hung = tests.iter().any(|test| self.run.test(*test).verdict == Verdict::TimedOut);
        let control = ControlFile::for_recording(self.replayer.scratch_folder(), self.switch_count)?;
        let time_limit = if has_hung { RECORDING_OF_HANG } else { LONGEST_RECORDING };
        let (outcome, duration) = self.replay(tests, &control, time_limit)?;
        let sightings: HashMap<_, _> = control.sightings()?.into_iter().collect();
        let steps = sightings.values().fold(0_u64, |sum, sighting| sum.saturating_add(sighting.passes));
        let cost = if outcome == TestOutcome::Endless { COST_OF_HANG } else { TestCost { steps, duration } };
        Ok(Recording { outcome, cost, sightings })
    }

    fn run(&self, tests: &[TestId], setting: Option<SwitchSetting>, cost: TestCost) -> Result<TestOutcome> {
        let (step_limit, time_limit) = limits_under_mutant(cost.steps, cost.duration);
        let (change, only_pass) = (setting.map(|each| each.change), setting.and_then(|each| each.only_pass));
        let control =
            ControlFile::for_trial_at_pass(self.replayer.scratch_folder(), change, only_pass, step_limit)?;
        let (outcome, duration) = self.replay(tests, &control, time_limit)?;
        log::debug!("{tests:?} with {setting:x?}: {outcome:?} in {duration:?}");
        Ok(outcome)
    }

    fn breaks_a_shared_process(&self, change: u64, duration: Duration) -> Result<bool> {
        // The steps of the failed tests are not known, so only the clock ends the run.
        let (step_limit, time_limit) = limits_under_mutant(u64::MAX, duration);
        for whole in &self.shared_processes {
            let control = ControlFile::for_trial(self.replayer.scratch_folder(), Some(change), step_limit)?;
            let time_left = self.spend_a_run()?;
            let replay = self.replayer.run(whole, control.variable(), time_limit.min(time_left))?;
            if replay.verdict == Verdict::TimedOut && time_left < time_limit {
                return Err(BudgetSpent.into());
            }
            let own_tests = self.tests.iter().filter(|(_, test)| test.suite == whole.suite);
            let mut passed =
                own_tests.map(|(id, _)| self.run.test(*id)).filter(|test| test.verdict == Verdict::Passed);
            if passed.any(|test| !test.flaky && replay.failed_tests.contains(&test.name)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
