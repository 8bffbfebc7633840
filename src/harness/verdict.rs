//! What became of a test.

use std::path::PathBuf;

/// How a test ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Passed,
    Failed,
    /// Ended by a signal.
    Crashed,
    TimedOut,
    Ignored,
}

impl Outcome {
    pub fn is_failure(self) -> bool {
        !matches!(self, Self::Passed | Self::Ignored)
    }
}

/// A test that has ended, with the traces of its processes.
#[derive(Clone, Debug)]
pub struct Finished {
    pub name: String,
    /// The name of the cargo target that holds the test.
    pub binary: String,
    pub package: String,
    pub outcome: Outcome,
    /// It failed first and then passed; the traces are those of the pass.
    pub flaky: bool,
    /// The end of what it printed. Empty under nextest, which shows the output itself.
    pub output: String,
    /// A folder with one file for each traced process, deleted once this value has been handled.
    pub traces: PathBuf,
    /// Not a test, but the traces of all the tests of a binary that ran as one process.
    pub is_whole_binary: bool,
}
