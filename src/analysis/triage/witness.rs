//! Whose trace speaks for a failed test, and what it cannot say.

use super::clue::Clue;
use crate::analysis::run::{Run, Test, TestId};
use crate::harness::Outcome;
use rustc_hash::FxHashSet;

/// Why a failure has no suspects, or weaker ones than usual.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Caveat {
    TraceLost,
    TestCodeAlone,
    NoPassingTest,
    SharedProcess,
    NoOverlap,
}

impl Caveat {
    pub fn text(self) -> &'static str {
        match self {
            Caveat::TraceLost => "its trace is incomplete, so some of what it ran is not known",
            Caveat::TestCodeAlone => "it failed inside test code alone: it ran no measured function",
            Caveat::NoPassingTest => {
                "there is no passing test to compare with, so only where it stopped counts"
            }
            Caveat::SharedProcess => {
                "it shared a process with other tests; run with `--isolation test` to tell them apart"
            }
            Caveat::NoOverlap => "there is no passing test to compare with in the code that it ran",
        }
    }
}

/// Each failed test, and the test whose trace holds what it ran: itself, or its binary run whole.
pub fn of_failures(run: &Run) -> Vec<(TestId, TestId)> {
    let failed = || (0..).map(TestId).zip(&run.tests).filter(|(_, test)| test.outcome.is_failure());
    let groups: Vec<_> = failed().filter(|(_, test)| test.is_group).collect();
    let witness = |(id, test): (TestId, &Test)| {
        let is_around = |group: &Test| (&group.package, &group.binary) == (&test.package, &test.binary);
        let group = groups.iter().find(|(_, group)| !test.is_group && is_around(group));
        (id, group.map_or(id, |(group, _)| *group))
    };
    let mut pairs: Vec<_> = failed().map(witness).collect();
    let spoken_for: FxHashSet<_> =
        pairs.iter().filter(|(test, witness)| test != witness).map(|(_, group)| *group).collect();
    pairs.retain(|(test, _)| !spoken_for.contains(test));
    pairs
}

/// Whether a passing test ran any measured function.
pub fn has_passing(run: &Run) -> bool {
    let executions = run.functions.iter().flat_map(|observed| &observed.executions);
    executions.flat_map(|execution| &execution.hits).any(|hit| run.test(hit.test).outcome == Outcome::Passed)
}

pub struct Caveats<'a> {
    run: &'a Run,
    has_passing: bool,
    ran_measured_code: FxHashSet<TestId>,
    /// They share some code with a passing test.
    overlapping: FxHashSet<TestId>,
}

impl<'a> Caveats<'a> {
    pub fn of(run: &'a Run, clues: &[Clue]) -> Self {
        let executions = run.functions.iter().flat_map(|observed| &observed.executions);
        let ran_measured_code = executions.flat_map(|each| &each.hits).map(|hit| hit.test).collect();
        let overlapping = clues.iter().filter(|clue| clue.passed > 0).flat_map(Clue::witnesses).collect();
        Caveats { run, has_passing: has_passing(run), ran_measured_code, overlapping }
    }

    pub fn about(&self, test: TestId, witness: TestId) -> Option<Caveat> {
        let caveats = [
            (Caveat::TraceLost, self.run.test(witness).trace_problem.is_some()),
            (Caveat::TestCodeAlone, !self.ran_measured_code.contains(&witness)),
            (Caveat::SharedProcess, test != witness),
            (Caveat::NoPassingTest, !self.has_passing),
            (Caveat::NoOverlap, !self.overlapping.contains(&witness)),
        ];
        caveats.into_iter().find_map(|(caveat, holds)| holds.then_some(caveat))
    }
}
