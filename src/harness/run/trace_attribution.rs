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
//! had begun by then has passed. A thread that keeps running ends with the process, and `lasting_threads` then decides
//! whether it was the test's own. A process that keeps running belongs to no single test.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::lasting_threads::{TestActivity, ThreadAccess, find_private_threads};
use crate::harness::process::platform;
use crate::runtime::TraceFile;

/// How long after its test a helper may end. A thread that the test did not join needs a moment.
const HELPER_GRACE_PERIOD: Duration = Duration::from_secs(1);

/// Keeps passing tests until it is known which traces belong to them. `T` is the caller's type for a test.
pub struct TraceAttribution<T> {
    pending: Vec<PendingTest<T>>,
    /// What the tests without lasting threads ran, if another test's helper existed by the time that they ended.
    possible_clients: Vec<TestActivity>,
    has_shared_threads: bool,
}

struct PendingTest<T> {
    test: T,
    number: Option<u32>,
    stage: AttributionStage,
    /// The finished traces of the test and of its helpers. This is empty while the stage is `WaitingForHelpers`.
    traces: Vec<TraceFile>,
    /// The traces of the threads that were still running when the wait for the helpers was over.
    lasting_threads: Vec<TraceFile>,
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
    /// The test has lasting threads, which may serve any test for as long as the process runs.
    WaitingForExit,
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
        Self { pending: Vec::new(), possible_clients: Vec::new(), has_shared_threads: false }
    }

    /// Adds a test that has just passed. `number` is `None` if the test ran no instrumented code on its own thread.
    pub fn add_passed_test(&mut self, test: T, number: Option<u32>) {
        let stage = AttributionStage::WaitingForHelpers { passed_at: Instant::now() };
        self.pending.push(PendingTest {
            test,
            number,
            stage,
            traces: Vec::new(),
            lasting_threads: Vec::new(),
        });
    }

    /// Returns how many tests have passed, and wait for a decision.
    pub fn pending_count(&self) -> usize {
        self.pending.len()
    }

    /// Returns whether a lasting thread was left to the shared work, because any test may have used it.
    pub fn has_shared_threads(&self) -> bool {
        self.has_shared_threads
    }

    /// Returns the tests about which a decision is now possible, and forgets them.
    ///
    /// `list_traces` returns all traces of the process. `thread_access` is called only if there are lasting threads.
    /// Between two calls, the caller must read all events that are in the pipe.
    pub fn update(
        &mut self,
        progress: ProcessProgress,
        list_traces: impl FnOnce() -> Vec<TraceFile>,
        thread_access: impl FnOnce() -> ThreadAccess,
    ) -> Vec<Attribution<T>> {
        self.advance_tests(progress, list_traces);
        if progress.has_exited && !progress.has_failure {
            self.add_private_threads(thread_access);
        }

        let mut decisions = Vec::new();
        let mut still_pending = Vec::new();
        for pending in self.pending.drain(..) {
            let can_be_credited = pending.can_be_credited(progress);
            if !can_be_credited && !progress.has_failure {
                still_pending.push(pending);
                continue;
            }
            let test = pending.test;
            let traces = pending.traces.into_iter().map(|file| file.path).collect();
            if can_be_credited {
                decisions.push(Attribution::Credited { test, traces });
            } else {
                decisions.push(Attribution::Withheld { test, traces });
            }
        }
        self.pending = still_pending;
        decisions
    }

    fn advance_tests(&mut self, progress: ProcessProgress, list_traces: impl FnOnce() -> Vec<TraceFile>) {
        let mut files_by_test = HashMap::<u32, Vec<TraceFile>>::new();
        // Most suites start no thread, and their traces need not be read here.
        let mut has_helper_thread = false;
        if self.pending.iter().any(PendingTest::is_waiting_for_helpers) {
            for file in list_traces() {
                has_helper_thread |= file.test != 0 && !file.is_test_thread && !file.is_closed();
                files_by_test.entry(file.test).or_default().push(file);
            }
        }
        for pending in &mut self.pending {
            let was_waiting = pending.is_waiting_for_helpers();
            pending.advance(progress, &mut files_by_test);
            let has_found_traces = was_waiting && !pending.is_waiting_for_helpers();
            if has_helper_thread && has_found_traces && pending.lasting_threads.is_empty() {
                self.possible_clients.push(TestActivity::read(&pending.traces, &[]));
            }
        }
    }

    /// Adds to each test's traces those of its lasting threads that did not work for other tests.
    fn add_private_threads(&mut self, thread_access: impl FnOnce() -> ThreadAccess) {
        let mut starters =
            Vec::from_iter(self.pending.iter_mut().filter(|test| !test.lasting_threads.is_empty()));
        if starters.is_empty() {
            return;
        }
        let mut activities = std::mem::take(&mut self.possible_clients);
        activities
            .extend(starters.iter().map(|test| TestActivity::read(&test.traces, &test.lasting_threads)));
        let private_traces = find_private_threads(&activities, thread_access());
        for starter in &mut starters {
            let threads = starter.lasting_threads.drain(..);
            starter.traces.extend(threads.filter(|thread| private_traces.contains(&thread.path)));
        }
        let thread_count: usize = activities.iter().map(TestActivity::lasting_thread_count).sum();
        self.has_shared_threads = thread_count > private_traces.len();
    }
}

impl<T> PendingTest<T> {
    fn is_waiting_for_helpers(&self) -> bool {
        matches!(self.stage, AttributionStage::WaitingForHelpers { .. })
    }

    /// Moves on by at most one stage.
    fn advance(&mut self, progress: ProcessProgress, files_by_test: &mut HashMap<u32, Vec<TraceFile>>) {
        match self.stage {
            AttributionStage::WaitingForHelpers { passed_at } => {
                let files = self.number.and_then(|number| files_by_test.remove(&number)).unwrap_or_default();
                let is_wait_over =
                    progress.has_failure || progress.has_exited || passed_at.elapsed() > HELPER_GRACE_PERIOD;
                let (finished, still_open) = split_finished_traces(files);
                if still_open.is_empty() || is_wait_over {
                    self.stop_waiting_for_helpers(finished, still_open);
                }
            }
            AttributionStage::HelpersJustEnded => {
                self.stage = AttributionStage::WaitingForTests { count: progress.begun };
            }
            AttributionStage::NoHelpers
            | AttributionStage::WaitingForTests { .. }
            | AttributionStage::WaitingForExit => {}
        }
    }

    fn stop_waiting_for_helpers(&mut self, finished: Vec<TraceFile>, mut still_open: Vec<TraceFile>) {
        // Another process may outlive this one, so its traces are left to `background_traces`.
        let test_process = process_of_test_thread(&finished);
        still_open.retain(|file| Some(file.process) == test_process);
        self.stage = if !still_open.is_empty() {
            AttributionStage::WaitingForExit
        } else if finished.iter().any(|file| !file.is_test_thread) {
            AttributionStage::HelpersJustEnded
        } else {
            AttributionStage::NoHelpers
        };
        self.traces = finished;
        self.lasting_threads = still_open;
    }

    fn can_be_credited(&self, progress: ProcessProgress) -> bool {
        match self.stage {
            AttributionStage::NoHelpers => true,
            AttributionStage::WaitingForTests { count } => {
                !progress.has_failure && (progress.has_exited || count <= progress.ended)
            }
            AttributionStage::WaitingForHelpers { .. }
            | AttributionStage::HelpersJustEnded
            | AttributionStage::WaitingForExit => !progress.has_failure && progress.has_exited,
        }
    }
}

fn process_of_test_thread(files: &[TraceFile]) -> Option<u32> {
    files.iter().find(|file| file.is_test_thread).map(|file| file.process)
}

/// Splits the traces of one passed test into those that are finished and those that may still grow.
fn split_finished_traces(files: Vec<TraceFile>) -> (Vec<TraceFile>, Vec<TraceFile>) {
    let test_process = process_of_test_thread(&files);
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

    fn any_test() -> ThreadAccess {
        ThreadAccess::ByAnyTest
    }

    fn one_passed_test() -> TraceAttribution<()> {
        let mut attribution = TraceAttribution::new();
        attribution.add_passed_test((), Some(1));
        attribution
    }

    #[test]
    fn a_helper_counts_once_all_tests_that_it_may_have_served_have_passed() {
        let mut attribution = one_passed_test();
        assert!(attribution.update(progress(1, 1), with_helper, any_test).is_empty());
        assert!(attribution.update(progress(2, 1), with_helper, any_test).is_empty());
        let decisions = attribution.update(progress(3, 2), with_helper, any_test);
        assert!(matches!(&decisions[..], [Attribution::Credited { traces, .. }] if traces.len() == 2));
    }

    #[test]
    fn a_test_with_a_lasting_thread_waits_for_the_exit_and_any_failure_withholds_it() {
        let with_thread = || {
            let process = std::process::id();
            with_helper().into_iter().map(|file| TraceFile { process, ..file }).collect()
        };
        let mut attribution = one_passed_test();
        let long_ago = Instant::now() - 2 * HELPER_GRACE_PERIOD;
        attribution.pending[0].stage = AttributionStage::WaitingForHelpers { passed_at: long_ago };
        for count in 1..4 {
            assert!(attribution.update(progress(count, count), with_thread, any_test).is_empty());
        }
        let failed = ProcessProgress { has_failure: true, has_exited: true, ..progress(9, 9) };
        assert!(matches!(
            attribution.update(failed, with_thread, any_test)[..],
            [Attribution::Withheld { .. }]
        ));
    }

    #[test]
    fn a_failure_withholds_only_tests_with_helpers() {
        let failed = ProcessProgress { has_failure: true, ..progress(2, 2) };
        assert!(matches!(
            one_passed_test().update(failed, with_helper, any_test)[..],
            [Attribution::Withheld { .. }]
        ));
        let without_helper = || with_helper().into_iter().take(1).collect();
        assert!(matches!(
            one_passed_test().update(failed, without_helper, any_test)[..],
            [Attribution::Credited { .. }]
        ));
    }
}
