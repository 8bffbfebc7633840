//! The tests that may judge mutants: those that pass in the build with switches while no mutant is on.

use super::measured_tests::TestKey;
use super::trial::{Judge, JudgeId, JudgeKind, RunJudge, RunOutcome};
use crate::harness::{ReplayableTest, Replayer};
use crate::model::Verdict;
use crate::runtime::{ControlFile, Sighting, StepLimit};
use crate::threads;
use anyhow::Result;
use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// A mutant is endless once a test has taken this many times its own steps, and `SPARE_STEPS` more.
const STEP_FACTOR: u64 = 100;
const SPARE_STEPS: u64 = 1_000_000;
/// It must also have used this many times the test's own time.
const CPU_TIME_FACTOR: u32 = 10;
/// A test that waits, or loops where there is no switch, is ended by the clock.
const CLOCK_FACTOR: u32 = 20;
const SPARE_TIME: Duration = Duration::from_secs(2);
/// A test that has passed in the measured run is given this long to pass without a mutant, unless `--timeout` is given.
const LONGEST_RECORDING: Duration = Duration::from_secs(3600);

/// Returns the limits of steps and of time for a test that takes `steps` and `duration` without a mutant.
pub fn limits_under_mutant(steps: u64, duration: Duration) -> (StepLimit, Duration) {
    let steps = steps.saturating_mul(STEP_FACTOR).saturating_add(SPARE_STEPS);
    (StepLimit { steps, cpu_time: duration * CPU_TIME_FACTOR }, duration * CLOCK_FACTOR + SPARE_TIME)
}

pub struct Panel<'a> {
    pub replayer: &'a Replayer<'a>,
    pub judges: Vec<Judge>,
    /// For each judge, how to run it and how many switches it passed.
    commands: Vec<(ReplayableTest<'a>, u64)>,
    /// The suites that have a test which is no judge.
    suites_with_unfit_tests: HashSet<usize>,
    mutant_count: usize,
}

impl<'a> Panel<'a> {
    pub fn new(replayer: &'a Replayer<'a>, mutant_count: usize) -> Self {
        Panel {
            replayer,
            judges: Vec::new(),
            commands: Vec::new(),
            suites_with_unfit_tests: HashSet::new(),
            mutant_count,
        }
    }

    /// Runs each test with no mutant on. One that passes becomes a judge, and `on_judge` is told what it saw.
    ///
    /// A test that fails beside others is tried again alone, as it may have collided with them.
    pub fn admit(
        &mut self,
        tests: Vec<ReplayableTest<'a>>,
        threads: NonZeroUsize,
        on_judge: impl FnMut(JudgeId, &[(u64, Sighting)]) + Send,
    ) -> Result<()> {
        let (replayer, mutant_count) = (self.replayer, self.mutant_count);
        let time_limit = replayer.users_time_limit().unwrap_or(LONGEST_RECORDING);
        let state = Mutex::new((self, on_judge));
        let record = |test: &ReplayableTest<'a>| {
            let control = ControlFile::for_recording(replayer.scratch_folder(), mutant_count)?;
            let replay = replayer.run(test, control.variable(), time_limit)?;
            if replay.verdict != Verdict::Passed {
                log::debug!("{} fails with no mutant on:\n{}", test.name(), replay.output);
                return Ok(false);
            }
            let sightings = control.sightings()?;
            let (panel, on_judge) = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
            on_judge(panel.add_judge(test, replay.duration, &sightings), &sightings);
            anyhow::Ok(true)
        };
        let have_passed = threads::try_map(&tests, threads, record)?;
        for (test, has_passed) in tests.iter().zip(have_passed) {
            if !has_passed && !record(test)? {
                state
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .0
                    .suites_with_unfit_tests
                    .insert(test.suite);
            }
        }
        Ok(())
    }

    fn add_judge(
        &mut self,
        test: &ReplayableTest<'a>,
        duration: Duration,
        sightings: &[(u64, Sighting)],
    ) -> JudgeId {
        let kind = if test.is_whole_binary() {
            let adds_to_its_tests =
                test.may_share_state || self.suites_with_unfit_tests.contains(&test.suite);
            JudgeKind::Binary { adds_to_its_tests }
        } else {
            JudgeKind::Test
        };
        let steps = sightings.iter().fold(0_u64, |sum, (_, sighting)| sum.saturating_add(sighting.passes));
        self.judges.push(Judge {
            name: test.name().to_owned(),
            suite: test.suite,
            kind,
            duration,
            reach: sightings.len(),
        });
        self.commands.push((test.clone(), steps));
        self.judges.len() - 1
    }

    pub fn has_whole_binary(&self, suite: usize) -> bool {
        self.judges.iter().any(|judge| judge.suite == suite && judge.kind != JudgeKind::Test)
    }

    pub fn key_of(&self, judge: JudgeId) -> TestKey<'_> {
        key_of(&self.commands[judge].0)
    }
}

pub fn key_of<'t>(test: &'t ReplayableTest) -> TestKey<'t> {
    TestKey { package: &test.target.package, binary: &test.target.name, name: test.name() }
}

impl RunJudge for Panel<'_> {
    fn run(&self, judge: JudgeId, mutant: Option<u64>) -> Result<RunOutcome> {
        let (test, steps) = &self.commands[judge];
        self.run_within_limits(test, *steps, self.judges[judge].duration, mutant)
    }

    fn run_batch(&self, tests: &[JudgeId], mutant: u64) -> Result<RunOutcome> {
        let batch = ReplayableTest::batch(tests.iter().map(|test| &self.commands[*test].0));
        let Some(batch) = batch else { return Ok(RunOutcome::Failed { tests: Vec::new() }) };
        let steps = tests.iter().fold(0_u64, |sum, test| sum.saturating_add(self.commands[*test].1));
        // Most of a quick test's time is the start of its process, which a batch needs only once.
        let duration = tests.iter().map(|test| self.judges[*test].duration).max().unwrap_or_default();
        self.run_within_limits(&batch, steps, duration, Some(mutant))
    }
}

impl Panel<'_> {
    /// `steps` and `duration` are what the test takes without a mutant.
    fn run_within_limits(
        &self,
        test: &ReplayableTest,
        steps: u64,
        duration: Duration,
        mutant: Option<u64>,
    ) -> Result<RunOutcome> {
        let (step_limit, time_limit) = limits_under_mutant(steps, duration);
        let control = ControlFile::for_trial(self.replayer.scratch_folder(), mutant, step_limit)?;
        let replay = self.replayer.run(test, control.variable(), time_limit)?;
        log::debug!(
            "{} with mutant {mutant:016x?}: {:?} in {:?}",
            test.name(),
            replay.verdict,
            replay.duration
        );
        Ok(match replay.verdict {
            Verdict::Passed => RunOutcome::Passed,
            Verdict::TimedOut => RunOutcome::Endless,
            _ if control.was_endless()? => RunOutcome::Endless,
            _ if replay.was_refused => RunOutcome::Refused,
            _ => RunOutcome::Failed { tests: replay.failed_tests },
        })
    }
}
