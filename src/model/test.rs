//! A test, its verdict, and where it stopped.

use super::{FunctionId, Position, TraceProblem};
use crate::paths::EdgeId;

#[derive(Clone)]
pub struct TestRecord {
    pub name: String,
    pub binary: String,
    pub package: String,
    pub verdict: Verdict,
    /// Whether the test failed at first, and passed when it was run again.
    pub flaky: bool,
    pub kind: TestKind,
    /// The end of what a failed test printed.
    pub output: String,
    /// Why a part of what the test ran is not known.
    pub trace_problem: Option<TraceProblem>,
    /// For a failed test, where its threads were when they panicked, crashed or were stopped.
    pub stops: Vec<ThreadStop>,
    /// For a failed test, how many of its threads finished some call. Each has a clock of its own. This is 0 in a run
    /// of an earlier release.
    pub thread_count: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TestKind {
    Single,
    /// Several tests whose executions cannot be told apart, such as a whole binary or an import.
    Group,
    /// A group that ran under `show-env`, where no verdict is known.
    Script,
}

/// How a test ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    Passed,
    Failed,
    /// A signal ended the test's process.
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
pub enum StopCause {
    Panic,
    Exit,
    Signal(i32),
}

/// Where and why one thread of a failed test stopped.
#[derive(Clone)]
pub struct ThreadStop {
    pub cause: StopCause,
    /// When the thread stopped, on the same clock as [`super::Hit::time`].
    pub time: u64,
    /// The calls on the stack, innermost first. Test code and dependencies are left out.
    pub frames: Vec<StoppedCall>,
    /// Whether the innermost instrumented call was test code. If so, no function in `frames` caused the stop itself.
    pub in_test_code: bool,
}

/// A call that had not returned when its thread stopped.
#[derive(Clone)]
pub struct StoppedCall {
    pub function: FunctionId,
    /// The edges that the call had taken, without its finished iterations. An edge that the counters leave in doubt is
    /// left out.
    pub walk: Vec<EdgeId>,
    /// Whether `walk` is only the likeliest walk, as an earlier release saved it. Such a walk may help to order
    /// suspects, but is never shown.
    pub walk_is_guessed: bool,
    pub position: Option<Position>,
}

impl TestRecord {
    pub fn is_group(&self) -> bool {
        self.kind != TestKind::Single
    }

    pub fn group(name: &str) -> TestRecord {
        TestRecord {
            name: name.to_owned(),
            binary: String::new(),
            package: String::new(),
            verdict: Verdict::Passed,
            flaky: false,
            kind: TestKind::Group,
            output: String::new(),
            trace_problem: None,
            stops: Vec::new(),
            thread_count: 0,
        }
    }
}
