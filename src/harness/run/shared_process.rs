//! Runs the tests of one binary in one process, as `cargo test` does, and goes on after whatever ends it.
//!
//! Tests that the process did not get to run in another. Those that ran when it died run alone, to find the one at
//! fault. If helpers did work beside a test that failed, nothing says for whom, so the passing tests run once more.

use std::collections::HashSet;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use itertools::Itertools;

use super::alone::{Failure, Test};
use super::libtest;
use super::listing::Listing;
use super::round::{Numbered, Outcome, Round};
use super::session::{Attempt, Session, Tried};
use crate::harness::build::Suite;
use crate::harness::finished::Finished;
use crate::harness::process::platform;
use crate::harness::project::options::Isolation;
use crate::model::Verdict;
use crate::runtime::TraceFile;

/// A command line has a limit, and libtest compares each name on it with each test.
const NAMES_AT_ONCE: usize = 2000;
/// How often passing tests run again. Each time, any that failed the time before are left out.
const RERUNS: usize = 2;
const NEVER_CLEAN: &str = "its threads or processes ran only beside tests that failed, so they earn nothing";

/// Whether these tests, which are one binary's, are to share a process.
pub fn suits(session: &Session, tests: &[Test]) -> bool {
    session.options.isolation != Some(Isolation::Test)
        && tests.first().is_some_and(|test| test.name.is_some())
        && !session.arguments.others.iter().any(|word| word == "--logfile")
        && platform::can_number_tests()
}

/// Reports all tests but those that it returns.
pub fn run<'a>(session: &Session, listing: &'a Listing<'a>) -> Result<Vec<Failure<'a>>> {
    let Some(Test { suite, .. }) = listing.to_run.first() else { return Ok(Vec::new()) };
    let mut binary =
        Binary { session, suite, failures: Vec::new(), doubtful: Vec::new(), withheld: HashSet::new() };
    binary.run_first(listing)?;
    binary.run_doubtful()?;
    Ok(binary.failures)
}

struct Binary<'s, 'a> {
    session: &'s Session<'s>,
    suite: &'a Suite,
    failures: Vec<Failure<'a>>,
    /// Tests that passed in a process whose helpers' work had to be dropped.
    doubtful: Vec<&'a Test<'a>>,
    /// Those of them that have not been reported.
    withheld: HashSet<&'a str>,
}

impl<'a> Binary<'_, 'a> {
    fn run_first(&mut self, listing: &'a Listing<'a>) -> Result<()> {
        let mut left = listing.to_run.iter().collect_vec();
        // The first process is told which tests to skip, if that is the shorter list.
        let mut to_skip =
            Some(&listing.not_to_run).filter(|names| names.len() < left.len().min(NAMES_AT_ONCE));
        while !left.is_empty() {
            let count = if to_skip.is_some() { left.len() } else { left.len().min(NAMES_AT_ONCE) };
            let tests = left.drain(..count).collect_vec();
            let selecting = match to_skip.take() {
                Some(names) => all_except(names),
                None => by_name(&tests),
            };
            let outcome = Round::new(self.session, self.suite, &tests, &|_| true).run(&selecting)?;
            if self.session.arguments.shows_output() {
                self.session.progress.output(&libtest::without_verdicts(&outcome.attempt.output));
            }
            if outcome.left.len() == tests.len() {
                self.status("each test in a process of its own: in one process, none began");
                tests.into_iter().try_for_each(|test| self.try_alone(test))?;
                continue;
            }
            self.withheld.extend(outcome.withheld.iter().map(|test| test.name()));
            if !self.settle_shared_work(&outcome) {
                self.doubtful.extend(&outcome.passed);
            }
            for test in &outcome.failed {
                let output = &outcome.attempt.output;
                let own = libtest::section(output, test.0.name()).map(String::from);
                let output = own.unwrap_or_else(|| libtest::without_verdicts(output));
                let finished = self.suite.target.finished(test.0.name(), Verdict::Failed, Vec::new());
                self.fail(*test, Finished { output, ..finished }, &outcome.attempt)?;
            }
            self.find_fault(&outcome)?;
            left.splice(..0, outcome.left);
        }
        Ok(())
    }

    /// Credits the work that belongs to no one test, if nothing failed. Says whether no work was lost.
    fn settle_shared_work(&self, outcome: &Outcome) -> bool {
        let Outcome { attempt, passed, withheld, failed, suspects, left } = outcome;
        let files = TraceFile::all_in(attempt.traces.path());
        if !(failed.is_empty() && suspects.is_empty() && left.is_empty()) {
            return withheld.is_empty() && files.iter().all(|file| file.is_test_thread);
        }
        if !files.is_empty() && !passed.is_empty() {
            self.session.report(self.shared_work(attempt.traces.traces()));
        }
        true
    }

    /// Deals with a process that ended early, or badly though no test failed.
    fn find_fault(&mut self, Outcome { attempt, failed, suspects, left, .. }: &Outcome<'a>) -> Result<()> {
        let verdict = attempt.verdict();
        let blame = |name: &str| {
            let finished = attempt.finished(&self.suite.target, name, verdict);
            Finished { traces: Vec::new(), output: libtest::without_verdicts(&finished.output), ..finished }
        };
        let whole =
            Finished { is_group: true, ..blame(&format!("the process of {}", self.suite.target.name)) };
        if suspects.is_empty() && left.is_empty() {
            if verdict.is_failure() && failed.is_empty() {
                self.session.report(whole);
            }
            return Ok(());
        }
        // A test that hangs on another's thread can show where only in a process of its own.
        let is_all_its_own = |number| {
            TraceFile::all_in(attempt.traces.path())
                .iter()
                .all(|file| file.is_test_thread || Some(file.test) == number)
        };
        if let [(test, number)] = suspects[..]
            && verdict.is_failure()
            && (verdict != Verdict::TimedOut || is_all_its_own(number))
        {
            return self.fail((test, number), blame(test.name()), attempt);
        }
        if !suspects.is_empty() {
            let names = suspects.iter().map(|(test, _)| test.name()).join(", ");
            let event = if verdict == Verdict::TimedOut { "the time ran out" } else { "the process ended" };
            self.status(&format!("alone what ran when {event}: {names}"));
        }
        let known = self.failures.len();
        suspects.iter().try_for_each(|(test, _)| self.try_alone(test))?;
        // Tests that only waited for each other were not too slow, but a crash must not pass unseen.
        if self.failures.len() == known && matches!(verdict, Verdict::Failed | Verdict::Crashed) {
            let passed = Finished { verdict: Verdict::Passed, ..whole.clone() };
            let again = || Ok(Tried { finished: passed.clone(), _folder: None });
            self.session.retry(Tried { finished: whole, _folder: None }, again)?;
        }
        Ok(())
    }

    fn try_alone(&mut self, test: &'a Test<'a>) -> Result<()> {
        self.failures.extend(test.try_alone(self.session)?);
        Ok(())
    }

    /// Keeps a failure, with the traces of the test and its helpers.
    fn fail(&mut self, (test, number): Numbered<'a>, finished: Finished, attempt: &Attempt) -> Result<()> {
        let folder = self.session.scratch.folder()?;
        for file in TraceFile::all_in(attempt.traces.path()).iter().filter(|file| Some(file.test) == number) {
            let kept = folder.path().join(file.path.file_name().unwrap_or_default());
            fs::rename(&file.path, &kept).with_context(|| format!("cannot write {}", kept.display()))?;
        }
        let finished = Finished { traces: folder.traces(), ..finished };
        self.failures.push(Failure { test, first: Tried { finished, _folder: Some(folder) } });
        Ok(())
    }

    /// These tests keep the verdict that they have, whatever they do now.
    fn run_doubtful(&mut self) -> Result<()> {
        let mut is_whole = true;
        for _ in 0..RERUNS {
            let doubtful = std::mem::take(&mut self.doubtful);
            if !doubtful.is_empty() {
                self.status(
                    "the tests that passed: their threads or processes may have worked for one that failed",
                );
            }
            for tests in doubtful.chunks(NAMES_AT_ONCE) {
                let is_owed = |test: &Test| self.withheld.contains(test.name());
                let outcome = Round::new(self.session, self.suite, tests, &is_owed).run(&by_name(tests))?;
                let withheld: HashSet<_> = outcome.withheld.iter().map(|test| test.name()).collect();
                for name in
                    outcome.passed.iter().map(|test| test.name()).filter(|name| !withheld.contains(name))
                {
                    self.withheld.remove(name);
                }
                is_whole &= outcome.failed.is_empty() && outcome.suspects.is_empty();
                if !self.settle_shared_work(&outcome) {
                    self.doubtful.extend(outcome.passed);
                }
                self.doubtful.extend(outcome.left);
            }
        }
        let trace_problem = Some(NEVER_CLEAN.to_owned());
        for name in self.withheld.iter().sorted() {
            let finished = self.suite.target.finished(name, Verdict::Passed, Vec::new());
            self.session.report(Finished { trace_problem: trace_problem.clone(), ..finished });
        }
        if self.withheld.is_empty() && !(is_whole && self.doubtful.is_empty()) {
            self.session.report(Finished { trace_problem, ..self.shared_work(Vec::new()) });
        }
        Ok(())
    }

    fn shared_work(&self, traces: Vec<PathBuf>) -> Finished {
        let name = format!("work shared by the tests of {}", self.suite.target.name);
        Finished { is_group: true, ..self.suite.target.finished(&name, Verdict::Passed, traces) }
    }

    fn status(&self, text: &str) {
        self.session.progress.status("Rerunning", &format!("{text} ({})", self.suite.target.name));
    }
}

fn by_name<'a>(tests: &[&'a Test]) -> Vec<&'a str> {
    ["--exact"].into_iter().chain(tests.iter().map(|test| test.name())).collect()
}

fn all_except(names: &[String]) -> Vec<&str> {
    let mut arguments = vec!["--exact"];
    for name in names {
        arguments.extend(["--skip", name]);
    }
    arguments
}
