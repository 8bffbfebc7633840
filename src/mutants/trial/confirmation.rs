//! Decides whether a judge that fails with a mutant fails because of it.

use super::judge::{Judge, JudgeId, JudgeKind, RunJudge, RunOutcome};
use crate::threads;
use anyhow::Result;
use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::Duration;

/// A judge that has passed this many control runs, and was never inconsistent, needs only one more, at the end.
const CONTROLS_FOR_TRUST: u32 = 10;
/// A judge's first catch needs this many in a row. A test that trips over what its last run left behind fails every
/// other time, and with one control run that looks just like a catch.
const FIRST_CONTROLS: u32 = 2;
/// A judge that was inconsistent runs this often without a mutant, or until it has used `VETTING_TIME`.
const VETTING_RUNS: u32 = 40;
const LEAST_VETTING_RUNS: u32 = 3;
const VETTING_TIME: Duration = Duration::from_secs(5);
/// A judge that was inconsistent must then fail this many times in a row with a mutant, after its first failure.
const REPEATS_IN_DOUBT: u32 = 3;

#[derive(Debug, PartialEq)]
pub enum Answer {
    Passes,
    /// The catcher is the judge that was asked, or one of the tests of that binary.
    Catches {
        catcher: JudgeId,
        is_timeout: bool,
    },
    /// The judge failed without the mutant, or did not fail with it again.
    Inconsistent,
    /// The judge's failure may be the confinement's doing.
    Refused,
}

pub struct Confirmer<'a, R> {
    judges: &'a [Judge],
    runner: &'a R,
    records: Vec<JudgeRecord>,
    /// The judges that are single tests, by suite and name.
    tests: HashMap<(usize, &'a str), JudgeId>,
}

#[derive(Default)]
struct JudgeRecord {
    passed_controls: AtomicU32,
    /// It has caught a mutant, and no control run followed.
    owes_control: AtomicBool,
    was_inconsistent: AtomicBool,
    /// It fails now and then without a mutant, even while nothing else runs.
    is_flaky: AtomicBool,
}

impl<'a, R: RunJudge> Confirmer<'a, R> {
    pub fn new(judges: &'a [Judge], runner: &'a R) -> Self {
        let mut tests = HashMap::new();
        for (id, judge) in judges.iter().enumerate().filter(|(_, judge)| judge.kind == JudgeKind::Test) {
            tests.insert((judge.suite, judge.name.as_str()), id);
        }
        Confirmer { judges, runner, records: judges.iter().map(|_| JudgeRecord::default()).collect(), tests }
    }

    pub fn was_inconsistent(&self, judge: JudgeId) -> bool {
        self.records[judge].was_inconsistent.load(Relaxed)
    }

    /// Runs the judge with the mutant. A failure counts if the judge then passes without the mutant, and fails with
    /// it again.
    pub fn ask(&self, judge: JudgeId, mutant: u64) -> Result<Answer> {
        let outcome = self.runner.run(judge, Some(mutant))?;
        match outcome {
            RunOutcome::Passed => return Ok(Answer::Passes),
            RunOutcome::Refused => return Ok(Answer::Refused),
            RunOutcome::Failed { .. } | RunOutcome::Endless => {}
        }
        // One test is quicker to confirm than its binary, and a better answer.
        if let RunOutcome::Failed { tests } = &outcome
            && let Some(test) = self.quickest_of(judge, tests)
            && let answer @ Answer::Catches { .. } = self.ask(test, mutant)?
        {
            return Ok(answer);
        }

        let is_timeout = outcome == RunOutcome::Endless;
        if self.is_confirmed(judge, mutant, is_timeout)? {
            return Ok(Answer::Catches { catcher: judge, is_timeout });
        }
        self.records[judge].was_inconsistent.store(true, Relaxed);
        Ok(Answer::Inconsistent)
    }

    /// Returns a test that failed in the batch because of the mutant, if that is confirmed.
    pub fn confirm_failure_in_batch(
        &self,
        batch: &[JudgeId],
        failed_tests: &[String],
        mutant: u64,
    ) -> Result<Option<JudgeId>> {
        let failed = batch.iter().copied().filter(|test| failed_tests.contains(&self.judges[*test].name));
        // The most trusted test needs the fewest control runs.
        let most_trusted = failed.max_by_key(|test| {
            (!self.was_inconsistent(*test), self.records[*test].passed_controls.load(Relaxed))
        });
        let Some(test) = most_trusted else { return Ok(None) };
        if self.is_confirmed(test, mutant, false)? {
            return Ok(Some(test));
        }
        self.records[test].was_inconsistent.store(true, Relaxed);
        Ok(None)
    }

    /// Checks that the trusted judges still pass without a mutant. A mutant may have left something behind, such as
    /// a row in a database, for which a test then failed under all later mutants.
    pub fn control_last_catches(&self, threads: NonZeroUsize) -> Result<()> {
        let owing = (0..self.judges.len()).filter(|judge| self.records[*judge].owes_control.load(Relaxed));
        threads::try_map(&Vec::from_iter(owing), threads, |judge| {
            if !self.passes_control(*judge)? {
                self.records[*judge].was_inconsistent.store(true, Relaxed);
            }
            anyhow::Ok(())
        })?;
        Ok(())
    }

    fn quickest_of(&self, binary: JudgeId, failed_tests: &[String]) -> Option<JudgeId> {
        let suite = self.judges[binary].suite;
        let tests = failed_tests.iter().filter_map(|name| self.tests.get(&(suite, name.as_str())).copied());
        tests.filter(|test| *test != binary).min_by_key(|test| self.judges[*test].duration)
    }

    fn is_confirmed(&self, judge: JudgeId, mutant: u64, is_timeout: bool) -> Result<bool> {
        let record = &self.records[judge];
        if record.is_flaky.load(Relaxed) {
            return Ok(false);
        }
        while record.passed_controls.load(Relaxed) + 1 < FIRST_CONTROLS {
            if !self.passes_control(judge)? {
                return Ok(false);
            }
        }
        let is_in_doubt = self.was_inconsistent(judge);
        // A busy machine can cause a timeout, and the control run shows that. Another timeout would only cost time.
        let needs_control =
            is_in_doubt || is_timeout || record.passed_controls.load(Relaxed) < CONTROLS_FOR_TRUST;
        let needs_repeat = is_in_doubt || !is_timeout;
        record.owes_control.fetch_or(!needs_control, Relaxed);
        for _ in 0..if is_in_doubt { REPEATS_IN_DOUBT } else { 1 } {
            if needs_control && !self.passes_control(judge)? {
                return Ok(false);
            }
            if needs_repeat && self.runner.run(judge, Some(mutant))? == RunOutcome::Passed {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn passes_control(&self, judge: JudgeId) -> Result<bool> {
        let has_passed = self.runner.run(judge, None)? == RunOutcome::Passed;
        self.records[judge].passed_controls.fetch_add(has_passed.into(), Relaxed);
        Ok(has_passed)
    }

    /// Runs each judge that was inconsistent several times without a mutant. Nothing else may run meanwhile.
    pub fn find_flaky_judges(&self) -> Result<()> {
        for judge in (0..self.judges.len()).filter(|judge| self.was_inconsistent(*judge)) {
            for run in 0..VETTING_RUNS {
                if run >= LEAST_VETTING_RUNS && self.judges[judge].duration * run > VETTING_TIME {
                    break;
                }
                if !self.passes_control(judge)? {
                    self.records[judge].is_flaky.store(true, Relaxed);
                    break;
                }
            }
        }
        Ok(())
    }
}
