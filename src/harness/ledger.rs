//! Ties each doctest that ran to its name and verdict.
//!
//! Rustdoc does not tell the runner which doctest it is given. So the shims, whose doctests have run in
//! parallel, get leave to exit one at a time: the next verdict of a doctest that runs is that shim's.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use anyhow::Result;

use super::build::Target;
use super::invocation::Invocation;
use super::libtest::{self, Verdict, VerdictReader};
use super::session::{Attempt, Folder, Session, TEST_OUTPUT_LIMIT};
use super::switchboard::{Line, Order, exit_code};
use super::verdict::{Finished, Outcome};

/// A doctest that does not compile also gets a `FAILED`, at any moment. So that verdict is taken for
/// the released shim's only if no pass follows within this time.
const DOUBT: Duration = Duration::from_millis(250);
/// A verdict that stray output has made unreadable costs that doctest's traces, but no more.
const PATIENCE: Duration = Duration::from_secs(30);
/// How rustdoc ends its explanation of a doctest that did not compile.
const NOT_COMPILED: &str = "Couldn't compile the test.";

/// A doctest that has run.
pub(super) struct Ran {
    pub invocation: Invocation,
    pub attempt: Attempt,
    /// Holds the executable.
    pub _folder: Arc<Folder>,
}

pub(super) enum Event {
    /// Its shim waits on this line for leave to exit.
    Ran(Box<Ran>, Line),
    Printed(String),
    Ended,
}

pub(super) struct Ledger<'a> {
    session: &'a Session<'a>,
    target: &'a Target,
    printed: String,
    /// Failures wait for the end, when rustdoc explains them and they can run again alone.
    failed: Vec<Verdict>,
    /// The runs of those failures that compiled, in the same order.
    rejected: VecDeque<Ran>,
}

impl<'a> Ledger<'a> {
    pub fn new(session: &'a Session<'a>, target: &'a Target) -> Self {
        Self { session, target, printed: String::new(), failed: Vec::new(), rejected: VecDeque::new() }
    }

    /// Reports passes as they come, until rustdoc's output ends.
    pub fn follow(&mut self, inbox: Receiver<Event>) -> Result<()> {
        let mut reader = VerdictReader::default();
        let mut waiting: VecDeque<(Box<Ran>, Line)> = VecDeque::new();
        let mut released: Option<Ran> = None;
        let mut is_suspect = false;
        loop {
            if released.is_none()
                && let Some((ran, mut line)) = waiting.pop_front()
            {
                line.order(&Order::Exit(exit_code(ran.attempt.exit.status)));
                (released, is_suspect) = (Some(*ran), false);
            }
            match inbox.recv_timeout(if is_suspect && released.is_some() { DOUBT } else { PATIENCE }) {
                Ok(Event::Ran(ran, line)) => waiting.push_back((ran, line)),
                Ok(Event::Printed(line)) => {
                    self.printed.extend([&line, "\n"]);
                    let Some(verdict) = reader.read(&line) else { continue };
                    self.session.progress.expect(1);
                    if verdict.outcome == Outcome::Failed {
                        is_suspect |= !verdict.is_compile_only;
                        self.failed.push(verdict);
                    } else {
                        let has_run = verdict.outcome == Outcome::Passed && !verdict.is_compile_only;
                        self.accept(&verdict, released.take_if(|_| has_run))?;
                    }
                }
                silence_or_end => {
                    self.rejected.extend(released.take().filter(|_| is_suspect));
                    if silence_or_end.is_ok() {
                        return Ok(());
                    }
                }
            }
        }
    }

    fn accept(&self, verdict: &Verdict, ran: Option<Ran>) -> Result<()> {
        let Some(ran) = ran else {
            return self.session.report_untraced(self.target, &verdict.name, verdict.outcome, "");
        };
        // Rustdoc takes the death of a `should_panic` doctest that we stopped for a pass.
        let outcome = if ran.attempt.exit.timed_out { Outcome::TimedOut } else { Outcome::Passed };
        self.session.report(ran.attempt.finished(self.target, &verdict.name, outcome));
        Ok(())
    }

    /// Reports the failures. `complaint` is rustdoc's standard error, if it failed.
    pub fn close(mut self, complaint: Option<String>) -> Result<()> {
        if let Some(complaint) = complaint.filter(|_| self.failed.is_empty()) {
            self.session.progress.expect(1);
            let output = self.printed + &complaint;
            return self.session.report_untraced(self.target, "doctests", Outcome::Failed, &output);
        }
        for Verdict { name, is_compile_only, .. } in &self.failed {
            let explanation = libtest::section(&self.printed, name).unwrap_or_default();
            let has_run = !is_compile_only && !explanation.ends_with(NOT_COMPILED);
            match self.rejected.pop_front_if(|_| has_run) {
                Some(ran) => self.retry(name, &ran, explanation)?,
                None => self.session.report_untraced(self.target, name, Outcome::Failed, explanation)?,
            }
        }
        Ok(())
    }

    fn retry(&self, name: &str, first: &Ran, explanation: &str) -> Result<()> {
        if first.attempt.exit.timed_out {
            self.session.report(first.attempt.finished(self.target, name, Outcome::TimedOut));
            return Ok(());
        }
        // Rustdoc rejects a clean exit only from a doctest that should panic.
        let should_panic = first.attempt.exit.status.success();
        let again = self.session.attempt(&first.invocation, &[], TEST_OUTPUT_LIMIT)?;
        let outcome = match again.outcome() {
            Outcome::Passed if should_panic => Outcome::Failed,
            Outcome::Failed if should_panic => Outcome::Passed,
            outcome => outcome,
        };
        let mut finished = again.finished(self.target, name, outcome);
        if should_panic {
            finished.output += explanation;
        }
        self.session.report(Finished { flaky: outcome == Outcome::Passed, ..finished });
        Ok(())
    }
}
