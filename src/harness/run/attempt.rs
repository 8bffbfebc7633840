//! One attempt to run tests: the process that has ended, and the result that we make of it.

use super::scratch::ScratchFolder;
use crate::harness::build::test_suite::TestTarget;
use crate::harness::finished_test::FinishedTest;
use crate::harness::process::launch::ExitKind;
use crate::harness::process::supervisor::Termination;
use crate::model::Verdict;

/// A traced process that has ended.
pub struct FinishedProcess {
    pub exit: Termination,
    /// The end of what the process printed, on both streams.
    pub output: String,
    /// The folder with the traces of the process and of its children.
    pub traces: ScratchFolder,
}

impl FinishedProcess {
    /// Returns the verdict that follows from the way in which the process ended.
    pub fn verdict(&self) -> Verdict {
        if self.exit.timed_out {
            Verdict::TimedOut
        } else {
            ExitKind::from_status(self.exit.status).verdict()
        }
    }

    /// Returns the result of the test `name`, with all the output and all the traces of this process.
    pub fn test_result(&self, target: &TestTarget, name: &str, verdict: Verdict) -> FinishedTest {
        let mut output = self.output.clone();
        // A process that a signal kills prints no message of its own.
        if verdict == Verdict::Crashed {
            output += &format!("\nthe process ended with {}", self.exit.status);
        }
        FinishedTest { output, ..target.finished_test(name, verdict, self.traces.trace_paths()) }
    }
}

/// The result of one attempt of a test, which has not been reported yet.
pub struct TestAttempt {
    pub result: FinishedTest,
    /// Keeps the result's trace files from being deleted.
    _traces: Option<ScratchFolder>,
}

impl TestAttempt {
    /// `traces` is the folder that contains the result's trace files.
    pub fn new(result: FinishedTest, traces: ScratchFolder) -> Self {
        TestAttempt { result, _traces: Some(traces) }
    }

    /// Makes an attempt whose result has no traces, or whose traces the caller keeps from being deleted.
    pub fn without_folder(result: FinishedTest) -> Self {
        TestAttempt { result, _traces: None }
    }
}
