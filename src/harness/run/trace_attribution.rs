//! Decides which traces of a shared process are credited to each passing test.
//!
//! # Which test started a thread?
//!
//! The tests of a binary share one process, and each test may start threads and processes, which we call its *helpers*.
//! To credit a helper's trace, we must know its test. A thread-local value is not inherited by a new thread, and an
//! environment variable is shared by all threads of the process.
//!
//! But Linux keeps a *timer slack* for each thread, and copies that value to each thread or process that the thread
//! starts (<https://man7.org/linux/man-pages/man2/PR_SET_TIMERSLACK.2const.html>). So the runtime gives each test a
//! number, and adds that number to the timer slack of the test's thread. Each helper reads the number back and puts it
//! into its trace's file name. The only side effect is that the timers of test *n* may fire *n* nanoseconds later.
//!
//! # Did the helper work only for passing tests?
//!
//! What ran on the test's own thread belongs to the test. But a helper may also have served other tests, as a global
//! thread pool or a server does. So a helper's trace is credited only once the helper has ended, and every test that
//! had begun by then has passed. A helper that keeps running belongs to no single test.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::harness::process::platform;
use crate::runtime::TraceFile;

/// How long after its test a helper may end. A thread that the test did not join needs a moment.
const HELPER_GRACE_PERIOD: Duration = Duration::from_secs(1);

/// Keeps passing tests until it is known which traces belong to them. `T` is the caller's type for a test.
pub struct TraceAttribution<T> {
    pending: Vec<PendingTest<T>>,
}

struct PendingTest<T> {
    test: T,
    number: Option<u32>,
    stage: AttributionStage,
    /// The finished traces of the test and of its helpers. This is empty while the stage is `WaitingForHelpers`.
    traces: Vec<PathBuf>,
}

#[derive(Clone, Copy)]
enum AttributionStage {
    WaitingForHelpers {
        passed_at: Instant,
    },
    /// The test has no helper that has ended, so its traces depend on no other test.
    NoHelpers,
    /// The helpers have ended. Other tests may have begun before that, but their events may still be in the pipe. So we
    /// count the tests that have begun only in the next update.
    HelpersJustEnded,
    /// The first `count` tests had begun when the helpers ended, so the helpers may have served any of those tests.
    WaitingForTests {
        count: usize,
    },
}

/// How far the test process has come.
#[derive(Clone, Copy)]
pub struct ProcessProgress {
    /// The number of tests that have begun.
    pub begun: usize,
    /// In the order in which the tests began, the number of tests before the first one that is still running.
    pub ended: usize,
    /// A test has failed or was cut short, so any helper may have worked for a failure.
    pub has_failure: bool,
    pub has_exited: bool,
}

/// The decision about one passing test.
pub enum Attribution<T> {
    Credited {
        test: T,
        traces: Vec<PathBuf>,
    },
    /// The test's helpers may have worked for a failing test, so the test has to run again.
    Withheld {
        test: T,
        traces: Vec<PathBuf>,
    },
}

impl<T> TraceAttribution<T> {
    pub fn new() -> Self {
        Self { pending: Vec::new() }
    }

    /// Adds a test that has just passed. `number` is `None` if the test ran no instrumented code on its own thread.
    pub fn add_passed_test(&mut self, test: T, number: Option<u32>) {
        let stage = AttributionStage::WaitingForHelpers { passed_at: Instant::now() };
        self.pending.push(PendingTest { test, number, stage, traces: Vec::new() });
    }

    /// Returns the tests about which a decision is now possible, and forgets them.
    ///
    /// `list_traces` returns all traces of the process. Between two calls, the caller must read all events that are in
    /// the pipe.
    pub fn update(
        &mut self,
        progress: ProcessProgress,
        list_traces: impl FnOnce() -> Vec<TraceFile>,
    ) -> Vec<Attribution<T>> {
        let mut files_by_test = HashMap::<u32, Vec<TraceFile>>::new();
        let needs_files =
            self.pending.iter().any(|test| matches!(test.stage, AttributionStage::WaitingForHelpers { .. }));
        if needs_files {
            for file in list_traces() {
                files_by_test.entry(file.test).or_default().push(file);
            }
        }

        let mut decisions = Vec::new();
        let mut still_pending = Vec::new();
        for mut pending in self.pending.drain(..) {
            pending.advance(progress, &mut files_by_test);
            if pending.can_be_credited(progress) {
                decisions.push(Attribution::Credited { test: pending.test, traces: pending.traces });
            } else if progress.has_failure {
                decisions.push(Attribution::Withheld { test: pending.test, traces: pending.traces });
            } else {
                still_pending.push(pending);
            }
        }
        self.pending = still_pending;
        decisions
    }
}

impl<T> PendingTest<T> {
    /// Moves on by at most one stage.
    fn advance(&mut self, progress: ProcessProgress, files_by_test: &mut HashMap<u32, Vec<TraceFile>>) {
        match self.stage {
            AttributionStage::WaitingForHelpers { passed_at } => {
                let files = self.number.and_then(|number| files_by_test.remove(&number)).unwrap_or_default();
                let is_wait_over =
                    progress.has_failure || progress.has_exited || passed_at.elapsed() > HELPER_GRACE_PERIOD;
                let (finished, still_open) = split_finished_traces(files);
                if still_open.is_empty() || is_wait_over {
                    let has_helpers = finished.iter().any(|file| !file.is_test_thread);
                    self.stage = if has_helpers {
                        AttributionStage::HelpersJustEnded
                    } else {
                        AttributionStage::NoHelpers
                    };
                    self.traces = finished.into_iter().map(|file| file.path).collect();
                }
            }
            AttributionStage::HelpersJustEnded => {
                self.stage = AttributionStage::WaitingForTests { count: progress.begun };
            }
            AttributionStage::NoHelpers | AttributionStage::WaitingForTests { .. } => {}
        }
    }

    fn can_be_credited(&self, progress: ProcessProgress) -> bool {
        match self.stage {
            AttributionStage::NoHelpers => true,
            AttributionStage::WaitingForTests { count } => {
                !progress.has_failure && (progress.has_exited || count <= progress.ended)
            }
            AttributionStage::WaitingForHelpers { .. } | AttributionStage::HelpersJustEnded => {
                !progress.has_failure && progress.has_exited
            }
        }
    }
}

/// Splits the traces of one passed test into those that are finished and those that may still grow.
fn split_finished_traces(files: Vec<TraceFile>) -> (Vec<TraceFile>, Vec<TraceFile>) {
    let test_process = files.iter().find(|file| file.is_test_thread).map(|file| file.process);
    // A thread closes its trace when it ends. If a trace of the test process itself is still open when that process has
    // ended, its thread has outlived the test. So only for other processes does the end of the process finish a trace.
    files.into_iter().partition(|file| {
        file.is_test_thread
            || file.is_closed()
            || (Some(file.process) != test_process && platform::has_process_ended(file.process))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the trace of test 1's own thread in this process, and the trace of a child process that is long gone.
    fn with_helper() -> Vec<TraceFile> {
        let file =
            |process, is_test_thread| TraceFile { path: PathBuf::new(), test: 1, process, is_test_thread };
        vec![file(std::process::id(), true), file(i32::MAX.cast_unsigned(), false)]
    }

    fn progress(begun: usize, ended: usize) -> ProcessProgress {
        ProcessProgress { begun, ended, has_failure: false, has_exited: false }
    }

    fn one_passed_test() -> TraceAttribution<()> {
        let mut attribution = TraceAttribution::new();
        attribution.add_passed_test((), Some(1));
        attribution
    }

    #[test]
    fn a_helper_counts_once_all_tests_that_it_may_have_served_have_passed() {
        let mut attribution = one_passed_test();
        assert!(attribution.update(progress(1, 1), with_helper).is_empty());
        assert!(attribution.update(progress(2, 1), with_helper).is_empty());
        let decisions = attribution.update(progress(3, 2), with_helper);
        assert!(matches!(&decisions[..], [Attribution::Credited { traces, .. }] if traces.len() == 2));
    }

    #[test]
    fn a_failure_withholds_only_tests_with_helpers() {
        let failed = ProcessProgress { has_failure: true, ..progress(2, 2) };
        assert!(matches!(one_passed_test().update(failed, with_helper)[..], [Attribution::Withheld { .. }]));
        let without_helper = || with_helper().into_iter().take(1).collect();
        assert!(matches!(
            one_passed_test().update(failed, without_helper)[..],
            [Attribution::Credited { .. }]
        ));
    }
}
