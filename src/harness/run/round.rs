//! One process that runs several tests of a binary. Those that pass are reported as it goes.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::Result;
use itertools::Itertools;

use super::alone::Test;
use super::custody::{Custody, Release, Standing};
use super::libtest::PLAIN_OUTPUT;
use super::roll_call::{Event, RollCall};
use super::scratch::Folder;
use super::session::{Attempt, SUITE_OUTPUT_LIMIT, Session};
use super::streams::Streams;
use crate::harness::build::Suite;
use crate::harness::process::supervisor::Supervisor;
use crate::harness::progress;
use crate::model::Verdict;
use crate::runtime::TraceFile;

/// How long to wait for news. The pause grows with the silence.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// A test, with the number that its traces bear.
pub type Numbered<'a> = (&'a Test<'a>, Option<u32>);

/// What became of the tests of a round. The attempt's folder holds the traces that were not credited.
pub struct Outcome<'a> {
    pub attempt: Attempt,
    pub passed: Vec<&'a Test<'a>>,
    /// Those of `passed` that were not reported, since their helpers may have worked for a failing test.
    pub withheld: Vec<&'a Test<'a>>,
    pub failed: Vec<Numbered<'a>>,
    /// They ran when the process died, or were past their time limit.
    pub suspects: Vec<Numbered<'a>>,
    /// They never began, or were cut short through no fault of theirs.
    pub left: Vec<&'a Test<'a>>,
}

pub struct Round<'s, 'a> {
    session: &'s Session<'s>,
    suite: &'a Suite,
    /// Says whether a test is yet to be reported. Others run only for the work that they share.
    is_owed: &'s dyn Fn(&Test) -> bool,
    without_verdict: HashMap<&'a str, &'a Test<'a>>,
    running: HashMap<&'a str, Running>,
    begun: usize,
    custody: Custody<&'a Test<'a>>,
    passed: Vec<&'a Test<'a>>,
    withheld: Vec<&'a Test<'a>>,
    failed: Vec<Numbered<'a>>,
}

struct Running {
    number: u32,
    /// How many tests began before it.
    place: usize,
    since: Instant,
    _shown: Arc<progress::Running>,
}

impl<'s, 'a> Round<'s, 'a> {
    pub fn new(
        session: &'s Session,
        suite: &'a Suite,
        tests: &[&'a Test],
        is_owed: &'s dyn Fn(&Test) -> bool,
    ) -> Self {
        let without_verdict = tests.iter().map(|test| (test.name(), *test)).collect();
        let (running, begun, passed, withheld, failed) = Default::default();
        Self {
            session,
            suite,
            is_owed,
            without_verdict,
            running,
            begun,
            custody: Custody::new(),
            passed,
            withheld,
            failed,
        }
    }

    /// `selecting` are the arguments that pick just this round's tests.
    pub fn run(mut self, selecting: &[&str]) -> Result<Outcome<'a>> {
        let (session, traces) = (self.session, self.session.scratch.folder()?);
        let mut roll_call = RollCall::open(&traces)?;
        let ours = [
            format!("--test-threads={}", session.threads(self.suite)),
            format!("--logfile={}", roll_call.path.display()),
        ];
        let given = ours.iter().chain(&session.arguments.others).map(String::as_str);
        let arguments = PLAIN_OUTPUT.into_iter().chain(given).chain(selecting.iter().copied()).collect_vec();
        let names = self.without_verdict.keys().copied().collect_vec();
        let arguments = session.hide_arguments(&traces, &names, arguments)?;
        let (process, output) =
            session.launch(&traces, &self.suite.invocation, &arguments, Streams::LikeOurs, None)?;

        let (mut last_news, mut overdue) = (Supervisor::now(), None);
        loop {
            // Looked at before the news, so that no news from before this time is missing below.
            let (has_ended, now) = (process.has_ended(), Supervisor::now());
            let events = roll_call.hear(|name| self.without_verdict.contains_key(name))?;
            let is_silent = events.is_empty();
            events.into_iter().for_each(|event| self.take(event, now));
            if has_ended {
                break;
            }
            last_news = if is_silent { last_news } else { now };
            if overdue.is_none() {
                overdue = self.overdue(now, last_news).inspect(|_| process.time_out());
            }
            self.release(&traces, false);
            if is_silent {
                thread::sleep(((now - last_news) / 16).clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
            }
        }
        let attempt = session.collect(process.wait_sparing_helpers()?, output, traces, SUITE_OUTPUT_LIMIT)?;
        self.release(&attempt.traces, true);
        let attempt = session.set_aside_helpers(attempt)?;

        let (mut suspects, mut left) = (Vec::new(), Vec::new());
        for (name, test) in self.without_verdict.into_iter().sorted_by_key(|(name, _)| *name) {
            match self
                .running
                .get(name)
                .filter(|_| overdue.as_ref().is_none_or(|overdue| overdue.contains(&name)))
            {
                Some(running) => suspects.push((test, Some(running.number))),
                None => left.push(test),
            }
        }
        Ok(Outcome {
            attempt,
            passed: self.passed,
            withheld: self.withheld,
            failed: self.failed,
            suspects,
            left,
        })
    }

    fn take(&mut self, event: Event, now: Instant) {
        match event {
            Event::Began { name, number } => {
                let Some(test) = self.without_verdict.get(name.as_str()) else { return };
                let _shown = self.session.progress.running(&name);
                self.running.insert(test.name(), Running { number, place: self.begun, since: now, _shown });
                self.begun += 1;
            }
            Event::Ended { name, verdict } => {
                let Some(test) = self.without_verdict.remove(name.as_str()) else { return };
                let number = self.running.remove(name.as_str()).map(|running| running.number);
                match verdict {
                    Verdict::Passed => {
                        self.passed.push(test);
                        self.custody.admit(test, number);
                    }
                    Verdict::Ignored => self.session.report_untraced(&self.suite.target, &name, verdict, ""),
                    _ => self.failed.push((test, number)),
                }
            }
        }
    }

    /// The tests past the time limit. The process may also hang while no test runs.
    fn overdue(&self, now: Instant, last_news: Instant) -> Option<Vec<&'a str>> {
        let limit = self.session.options.timeout?;
        let late = self.running.iter().filter(|(_, running)| now - running.since > limit);
        let late = late.map(|(name, _)| *name).collect_vec();
        (!late.is_empty() || now - last_news > limit).then_some(late)
    }

    fn release(&mut self, traces: &Folder, has_exited: bool) {
        let standing = Standing {
            begun: self.begun,
            ended: self.running.values().map(|running| running.place).min().unwrap_or(self.begun),
            is_spoilt: !self.failed.is_empty() || (has_exited && !self.without_verdict.is_empty()),
            has_exited,
        };
        for release in self.custody.review(standing, || TraceFile::all_in(traces.path())) {
            match release {
                Release::Credited(test, files) if (self.is_owed)(test) => {
                    self.session.report(self.suite.target.finished(
                        test.name(),
                        Verdict::Passed,
                        files.clone(),
                    ));
                    remove(files);
                }
                // Its helpers' traces stay, as shared work: this time they may hold what an owed test asked for.
                Release::Credited(_, mut files) => {
                    files.retain(|file| TraceFile::at(file.clone()).is_some_and(|file| file.is_test_thread));
                    remove(files);
                }
                Release::Withheld(test, files) => {
                    self.withheld.push(test);
                    remove(files);
                }
            }
        }
    }
}

fn remove(files: Vec<PathBuf>) {
    files.into_iter().for_each(|file| drop(fs::remove_file(file)));
}
