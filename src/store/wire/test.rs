//! The saved form of a test, and of the places where it stopped.

use super::{convert_all, is_default};
use crate::model::{self, FunctionId, TestKind, TraceProblem};
use crate::paths::EdgeId;
use serde::{Deserialize, Serialize};

/// In a run that was saved before `is_script` existed, only this name identifies what ran under `show-env`.
const OLD_SCRIPT_NAME: &str = "the tests under show-env";

#[derive(Serialize, Deserialize)]
pub struct Test {
    name: String,
    binary: String,
    package: String,
    outcome: Verdict,
    flaky: bool,
    is_group: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    is_script: bool,
    output: String,
    trace_problem: Option<String>,
    stops: Vec<Stop>,
    #[serde(default, skip_serializing_if = "is_default")]
    thread_count: u32,
}

wire_enum!(Verdict = Verdict { Passed = Passed, Failed = Failed, Crashed = Crashed, TimedOut = TimedOut, Ignored = Ignored });

#[derive(Serialize, Deserialize)]
struct Stop {
    cause: Cause,
    time: u64,
    frames: Vec<Frame>,
    in_test_code: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Cause {
    Panic,
    Exit,
    Signal(i32),
}

#[derive(Serialize, Deserialize)]
struct Frame {
    function: usize,
    walk: Vec<u32>,
    /// Whether the walk is known to have run. The first release guessed the walk, and did not write this field.
    #[serde(default)]
    is_certain: bool,
    position: Option<Position>,
}

#[derive(Serialize, Deserialize)]
struct Position {
    line: u32,
    column: u32,
}

impl From<&model::TestRecord> for Test {
    fn from(test: &model::TestRecord) -> Self {
        Test {
            name: test.name.clone(),
            binary: test.binary.clone(),
            package: test.package.clone(),
            outcome: test.verdict.into(),
            flaky: test.flaky,
            is_group: test.is_group(),
            is_script: test.kind == TestKind::Script,
            output: test.output.clone(),
            trace_problem: test.trace_problem.as_ref().map(TraceProblem::to_string),
            stops: convert_all(&test.stops),
            thread_count: test.thread_count,
        }
    }
}

impl From<Test> for model::TestRecord {
    fn from(test: Test) -> Self {
        let kind = if !test.is_group {
            TestKind::Single
        } else if test.is_script || test.name == OLD_SCRIPT_NAME {
            TestKind::Script
        } else {
            TestKind::Group
        };
        model::TestRecord {
            name: test.name,
            binary: test.binary,
            package: test.package,
            verdict: test.outcome.into(),
            flaky: test.flaky,
            kind,
            output: test.output,
            trace_problem: test.trace_problem.map(TraceProblem::Saved),
            stops: convert_all(test.stops),
            thread_count: test.thread_count,
        }
    }
}

impl From<&model::ThreadStop> for Stop {
    fn from(stop: &model::ThreadStop) -> Self {
        let cause = match stop.cause {
            model::StopCause::Panic => Cause::Panic,
            model::StopCause::Exit => Cause::Exit,
            model::StopCause::Signal(number) => Cause::Signal(number),
        };
        Stop { cause, time: stop.time, frames: convert_all(&stop.frames), in_test_code: stop.in_test_code }
    }
}

impl From<Stop> for model::ThreadStop {
    fn from(Stop { cause, time, frames, in_test_code }: Stop) -> Self {
        let cause = match cause {
            Cause::Panic => model::StopCause::Panic,
            Cause::Exit => model::StopCause::Exit,
            Cause::Signal(number) => model::StopCause::Signal(number),
        };
        model::ThreadStop { cause, time, frames: convert_all(frames), in_test_code }
    }
}

impl From<&model::StoppedCall> for Frame {
    fn from(frame: &model::StoppedCall) -> Self {
        Frame {
            function: frame.function.0,
            walk: frame.walk.iter().map(|edge| edge.0).collect(),
            is_certain: !frame.walk_is_guessed,
            position: frame.position.map(|at| Position { line: at.line, column: at.column }),
        }
    }
}

impl From<Frame> for model::StoppedCall {
    fn from(frame: Frame) -> Self {
        model::StoppedCall {
            function: FunctionId(frame.function),
            walk: frame.walk.into_iter().map(EdgeId).collect(),
            walk_is_guessed: !frame.is_certain,
            position: frame.position.map(|at| model::Position { line: at.line, column: at.column }),
        }
    }
}
