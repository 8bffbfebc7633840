//! What an exploration found.

use super::sandbox::Effect;
use crate::model::FunctionId;
use std::path::PathBuf;

#[derive(Default)]
pub struct Exploration {
    pub seed: u64,
    pub inputs_tried: u64,
    pub was_interrupted: bool,
    /// In the functions that were asked for, before any new test.
    pub gaps: usize,
    /// Those of them in functions that the calls can lead to.
    pub gaps_in_reach: usize,
    pub tests: Vec<NewTest>,
    pub changes: Vec<Change>,
    pub findings: Vec<Finding>,
    pub left_out: Vec<LeftOut>,
}

/// A test that has been built and run.
#[derive(Clone)]
pub struct NewTest {
    pub name: String,
    pub package: String,
    pub statements: Vec<String>,
    /// How many gaps of each function it closes that no earlier test does.
    pub closes: Vec<(FunctionId, usize)>,
}

/// One file of the patch.
pub struct Change {
    pub path: PathBuf,
    /// None for a new file.
    pub old: Option<String>,
    pub new: String,
}

/// An input that must not become a passing test.
pub struct Finding {
    pub kind: FindingKind,
    /// The function that it calls is known to panic on some inputs.
    pub is_documented: bool,
    pub message: String,
    pub place: Option<Place>,
    pub statements: Vec<String>,
}

/// A file, from the workspace root, and a line.
pub type Place = (String, u32);

/// The likeliest bugs first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FindingKind {
    /// It takes a path that a waiver or a proof says cannot run.
    Contradiction,
    Crash,
    Hang,
    Overflow,
    Panic,
    OutOfMemory,
}

/// A public function that gets no test, or none for some of its inputs.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct LeftOut {
    pub reason: String,
    pub name: String,
}

impl LeftOut {
    pub fn new(name: &str, reason: &str) -> LeftOut {
        LeftOut { name: name.to_owned(), reason: reason.to_owned() }
    }

    /// Its other inputs may have become tests.
    pub fn in_part(name: &str, effect: &Effect) -> LeftOut {
        LeftOut::new(name, &format!("it {effect} on some inputs, which became no tests"))
    }
}

impl Exploration {
    pub fn gaps_closed(&self) -> usize {
        self.tests.iter().map(NewTest::gaps_closed).sum()
    }
}

impl NewTest {
    pub fn gaps_closed(&self) -> usize {
        self.closes.iter().map(|(_, count)| count).sum()
    }
}
