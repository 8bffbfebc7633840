//! Runs one test in a process of its own.

use anyhow::Result;

use super::libtest;
use super::scratch::Folder;
use super::session::{Session, Tried};
use super::streams::Streams;
use crate::harness::build::Suite;
use crate::model::Verdict;
use crate::runtime;

/// One test; without a name, an executable that counts as one.
pub struct Test<'a> {
    pub suite: &'a Suite,
    pub name: Option<String>,
}

/// A test that has failed once. It is tried again when no other test runs.
pub struct Failure<'a> {
    pub test: &'a Test<'a>,
    pub first: Tried,
}

impl Failure<'_> {
    pub fn retry(self, session: &Session) -> Result<()> {
        session.retry(self.first, || self.test.run_in(session.scratch.folder()?, session))
    }
}

impl<'a> Test<'a> {
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.suite.target.name)
    }

    /// Its first try. A test that does not fail is reported.
    pub fn try_alone(&'a self, session: &Session) -> Result<Option<Failure<'a>>> {
        let traces = session.scratch.folder()?;
        if self.would_print_unread_backtraces(session) {
            traces.request(runtime::MUTE_FILE, b"")?;
        }
        let first = self.run_in(traces, session)?;
        if first.finished.verdict.is_failure() {
            return Ok(Some(Failure { test: self, first }));
        }
        session.report(first.finished);
        Ok(None)
    }

    /// A backtrace costs each process tens of milliseconds. libtest drops the output of a test that passes, and
    /// that of a failure is shown from its last try.
    fn would_print_unread_backtraces(&self, session: &Session) -> bool {
        let is_on = |name| self.suite.invocation.variable(name).is_some_and(|value| value != "0");
        let is_captured =
            self.name.is_some() && !session.arguments.shows_output() && !is_on("RUST_TEST_NOCAPTURE");
        let may_be_shown = session.options.retries() == 0 || session.options.fails_flaky_tests();
        is_on("RUST_BACKTRACE") && is_captured && !may_be_shown
    }

    fn run_in(&self, traces: Folder, session: &Session) -> Result<Tried> {
        let arguments = match &self.name {
            Some(name) => {
                let mut ours = libtest::PLAIN_OUTPUT.to_vec();
                ours.extend(session.arguments.others.iter().map(String::as_str));
                ours.extend(["--test-threads=1", "--exact", name]);
                session.hide_arguments(&traces, &[name], ours)?
            }
            None => session.users_arguments(),
        };
        let _running = session.progress.running(self.name());
        let attempt = session.attempt(traces, &self.suite.invocation, &arguments, Streams::LikeOurs)?;
        let verdict = match attempt.verdict() {
            Verdict::Passed if self.name.is_some() && libtest::was_ignored(&attempt.output) => {
                Verdict::Ignored
            }
            verdict => verdict,
        };
        let mut finished = attempt.finished(&self.suite.target, self.name(), verdict);
        if self.name.is_some() {
            finished.output = libtest::without_framing(&finished.output, self.name());
        }
        Ok(Tried { finished, _folder: Some(attempt.traces) })
    }
}
