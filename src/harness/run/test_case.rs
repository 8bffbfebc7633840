//! One test of a binary, and how to run that test in a process of its own.

use anyhow::Result;

use super::attempt::TestAttempt;
use super::libtest;
use super::scratch::ScratchFolder;
use super::session::TestSession;
use super::streams::StreamSetup;
use crate::harness::build::test_suite::TestSuite;
use crate::model::Verdict;
use crate::runtime;

pub struct TestCase<'a> {
    pub suite: &'a TestSuite,
    /// The name under which libtest lists the test. This is `None` if the whole executable counts as one test.
    pub libtest_name: Option<String>,
}

/// A test that has failed once, and has not been reported. It is retried at the end, when no other test runs.
pub struct FailedTest<'a> {
    pub test: &'a TestCase<'a>,
    pub first_attempt: TestAttempt,
}

impl FailedTest<'_> {
    pub fn retry_and_report(self, session: &TestSession) -> Result<()> {
        session.retry_and_report(self.first_attempt, || {
            self.test.attempt(session, session.scratch.new_folder()?)
        })
    }
}

impl<'a> TestCase<'a> {
    pub fn name(&self) -> &str {
        self.libtest_name.as_deref().unwrap_or(&self.suite.target.name)
    }

    /// Runs the test for the first time. Returns the test if it fails, and otherwise reports it.
    pub fn run_in_own_process(&'a self, session: &TestSession) -> Result<Option<FailedTest<'a>>> {
        let traces = session.scratch.new_folder()?;
        if self.would_print_unread_backtraces(session) {
            traces.write_request(runtime::MUTE_FILE, b"")?;
        }
        let attempt = self.attempt(session, traces)?;
        if attempt.result.verdict.is_failure() {
            return Ok(Some(FailedTest { test: self, first_attempt: attempt }));
        }
        session.report(attempt.result);
        Ok(None)
    }

    /// Returns whether a panic in the first attempt would print a backtrace that nobody sees. A backtrace costs each
    /// process tens of milliseconds. libtest drops the output of a test that passes, and for a test that fails we show
    /// the output of the last retry.
    fn would_print_unread_backtraces(&self, session: &TestSession) -> bool {
        let is_enabled = |name| self.suite.invocation.variable(name).is_some_and(|value| value != "0");
        let is_output_captured = self.libtest_name.is_some()
            && !session.arguments.shows_output()
            && !is_enabled("RUST_TEST_NOCAPTURE");
        let may_show_first_attempt = session.options.retries() == 0 || session.options.fails_flaky_tests();
        is_enabled("RUST_BACKTRACE") && is_output_captured && !may_show_first_attempt
    }

    fn attempt(&self, session: &TestSession, traces: ScratchFolder) -> Result<TestAttempt> {
        let arguments = match &self.libtest_name {
            Some(name) => {
                let mut ours = libtest::PLAIN_OUTPUT_ARGUMENTS.to_vec();
                ours.extend(session.arguments.others.iter().map(String::as_str));
                ours.extend(["--test-threads=1", "--exact", name]);
                session.hide_arguments(&traces, &[name], ours)?
            }
            None => session.options.test_binary_arguments(),
        };
        let _running = session.progress.show_as_running(self.name());
        let process =
            session.run_single_test(traces, &self.suite.invocation, &arguments, StreamSetup::LikeOurs)?;

        let mut result = process.test_result(&self.suite.target, self.name(), process.verdict());
        if let Some(name) = &self.libtest_name {
            if result.verdict == Verdict::Passed && libtest::was_ignored(&process.output) {
                result.verdict = Verdict::Ignored;
            }
            result.output = libtest::output_of_single_test(&result.output, name);
        }
        Ok(TestAttempt::new(result, process.traces))
    }
}
