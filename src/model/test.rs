//! A test, its verdict, and where it stopped.

use super::{FunctionId, Position, TraceProblem};
use crate::paths::EdgeId;

#[derive(Clone)]
pub struct Test {
    pub name: String,
    pub binary: String,
    pub package: String,
    pub verdict: Verdict,
    /// It failed, and passed when run again.
    pub flaky: bool,
    pub kind: TestKind,
    /// The end of what a failed test printed.
    pub output: String,
    /// Why some of what it ran is not known.
    pub trace_problem: Option<TraceProblem>,
    /// For a failed test, where its threads stood when they panicked, crashed or were stopped.
    pub stops: Vec<Stop>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TestKind {
    Single,
    /// Not a test, but what several ran together: a whole binary, an import.
    Group,
    /// A group that ran under `show-env`, where no verdict is known.
    Script,
}

/// How a test ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    Passed,
    Failed,
    /// Ended by a signal.
    Crashed,
    TimedOut,
    Ignored,
}

impl Verdict {
    pub fn is_failure(self) -> bool {
        !matches!(self, Self::Passed | Self::Ignored)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    Panic,
    Exit,
    Signal(i32),
}

#[derive(Clone)]
pub struct Stop {
    pub cause: Cause,
    /// Comparable with [`super::Hit::time`].
    pub time: u64,
    /// Innermost first. Test code and dependencies are left out.
    pub frames: Vec<Frame>,
    /// The innermost instrumented call was test code, so that no function of `frames` stopped by itself.
    pub in_test_code: bool,
}

#[derive(Clone)]
pub struct Frame {
    pub function: FunctionId,
    /// The edges from the begin, less finished iterations. Those that the counters leave open are left out.
    pub walk: Vec<EdgeId>,
    /// An earlier release saved the likeliest way instead. That may order suspects, and is never shown.
    pub walk_is_guessed: bool,
    pub position: Option<Position>,
}

impl Test {
    pub fn is_group(&self) -> bool {
        self.kind != TestKind::Single
    }

    pub fn group(name: &str) -> Test {
        let (name, verdict, empty) = (name.to_owned(), Verdict::Passed, String::new);
        Test {
            name,
            binary: empty(),
            package: empty(),
            verdict,
            flaky: false,
            kind: TestKind::Group,
            output: empty(),
            trace_problem: None,
            stops: Vec::new(),
        }
    }
}
