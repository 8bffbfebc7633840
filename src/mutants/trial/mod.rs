//! Tries mutants on the tests that they can change, and makes sure that a failure is the mutant's doing.
//!
//! Nothing here starts a process: that is the job of a [`RunJudge`].

mod batches;
mod case;
mod confirmation;
mod judge;
mod order;
#[cfg(test)]
mod tests;

pub use case::{Case, Effect, Finding};
pub use judge::{Judge, JudgeId, JudgeKind, RunJudge, RunOutcome};

use crate::threads;
use anyhow::Result;
use batches::BatchPlanner;
use confirmation::{Answer, Confirmer};
use std::collections::{HashMap, HashSet};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The trials of some cases on a range of the judges.
pub struct Trials<'a, R> {
    judges: &'a [Judge],
    in_use: Range<JudgeId>,
    runner: &'a R,
    batch_planner: BatchPlanner<'a>,
    confirmer: Confirmer<'a, R>,
    /// For each function, the judge that caught one of its mutants last. It is likely to catch the next one too.
    last_catchers: Mutex<HashMap<usize, JudgeId>>,
}

/// A finding, with the judges on whose failures or inconsistencies it rests.
struct Attempt {
    finding: Finding,
    relied_on: Vec<JudgeId>,
}

impl<'a, R: RunJudge> Trials<'a, R> {
    pub fn new(judges: &'a [Judge], in_use: Range<JudgeId>, runner: &'a R) -> Self {
        Trials {
            judges,
            runner,
            batch_planner: BatchPlanner::new(judges, in_use.clone()),
            in_use,
            confirmer: Confirmer::new(judges, runner),
            last_catchers: Mutex::default(),
        }
    }

    /// Tries the cases on several threads, and tells `on_finding` of each by its index.
    ///
    /// Tests that are fine beside each other in one process may collide in two, and some tests fail at random. So
    /// once a judge has been inconsistent, the cases that rest on it are tried again, one at a time, and
    /// `on_finding` is told of them again. It is told `None` for them first, in case the user interrupts that.
    pub fn run(
        &self,
        cases: &[&Case],
        threads: NonZeroUsize,
        on_finding: impl Fn(usize, Option<Finding>) + Sync,
    ) -> Result<()> {
        let relied_on = Mutex::new(Vec::new());
        let indices = Vec::from_iter(0..cases.len());
        let first_pass = threads::try_map(&indices, threads, |index| {
            let attempt = self.try_case(cases[*index])?;
            on_finding(*index, Some(attempt.finding));
            relied_on.lock().unwrap_or_else(PoisonError::into_inner).push((*index, attempt.relied_on));
            anyhow::Ok(())
        });

        let first_pass = first_pass.and_then(|_| self.confirmer.control_last_catches(threads));

        let mut doubtful = Vec::new();
        for (index, judges) in relied_on.into_inner().unwrap_or_else(PoisonError::into_inner) {
            if judges.iter().any(|judge| self.confirmer.was_inconsistent(*judge)) {
                on_finding(index, None);
                doubtful.push(index);
            }
        }
        first_pass?;
        self.confirmer.find_flaky_judges()?;
        for index in doubtful {
            on_finding(index, Some(self.try_case(cases[index])?.finding));
        }
        Ok(())
    }

    fn try_case(&self, case: &Case) -> Result<Attempt> {
        let last_catcher =
            self.last_catchers.lock().unwrap_or_else(PoisonError::into_inner).get(&case.function).copied();
        let mut passed_tests = HashSet::new();
        for batch in self.batch_planner.batches(case) {
            match self.runner.run_batch(&batch, case.mutant)? {
                RunOutcome::Passed => passed_tests.extend(batch),
                RunOutcome::Failed { tests } => {
                    if let Some(judge) =
                        self.confirmer.confirm_failure_in_batch(&batch, &tests, case.mutant)?
                    {
                        let finding = Finding::Caught { judge, is_timeout: false };
                        return Ok(Attempt { finding, relied_on: vec![judge] });
                    }
                    break;
                }
                // Only single tests can tell which one it was.
                RunOutcome::Endless | RunOutcome::Refused => break,
            }
        }

        let mut attempt = Attempt { finding: Finding::Survived, relied_on: Vec::new() };
        for step in order::steps(case, self.judges, self.in_use.clone(), last_catcher, &passed_tests) {
            let mut waiting = vec![step.judge];
            while let Some(judge) = waiting.pop() {
                let open_finding = match self.confirmer.ask(judge, case.mutant)? {
                    Answer::Passes => continue,
                    Answer::Catches { catcher, is_timeout } => {
                        self.last_catchers
                            .lock()
                            .unwrap_or_else(PoisonError::into_inner)
                            .insert(case.function, catcher);
                        let finding = Finding::Caught { judge: catcher, is_timeout };
                        return Ok(Attempt { finding, relied_on: vec![catcher] });
                    }
                    Answer::Inconsistent => {
                        attempt.relied_on.push(judge);
                        Finding::Undecided { judge }
                    }
                    Answer::Refused => Finding::Refused { judge },
                };
                // A binary with one test that cannot judge still has its other tests.
                if judge == step.judge && !step.stands_for.is_empty() {
                    waiting.extend(step.stands_for.iter().rev());
                } else {
                    attempt.finding = open_finding;
                }
            }
        }
        Ok(attempt)
    }
}
