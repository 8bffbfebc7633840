//! What an exploration found.

use super::left_out::LeftOutReason;
use crate::model::FunctionId;
use std::collections::BTreeSet;
use std::path::PathBuf;

#[derive(Default)]
pub struct Exploration {
    pub seed: u64,
    pub inputs_tried: u64,
    pub was_interrupted: bool,
    /// The number of gaps in the functions that the user asked for, before any new test.
    pub gaps: usize,
    /// The number of those gaps that are in functions which the calls can reach.
    pub gaps_in_reach: usize,
    /// The number of gaps that stay open because the inputs that took their paths caught no mutant there.
    pub gaps_unnoticed: usize,
    /// This is `None` without `--mutants`.
    pub mutants: Option<MutantCounts>,
    pub tests: Vec<NewTest>,
    pub changes: Vec<FileChange>,
    pub findings: Vec<Finding>,
    pub left_out: Vec<LeftOutFunction>,
}

#[derive(Clone, Copy)]
pub struct MutantCounts {
    /// The number of mutants that the existing tests miss in the functions that the user asked for.
    pub missed: usize,
    /// The number of those mutants that are in functions which the calls can reach.
    pub in_reach: usize,
}

/// A mutant that the existing tests run and do not catch.
#[derive(Clone)]
pub struct MissedMutant {
    pub digest: u64,
    /// The id that the reports show.
    pub id: String,
    pub function: FunctionId,
    pub line: u32,
    pub description: String,
}

/// A test that has been built and run.
#[derive(Clone)]
pub struct NewTest {
    pub name: String,
    pub package: String,
    pub statements: Vec<String>,
    /// For each function, the number of gaps that this test closes and no earlier test does.
    pub closes: Vec<(FunctionId, usize)>,
    /// The missed mutants that this test catches and no earlier test does.
    pub catches: Vec<MissedMutant>,
    /// The functions in which this test takes a new path and catches no mutant.
    pub unnoticed: BTreeSet<FunctionId>,
}

/// The change that the patch makes to one file.
pub struct FileChange {
    pub path: PathBuf,
    /// This is `None` for a new file.
    pub old: Option<String>,
    pub new: String,
}

/// An input that panics, crashes, hangs or refutes a waiver, and so is reported instead of becoming a test.
pub struct Finding {
    pub kind: FindingKind,
    /// Whether the input panics in a function that is known to panic on some inputs.
    pub is_documented: bool,
    pub message: String,
    pub place: Option<FileAndLine>,
    pub statements: Vec<String>,
}

/// A file's path relative to the workspace root, and a line number.
pub type FileAndLine = (String, u32);

/// The kinds that are most likely to be bugs come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FindingKind {
    /// The input takes a path that a waiver or a proof says cannot run.
    Contradiction,
    Crash,
    Hang,
    Overflow,
    Panic,
    OutOfMemory,
}

/// A public function that gets no test, or none for some of its inputs.
#[derive(Clone)]
pub struct LeftOutFunction {
    pub reason: LeftOutReason,
    pub name: String,
}

impl LeftOutFunction {
    pub fn new(name: &str, reason: LeftOutReason) -> LeftOutFunction {
        LeftOutFunction { name: name.to_owned(), reason }
    }
}

impl Exploration {
    pub fn mutants_caught(&self) -> usize {
        self.tests.iter().map(|test| test.catches.len()).sum()
    }

    pub fn gaps_closed(&self) -> usize {
        self.tests.iter().map(NewTest::gaps_closed).sum()
    }
}

impl NewTest {
    pub fn gaps_closed(&self) -> usize {
        self.closes.iter().map(|(_, count)| count).sum()
    }
}
