//! Tells when the evidence about a failed test is missing or weak.

use super::clue::FaultClue;
use crate::model::{Run, TestId, Verdict};
use rustc_hash::FxHashSet;

/// Why a failure has no suspects, or weaker ones than usual.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Caveat {
    TestCodeAlone,
    NothingSeen,
    TraceLost,
    NoPassingTest,
    NoOverlap,
}

impl Caveat {
    pub fn text(self) -> &'static str {
        match self {
            Caveat::TraceLost => {
                "the test's trace is incomplete, so some code that it ran may be missing here"
            }
            Caveat::TestCodeAlone => "the test failed inside test code alone, as far as its own trace shows",
            Caveat::NothingSeen => "the test failed inside test code alone, or left no trace of its own",
            Caveat::NoPassingTest => {
                "there is no passing test to compare with, so only the place where the test stopped is suspect; \
                 run the whole suite for a better list"
            }
            Caveat::NoOverlap => {
                "no passing test ran any of the same code, so all the code that the test ran is about equally suspect"
            }
        }
    }
}

pub struct CaveatFinder<'a> {
    run: &'a Run,
    has_passing_test: bool,
    ran_measured_code: FxHashSet<TestId>,
    /// The failed tests that ran some code that a passing test ran too.
    overlapping: FxHashSet<TestId>,
}

impl<'a> CaveatFinder<'a> {
    pub fn new(run: &'a Run, clues: &[FaultClue]) -> Self {
        let shared_clues = clues.iter().filter(|clue| clue.passed_count > 0);
        CaveatFinder {
            run,
            has_passing_test: passing_test_ran_measured_code(run),
            ran_measured_code: tests_that_ran_measured_code(run).collect(),
            overlapping: shared_clues.flat_map(FaultClue::failed_tests).collect(),
        }
    }

    pub fn find(&self, id: TestId, ran_a_change: bool) -> Option<Caveat> {
        let test = self.run.test(id);
        if test.trace_problem.is_some() {
            Some(Caveat::TraceLost)
        } else if !self.ran_measured_code.contains(&id) {
            Some(if test.stops.is_empty() { Caveat::NothingSeen } else { Caveat::TestCodeAlone })
        } else if ran_a_change {
            // A change points to the fault even if there is no passing test to compare with.
            None
        } else if !self.has_passing_test {
            Some(Caveat::NoPassingTest)
        } else if !self.overlapping.contains(&id) {
            Some(Caveat::NoOverlap)
        } else {
            None
        }
    }
}

pub fn passing_test_ran_measured_code(run: &Run) -> bool {
    tests_that_ran_measured_code(run).any(|test| run.test(test).verdict == Verdict::Passed)
}

fn tests_that_ran_measured_code(run: &Run) -> impl Iterator<Item = TestId> {
    let executions = run.functions.iter().flat_map(|observed| &observed.executions);
    executions.flat_map(|execution| &execution.hits).map(|hit| hit.test)
}
