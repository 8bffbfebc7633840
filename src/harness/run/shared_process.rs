//! Runs the tests of one binary in one process, as `cargo test` does, and carries on if that process ends early.
//!
//! - The tests that the process never reached are run in a new process.
//! - The tests that were running when the process died each run alone, to find the test at fault.
//! - If a test failed while helper threads or processes were at work, we cannot know whether those helpers worked for
//!   the failing test. Their traces are dropped, and the passing tests run once more without the failing one.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::Result;
use itertools::Itertools;

use super::attempt::{FinishedProcess, TestAttempt};
use super::batch::{BatchResult, NumberedTest, TestBatch};
use super::libtest;
use super::listing::TestListing;
use super::session::TestSession;
use super::test_case::{FailedTest, TestCase};
use crate::harness::build::test_suite::TestSuite;
use crate::harness::finished_test::FinishedTest;
use crate::harness::options::Isolation;
use crate::harness::process::platform;
use crate::harness::test_names::{shared_work_group, whole_process_group};
use crate::model::{TraceProblem, Verdict};

/// How often passing tests may run again for the sake of their helpers. Each rerun leaves out the tests that failed in
/// the one before.
const MOST_RERUNS: usize = 2;

/// Returns whether `tests`, which all belong to one binary, can run in one process.
pub fn can_share_process(session: &TestSession, tests: &[TestCase]) -> bool {
    let uses_libtest = tests.first().is_some_and(|test| test.libtest_name.is_some());
    // We need that option ourselves, to follow the tests.
    let user_wants_logfile = session.arguments.others.iter().any(|word| word == "--logfile");
    session.options.isolation != Some(Isolation::Test)
        && uses_libtest
        && !user_wants_logfile
        && platform::can_number_tests()
}

/// Runs the tests of `listing`. Returns the tests that failed, and reports all the others.
pub fn run<'a>(session: &TestSession, listing: &'a TestListing<'a>) -> Result<Vec<FailedTest<'a>>> {
    let mut runner = SharedProcessRunner {
        session,
        suite: listing.suite,
        failures: Vec::new(),
        to_rerun: Vec::new(),
        unreported: HashSet::new(),
    };
    runner.run_each_test_once(listing)?;
    runner.rerun_for_helpers(listing.names_per_command())?;
    Ok(runner.failures)
}

struct SharedProcessRunner<'s, 'a> {
    session: &'s TestSession<'s>,
    suite: &'a TestSuite,
    failures: Vec<FailedTest<'a>>,
    /// The tests that passed in a process from which we had to drop the traces of helpers.
    to_rerun: Vec<&'a TestCase<'a>>,
    /// The names of the tests in `to_rerun` that have not been reported yet.
    unreported: HashSet<&'a str>,
}

impl<'a> SharedProcessRunner<'_, 'a> {
    fn run_each_test_once(&mut self, listing: &'a TestListing<'a>) -> Result<()> {
        let mut remaining = listing.to_run.iter().collect_vec();
        let names_per_command = listing.names_per_command();
        // We tell the first process which tests to skip, if that is the shorter list.
        if listing.not_to_run.len() < remaining.len().min(names_per_command) {
            remaining = self.run_batch(&remaining, &filters_for_all_except(&listing.not_to_run))?;
        }
        while !remaining.is_empty() {
            let (tests, later_tests) = remaining.split_at(remaining.len().min(names_per_command));
            let mut not_run = self.run_batch(tests, &filters_for_exactly(tests))?;
            not_run.extend(later_tests);
            remaining = not_run;
        }
        Ok(())
    }

    /// Runs `tests`, which `filters` choose, in one process. Returns the tests that still have to run.
    fn run_batch(&mut self, tests: &[&'a TestCase<'a>], filters: &[&str]) -> Result<Vec<&'a TestCase<'a>>> {
        let batch = TestBatch::new(self.session, self.suite, tests, &|_| true).run(filters)?;
        if self.session.arguments.shows_output() {
            self.session.progress.print_test_output(&libtest::output_without_verdicts(&batch.process.output));
        }
        if batch.not_run.len() == tests.len() {
            self.print_rerun_status(
                "each test in a process of its own, because no test began in the shared process",
            );
            for test in tests {
                self.run_in_own_process(test)?;
            }
            return Ok(Vec::new());
        }

        self.unreported.extend(batch.withheld.iter().map(|test| test.name()));
        if self.settle_shared_work(&batch) == HelperWork::Dropped {
            self.to_rerun.extend(&batch.passed);
        }
        for &failed in &batch.failed {
            let name = failed.test.name();
            let output = match libtest::output_section(&batch.process.output, name) {
                Some(section) => section.to_owned(),
                None => libtest::output_without_verdicts(&batch.process.output),
            };
            let result =
                FinishedTest { output, ..self.suite.target.finished_test(name, Verdict::Failed, Vec::new()) };
            self.keep_failure(failed, result, &batch.process)?;
        }
        self.handle_process_failure(&batch)?;
        Ok(batch.not_run)
    }

    /// If every test of the batch passed, reports the traces that belong to no single test. Otherwise those traces
    /// count for nothing.
    fn settle_shared_work(&self, batch: &BatchResult) -> HelperWork {
        let traces = batch.process.traces.trace_files();
        if batch.failed.is_empty() && batch.is_complete() {
            if !traces.is_empty() && !batch.passed.is_empty() {
                self.session.report(self.shared_work(batch.process.traces.trace_paths()));
            }
            if batch.has_shared_threads {
                self.session.progress.suggest_isolation(&format!(
                    "any test of `{}` may have used the threads that another left running, so their work counts as shared",
                    self.suite.target.name
                ));
            }
            return HelperWork::NoneDropped;
        }
        let has_helper_traces = traces.iter().any(|trace| !trace.is_test_thread);
        if has_helper_traces || !batch.withheld.is_empty() {
            HelperWork::Dropped
        } else {
            HelperWork::NoneDropped
        }
    }

    /// Finds what to blame if the process ended early, or failed although no test did.
    fn handle_process_failure(&mut self, batch: &BatchResult<'a>) -> Result<()> {
        let verdict = batch.process.verdict();
        if batch.is_complete() {
            if verdict.is_failure() && batch.failed.is_empty() {
                self.session.report(self.blame_whole_process(&batch.process));
            }
            return Ok(());
        }
        if let Some(culprit) = test_at_fault(batch) {
            return self.keep_failure(
                culprit,
                self.blame(culprit.test.name(), &batch.process),
                &batch.process,
            );
        }

        if !batch.suspects.is_empty() {
            let names = batch.suspects.iter().map(|suspect| suspect.test.name()).join(", ");
            let event = if verdict == Verdict::TimedOut { "the time ran out" } else { "the process ended" };
            self.print_rerun_status(&format!("one by one the tests that were running when {event}: {names}"));
        }
        let failures_before = self.failures.len();
        for suspect in &batch.suspects {
            self.run_in_own_process(suspect.test)?;
        }

        // Every suspect may pass alone. After a timeout that is fine, since the tests only waited for each other. But
        // the user must learn of a crash, so the process is reported like a test that fails once and passes on each
        // retry.
        let has_found_culprit = self.failures.len() > failures_before;
        if !has_found_culprit && matches!(verdict, Verdict::Failed | Verdict::Crashed) {
            let failure = self.blame_whole_process(&batch.process);
            let pass = FinishedTest { verdict: Verdict::Passed, ..failure.clone() };
            let run_again = || Ok(TestAttempt::without_folder(pass.clone()));
            self.session.retry_and_report(TestAttempt::without_folder(failure), run_again)?;
        }
        Ok(())
    }

    /// Returns a result for `name` with the verdict and the output of the whole process, and without traces.
    fn blame(&self, name: &str, process: &FinishedProcess) -> FinishedTest {
        let result = process.test_result(&self.suite.target, name, process.verdict());
        FinishedTest {
            traces: Vec::new(),
            output: libtest::output_without_verdicts(&result.output),
            ..result
        }
    }

    fn blame_whole_process(&self, process: &FinishedProcess) -> FinishedTest {
        FinishedTest { is_group: true, ..self.blame(&whole_process_group(&self.suite.target.name), process) }
    }

    fn run_in_own_process(&mut self, test: &'a TestCase<'a>) -> Result<()> {
        if let Some(failure) = test.run_in_own_process(self.session)? {
            self.failures.push(failure);
        }
        Ok(())
    }

    /// Keeps a failure for its retry, and gives `result` the traces of the test and of its helpers.
    fn keep_failure(
        &mut self,
        failed: NumberedTest<'a>,
        result: FinishedTest,
        process: &FinishedProcess,
    ) -> Result<()> {
        let folder = self.session.scratch.new_folder()?;
        for trace in process.traces.trace_files() {
            if failed.has_trace(&trace) {
                folder.move_here(&trace)?;
            }
        }
        let result = FinishedTest { traces: folder.trace_paths(), ..result };
        self.failures.push(FailedTest { test: failed.test, first_attempt: TestAttempt::new(result, folder) });
        Ok(())
    }

    /// Runs the tests in `to_rerun` again, to get the traces of their helpers from a process in which no test fails.
    /// These tests have passed, and keep that verdict whatever they do now.
    fn rerun_for_helpers(&mut self, names_per_command: usize) -> Result<()> {
        let mut has_rerun_failure = false;
        for _ in 0..MOST_RERUNS {
            if self.to_rerun.is_empty() {
                break;
            }
            self.print_rerun_status(
                "the tests that passed, because their threads or processes may have worked for a test that failed",
            );
            let tests_to_rerun = std::mem::take(&mut self.to_rerun);
            for tests in tests_to_rerun.chunks(names_per_command) {
                let batch = self.rerun_batch(tests)?;
                has_rerun_failure |= !batch.failed.is_empty() || !batch.suspects.is_empty();
            }
        }

        let trace_problem = Some(TraceProblem::SharedProcessNeverClean);
        for name in self.unreported.iter().sorted() {
            let result = self.suite.target.finished_test(name, Verdict::Passed, Vec::new());
            self.session.report(FinishedTest { trace_problem: trace_problem.clone(), ..result });
        }
        // If work is still missing and no test above carries the problem, the shared work has to carry it.
        let is_work_missing = has_rerun_failure || !self.to_rerun.is_empty();
        if is_work_missing && self.unreported.is_empty() {
            self.session.report(FinishedTest { trace_problem, ..self.shared_work(Vec::new()) });
        }
        Ok(())
    }

    /// Runs `tests` again in one process, and adds the tests that need yet another run to `to_rerun`.
    fn rerun_batch(&mut self, tests: &[&'a TestCase<'a>]) -> Result<BatchResult<'a>> {
        let needs_report = |test: &TestCase| self.unreported.contains(test.name());
        let batch = TestBatch::new(self.session, self.suite, tests, &needs_report)
            .run(&filters_for_exactly(tests))?;

        let withheld: HashSet<&str> = batch.withheld.iter().map(|test| test.name()).collect();
        for test in &batch.passed {
            if !withheld.contains(test.name()) {
                self.unreported.remove(test.name());
            }
        }
        if self.settle_shared_work(&batch) == HelperWork::Dropped {
            self.to_rerun.extend(&batch.passed);
        }
        self.to_rerun.extend(&batch.not_run);
        Ok(batch)
    }

    fn shared_work(&self, traces: Vec<PathBuf>) -> FinishedTest {
        let target = &self.suite.target;
        target.finished_group(&shared_work_group(&target.name), Verdict::Passed, traces)
    }

    fn print_rerun_status(&self, text: &str) {
        self.session.progress.print_status("Rerunning", &format!("{text} ({})", self.suite.target.name));
    }
}

/// Says whether a failure in a batch has cost the traces of any helper.
#[derive(PartialEq)]
enum HelperWork {
    NoneDropped,
    Dropped,
}

/// Returns the test that made the process fail, if that is clear without another run.
fn test_at_fault<'a>(batch: &BatchResult<'a>) -> Option<NumberedTest<'a>> {
    let [suspect] = batch.suspects[..] else { return None };
    match batch.process.verdict() {
        Verdict::Passed | Verdict::Ignored => None,
        Verdict::Failed | Verdict::Crashed => Some(suspect),
        // The test may be waiting for a helper that another test has started. Only a process of its own can then show
        // where the test hangs.
        Verdict::TimedOut => {
            let traces = batch.process.traces.trace_files();
            let has_foreign_helper =
                traces.iter().any(|trace| !trace.is_test_thread && !suspect.has_trace(trace));
            if has_foreign_helper { None } else { Some(suspect) }
        }
    }
}

fn filters_for_exactly<'a>(tests: &[&'a TestCase]) -> Vec<&'a str> {
    let mut filters = vec!["--exact"];
    filters.extend(tests.iter().map(|test| test.name()));
    filters
}

fn filters_for_all_except(names: &[String]) -> Vec<&str> {
    let mut filters = vec!["--exact"];
    for name in names {
        filters.extend(["--skip", name]);
    }
    filters
}
