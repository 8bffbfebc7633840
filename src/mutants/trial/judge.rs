//! A judge is a test, or a whole test binary, that passes in the build with switches while no mutant is on.

use anyhow::Result;
use std::time::Duration;

/// An index into the list of judges.
pub type JudgeId = usize;

#[derive(Clone, Debug)]
pub struct Judge {
    /// The name of the test, or of the binary.
    pub name: String,
    /// The index of its test binary, or of its crate's doctests, among the build's suites.
    pub suite: usize,
    pub kind: JudgeKind,
    /// How long it took without a mutant.
    pub duration: Duration,
    /// How many mutants it reaches. A test that reaches few is about those.
    pub reach: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum JudgeKind {
    /// One test, in a process of its own.
    Test,
    /// All the tests of a binary in one process, as `cargo test` runs them.
    Binary {
        /// The binary may fail though each of its tests that is a judge passes alone: its tests share state, or
        /// some of them pass only together.
        adds_to_its_tests: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum RunOutcome {
    Passed,
    /// A batch or a whole binary names its tests that failed, unless it crashed.
    Failed {
        tests: Vec<String>,
    },
    /// It exceeded its limit of steps or of time.
    Endless,
    /// It failed after the confinement refused it a write, so it might have passed under `cargo test`.
    Refused,
}

pub trait RunJudge: Sync {
    /// Runs a judge with one mutant switched on, or with none.
    fn run(&self, judge: JudgeId, mutant: Option<u64>) -> Result<RunOutcome>;

    /// Runs some tests of one binary, one after the other in one process, with a mutant switched on.
    fn run_batch(&self, tests: &[JudgeId], mutant: u64) -> Result<RunOutcome>;
}
