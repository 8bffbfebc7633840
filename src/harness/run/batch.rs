//! Runs a *batch*, which is several tests of one binary, in one process. Passing tests are reported while it runs.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::Result;
use itertools::Itertools;

use super::attempt::FinishedProcess;
use super::lasting_threads::ThreadAccess;
use super::libtest::PLAIN_OUTPUT_ARGUMENTS;
use super::scratch::ScratchFolder;
use super::session::TestSession;
use super::streams::{SUITE_OUTPUT_LIMIT, StreamSetup};
use super::test_case::TestCase;
use super::test_events::{TestEvent, TestEventPipe};
use super::trace_attribution::{Attribution, ProcessProgress, TraceAttribution};
use crate::compiler::ProcessState;
use crate::harness::build::test_suite::TestSuite;
use crate::harness::process::supervisor::{SupervisedChild, Supervisor};
use crate::harness::progress::RunningTestGuard;
use crate::model::Verdict;
use crate::runtime::TraceFile;

// When no event has come, we pause for a fraction of the time since the last event, within these bounds. So quick tests
// are noticed quickly, and slow tests cost us little CPU time.
const PAUSE_DIVISOR: u32 = 16;
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// A test, with the number in the file names of its traces.
#[derive(Clone, Copy)]
pub struct NumberedTest<'a> {
    pub test: &'a TestCase<'a>,
    /// This is `None` if the runtime never saw the test begin.
    pub number: Option<u32>,
}

impl NumberedTest<'_> {
    /// Returns whether `trace` comes from this test's thread or from one of its helpers.
    pub fn has_trace(self, trace: &TraceFile) -> bool {
        Some(trace.test) == self.number
    }
}

/// What happened to the tests of a batch.
pub struct BatchResult<'a> {
    /// The process's folder contains only the traces that were not credited to a passing test.
    pub process: FinishedProcess,
    pub passed: Vec<&'a TestCase<'a>>,
    /// The tests in `passed` that were not reported, because their helpers may have worked for a failing test.
    pub withheld: Vec<&'a TestCase<'a>>,
    pub failed: Vec<NumberedTest<'a>>,
    /// The tests that were running when the process died, or that were over their time limit.
    pub suspects: Vec<NumberedTest<'a>>,
    /// The tests that never began, or that were cut short because another test was over its time limit.
    pub not_run: Vec<&'a TestCase<'a>>,
    /// Whether a test left a thread running that other tests may have used.
    pub has_shared_threads: bool,
}

impl BatchResult<'_> {
    /// Returns whether libtest gave a verdict for every test.
    pub fn is_complete(&self) -> bool {
        self.suspects.is_empty() && self.not_run.is_empty()
    }
}

/// The state of a batch while its process runs.
pub struct TestBatch<'s, 'a> {
    session: &'s TestSession<'s>,
    suite: &'a TestSuite,
    /// Says whether a test still has to be reported. The other tests run only for the work that tests share.
    needs_report: &'s dyn Fn(&TestCase) -> bool,
    /// The tests that are running or have not begun, by name.
    without_verdict: HashMap<&'a str, &'a TestCase<'a>>,
    running: HashMap<&'a str, RunningTest>,
    begun_count: usize,
    attribution: TraceAttribution<&'a TestCase<'a>>,
    passed: Vec<&'a TestCase<'a>>,
    withheld: Vec<&'a TestCase<'a>>,
    failed: Vec<NumberedTest<'a>>,
}

struct RunningTest {
    number: u32,
    /// How many tests began before this one.
    start_order: usize,
    started: Instant,
    _shown_in_progress_bar: Arc<RunningTestGuard>,
}

/// We stopped the process because of `--timeout`.
struct BatchTimeout<'a> {
    /// The tests that were over the limit. This is empty if the process hung while no test was running.
    overdue_tests: Vec<&'a str>,
}

impl<'s, 'a> TestBatch<'s, 'a> {
    pub fn new(
        session: &'s TestSession,
        suite: &'a TestSuite,
        tests: &[&'a TestCase],
        needs_report: &'s dyn Fn(&TestCase) -> bool,
    ) -> Self {
        Self {
            session,
            suite,
            needs_report,
            without_verdict: tests.iter().map(|test| (test.name(), *test)).collect(),
            running: HashMap::new(),
            begun_count: 0,
            attribution: TraceAttribution::new(),
            passed: Vec::new(),
            withheld: Vec::new(),
            failed: Vec::new(),
        }
    }

    /// Runs the process to its end. `filters` are the libtest arguments that choose exactly the tests of this batch.
    pub fn run(mut self, filters: &[&str]) -> Result<BatchResult<'a>> {
        let session = self.session;
        let traces = session.scratch.new_folder()?;
        let mut events = TestEventPipe::open(&traces)?;

        let threads = format!("--test-threads={}", session.test_threads(self.suite));
        let logfile = format!("--logfile={}", events.path.display());
        let mut arguments = PLAIN_OUTPUT_ARGUMENTS.to_vec();
        arguments.extend([threads.as_str(), logfile.as_str()]);
        arguments.extend(session.arguments.others.iter().map(String::as_str));
        arguments.extend(filters);
        let names = self.without_verdict.keys().copied().collect_vec();
        let arguments = session.hide_arguments(&traces, &names, arguments)?;

        // The time limit applies to each test and not to the whole process, so we enforce it ourselves.
        let (process, output) =
            session.spawn(&traces, &self.suite.invocation, &arguments, StreamSetup::LikeOurs, None)?;
        let timeout = self.follow_process(&process, &mut events, &traces)?;
        let process =
            session.finish_process(process.wait_sparing_helpers()?, output, traces, SUITE_OUTPUT_LIMIT)?;
        self.attribute_traces(&process.traces, self.progress_after_exit());
        let process = session.background.set_aside(process, &session.scratch)?;
        Ok(self.into_result(process, timeout))
    }

    /// Handles the events of `process` until it has ended. Returns the timeout, if we had to stop the process.
    fn follow_process(
        &mut self,
        process: &SupervisedChild,
        pipe: &mut TestEventPipe,
        traces: &ScratchFolder,
    ) -> Result<Option<BatchTimeout<'a>>> {
        let mut last_event_time = Supervisor::now();
        let mut timeout = None;
        loop {
            // We take these two values before we read the pipe. So we have every event from before `now`, and if the
            // process has ended, we have all its events.
            let has_ended = process.has_ended();
            let now = Supervisor::now();
            let events = pipe.read_events(|name| self.without_verdict.contains_key(name))?;
            let has_events = !events.is_empty();
            for event in events {
                // Our signal may end a test's child before the test itself, which then goes on and may even pass.
                let may_follow_our_signal = timeout.is_some() && matches!(event, TestEvent::Ended { .. });
                if !may_follow_our_signal {
                    self.handle_event(event, now);
                }
            }
            if has_ended {
                return Ok(timeout);
            }

            if has_events {
                last_event_time = now;
            }
            let silence = now - last_event_time;
            if timeout.is_none() {
                timeout = self.check_time_limit(now, silence);
                if timeout.is_some() {
                    process.time_out();
                }
            }
            self.attribute_traces(traces, self.progress());
            if !has_events {
                thread::sleep((silence / PAUSE_DIVISOR).clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
            }
        }
    }

    fn handle_event(&mut self, event: TestEvent, now: Instant) {
        match event {
            TestEvent::Began { name, number } => {
                let Some(test) = self.without_verdict.get(name.as_str()) else { return };
                let running = RunningTest {
                    number,
                    start_order: self.begun_count,
                    started: now,
                    _shown_in_progress_bar: self.session.progress.show_as_running(&name),
                };
                self.running.insert(test.name(), running);
                self.begun_count += 1;
            }
            TestEvent::Ended { name, verdict } => {
                let Some(test) = self.without_verdict.remove(name.as_str()) else { return };
                let number = self.running.remove(name.as_str()).map(|running| running.number);
                match verdict {
                    Verdict::Passed => {
                        self.passed.push(test);
                        self.attribution.add_passed_test(test, number);
                    }
                    Verdict::Ignored => {
                        self.session.report_without_traces(&self.suite.target, &name, verdict, "")
                    }
                    _ => self.failed.push(NumberedTest { test, number }),
                }
            }
        }
    }

    /// Returns a timeout if a test is over the time limit, or if no event has come for that long.
    fn check_time_limit(&self, now: Instant, silence: Duration) -> Option<BatchTimeout<'a>> {
        let limit = self.session.options.timeout?;
        let overdue = self.running.iter().filter(|(_, running)| now - running.started > limit);
        let overdue_tests = overdue.map(|(name, _)| *name).collect_vec();
        if overdue_tests.is_empty() && silence <= limit {
            return None;
        }
        Some(BatchTimeout { overdue_tests })
    }

    fn progress(&self) -> ProcessProgress {
        let first_running = self.running.values().map(|running| running.start_order).min();
        ProcessProgress {
            begun: self.begun_count,
            ended: first_running.unwrap_or(self.begun_count),
            has_failure: !self.failed.is_empty(),
            has_exited: false,
        }
    }

    /// Once the process has exited, a test without a verdict counts as a failure too.
    fn progress_after_exit(&self) -> ProcessProgress {
        let has_failure = !self.failed.is_empty() || !self.without_verdict.is_empty();
        ProcessProgress { has_failure, has_exited: true, ..self.progress() }
    }

    /// Reports each passing test whose traces are now known, and deletes the traces that have been dealt with.
    fn attribute_traces(&mut self, folder: &ScratchFolder, progress: ProcessProgress) {
        let (suite, test_count) = (self.suite, self.passed.len());
        let attributions =
            self.attribution.update(progress, || folder.trace_files(), || thread_access(suite, test_count));
        for attribution in attributions {
            match attribution {
                Attribution::Credited { test, traces } if (self.needs_report)(test) => {
                    self.session.report(self.suite.target.finished_test(
                        test.name(),
                        Verdict::Passed,
                        traces.clone(),
                    ));
                    remove_files(&traces);
                }
                Attribution::Credited { mut traces, .. } => {
                    // An earlier process has reported this test. The traces of its helpers stay, and count as shared
                    // work, because this time those helpers may have worked for a test that does need a report.
                    traces.retain(|path| {
                        TraceFile::from_path(path.clone()).is_some_and(|file| file.is_test_thread)
                    });
                    remove_files(&traces);
                }
                Attribution::Withheld { test, traces } => {
                    self.withheld.push(test);
                    remove_files(&traces);
                }
            }
        }
        self.session.progress.set_unreported_tests(self.attribution.pending_count());
    }

    fn into_result(self, process: FinishedProcess, timeout: Option<BatchTimeout>) -> BatchResult<'a> {
        let mut suspects = Vec::new();
        let mut not_run = Vec::new();
        for (name, test) in self.without_verdict.into_iter().sorted_by_key(|(name, _)| *name) {
            // If we stopped the process ourselves, we know which tests were at fault.
            let may_be_at_fault =
                timeout.as_ref().is_none_or(|timeout| timeout.overdue_tests.contains(&name));
            match self.running.get(name) {
                Some(running) if may_be_at_fault => {
                    suspects.push(NumberedTest { test, number: Some(running.number) })
                }
                _ => not_run.push(test),
            }
        }
        BatchResult {
            process,
            passed: self.passed,
            withheld: self.withheld,
            failed: self.failed,
            suspects,
            not_run,
            has_shared_threads: self.attribution.has_shared_threads(),
        }
    }
}

/// Returns which tests can reach a thread, in a process of `suite` that has run `test_count` tests.
fn thread_access(suite: &TestSuite, test_count: usize) -> ThreadAccess {
    if test_count > 1
        && ProcessState::read(&suite.invocation.program).is_none_or(|state| state.may_connect_tests())
    {
        ThreadAccess::ByAnyTest
    } else {
        ThreadAccess::OnlyByStarter
    }
}

fn remove_files(paths: &[PathBuf]) {
    for path in paths {
        let _ = fs::remove_file(path);
    }
}
