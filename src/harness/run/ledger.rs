//! Ties each doctest that ran to its name and verdict.
//!
//! Rustdoc does not tell the runner which doctest it is given. So the shims, whose doctests have run in
//! parallel, get leave to exit one at a time: the next verdict of a doctest that runs is that shim's.
//! A failure may also be a compile error, which only rustdoc's closing report reveals. So from the first failure
//! on, nothing is reported until that report has confirmed the ties.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use anyhow::Result;
use itertools::Itertools;

use super::libtest::{self, VerdictReader};
use super::scratch::Folder;
use super::session::{Attempt, Session, Tried};
use crate::harness::build::Target;
use crate::harness::process::launch::exit_code;
use crate::harness::project::invocation::Invocation;
use crate::harness::shim::switchboard::{Line, Order};
use crate::model::Verdict;

/// A doctest that does not compile also gets a `FAILED`, at any moment. So that verdict is taken for
/// the released shim's only if no pass follows within this time.
const DOUBT: Duration = Duration::from_millis(250);
/// How long to wait for a verdict that stray output may have made unreadable.
const PATIENCE: Duration = Duration::from_secs(30);
/// How rustdoc ends its explanation of a doctest that did not compile.
const NOT_COMPILED: &str = "Couldn't compile the test.";

/// A doctest that has run.
pub struct Ran {
    pub invocation: Invocation,
    pub attempt: Attempt,
    /// Holds the executable.
    pub _folder: Arc<Folder>,
}

pub enum Event {
    /// Its shim waits on this line for leave to exit.
    Ran(Box<Ran>, Line),
    Printed(String),
    Ended,
}

/// Whether each run is known to belong to the name that it was tied to.
#[derive(PartialEq)]
pub enum Ties {
    Certain,
    InDoubt,
}

/// A doctest that we let exit, and for which rustdoc then printed no `ok`. We guess that it failed.
struct Rejection {
    ran: Ran,
    /// The names that got `FAILED` while we waited. One should be this doctest's, and the others compile errors.
    candidates: Vec<String>,
    /// The doctests that passed after it, up to the next rejection. If the guess was wrong and the `ok` only came
    /// late, each of these has been given its neighbour's name. So they wait until the guess is confirmed.
    later_passes: Vec<(String, Ran)>,
}

pub struct Ledger<'a> {
    session: &'a Session<'a>,
    target: &'a Target,
    /// How often each name has been reported, and how often met in this run: a macro can repeat a name.
    reported: &'a mut HashMap<String, usize>,
    met: HashMap<String, usize>,
    printed: String,
    /// Failures wait for the end, when rustdoc explains them and they can run again alone.
    failed: Vec<String>,
    rejections: Vec<Rejection>,
    /// Passes that came while no run was released. Only a wrong rejection leads to one.
    untied: Vec<String>,
}

impl<'a> Ledger<'a> {
    pub fn new(
        session: &'a Session<'a>,
        target: &'a Target,
        reported: &'a mut HashMap<String, usize>,
    ) -> Self {
        let (met, failed, rejections, untied) = Default::default();
        Self { session, target, reported, met, printed: String::new(), failed, rejections, untied }
    }

    /// Follows rustdoc's output to its end. Up to the first rejection, passes are reported as they come.
    pub fn follow(&mut self, inbox: Receiver<Event>) {
        let mut reader = VerdictReader::default();
        let mut waiting: VecDeque<(Box<Ran>, Line)> = VecDeque::new();
        let mut released: Option<Ran> = None;
        let mut candidates = Vec::new();
        loop {
            if released.is_none()
                && let Some((ran, mut line)) = waiting.pop_front()
            {
                line.order(&Order::Exit(exit_code(ran.attempt.exit.status)));
                released = Some(*ran);
                candidates.clear();
            }
            match inbox.recv_timeout(if candidates.is_empty() || released.is_none() {
                PATIENCE
            } else {
                DOUBT
            }) {
                Ok(Event::Ran(ran, line)) => waiting.push_back((ran, line)),
                Ok(Event::Printed(line)) => {
                    self.printed.extend([&line, "\n"]);
                    let Some(announcement) = reader.read(&line) else { continue };
                    if announcement.verdict == Verdict::Failed {
                        self.failed.push(announcement.name.clone());
                        candidates.extend((!announcement.is_compile_only).then_some(announcement.name));
                    } else if announcement.verdict == Verdict::Ignored || announcement.is_compile_only {
                        self.report_untraced(&announcement.name, announcement.verdict, "");
                    } else {
                        match (released.take(), self.rejections.last_mut()) {
                            (Some(ran), Some(rejection)) => {
                                rejection.later_passes.push((announcement.name, ran))
                            }
                            (Some(ran), None) => self.accept(&announcement.name, &ran),
                            (None, _) => self.untied.push(announcement.name),
                        }
                    }
                }
                silence_or_end => {
                    let candidates = std::mem::take(&mut candidates);
                    self.rejections.extend(released.take().map(|ran| Rejection {
                        ran,
                        candidates,
                        later_passes: Vec::new(),
                    }));
                    if silence_or_end.is_ok() {
                        return;
                    }
                }
            }
        }
    }

    pub fn filtered_out(&self) -> usize {
        libtest::filtered_out(&self.printed)
    }

    /// Reports the rest. `complaint` is rustdoc's standard error, if it failed. Doctests in doubt are left for
    /// another run, unless this is the last: then they get rustdoc's verdict and no traces.
    pub fn close(mut self, complaint: Option<String>, is_last_run: bool) -> Result<Ties> {
        let printed = std::mem::take(&mut self.printed);
        let explanation = |name: &str| libtest::section(&printed, name).unwrap_or_default();
        let complaint = complaint.filter(|_| self.failed.is_empty());
        let mut ties = Ties::Certain;
        for Rejection { ran, candidates, later_passes } in std::mem::take(&mut self.rejections) {
            match candidates.iter().filter(|name| !explanation(name).ends_with(NOT_COMPILED)).exactly_one() {
                Ok(name) if ties == Ties::Certain => {
                    later_passes.iter().for_each(|(name, ran)| self.accept(name, ran));
                    self.failed.extract_if(.., |failed| failed == name).next();
                    self.retry(name, &ran, explanation(name))?;
                }
                _ => {
                    ties = Ties::InDoubt;
                    self.untied.extend(later_passes.into_iter().map(|(name, _)| name));
                }
            }
        }
        if ties == Ties::InDoubt && !is_last_run {
            return Ok(ties);
        }
        if let Some(complaint) = complaint {
            self.report_untraced("doctests", Verdict::Failed, &format!("{printed}{complaint}"));
        }
        for name in std::mem::take(&mut self.untied) {
            self.report_untraced(&name, Verdict::Passed, "");
        }
        for name in std::mem::take(&mut self.failed) {
            self.report_untraced(&name, Verdict::Failed, explanation(&name));
        }
        Ok(Ties::Certain)
    }

    /// Says whether this doctest is still to be reported, and counts it as reported.
    fn claim(&mut self, name: &str) -> bool {
        let met = self.met.entry(name.to_owned()).or_default();
        let reported = self.reported.entry(name.to_owned()).or_default();
        *met += 1;
        let is_new = *met > *reported;
        *reported += usize::from(is_new);
        self.session.progress.expect(is_new.into());
        is_new
    }

    fn report_untraced(&mut self, name: &str, verdict: Verdict, output: &str) {
        if self.claim(name) {
            self.session.report_untraced(self.target, name, verdict, output);
        }
    }

    fn accept(&mut self, name: &str, ran: &Ran) {
        // Rustdoc takes the death of a `should_panic` doctest that we stopped for a pass.
        let verdict = if ran.attempt.exit.timed_out { Verdict::TimedOut } else { Verdict::Passed };
        if self.claim(name) {
            self.session.report(ran.attempt.finished(self.target, name, verdict));
        }
    }

    fn retry(&mut self, name: &str, first: &Ran, explanation: &str) -> Result<()> {
        if !self.claim(name) {
            return Ok(());
        }
        // Rustdoc rejects a clean exit only from a doctest that should panic.
        let should_panic = first.attempt.exit.status.success();
        let judged = |attempt: &Attempt| {
            let verdict = match attempt.verdict() {
                Verdict::Passed if should_panic => Verdict::Failed,
                Verdict::Failed if should_panic => Verdict::Passed,
                verdict => verdict,
            };
            let mut finished = attempt.finished(self.target, name, verdict);
            finished.output.extend(should_panic.then_some(explanation));
            finished
        };
        self.session.retry(Tried { finished: judged(&first.attempt), _folder: None }, || {
            let again = self.session.attempt_doctest(&first.invocation)?;
            Ok(Tried { finished: judged(&again), _folder: Some(again.traces) })
        })
    }
}
