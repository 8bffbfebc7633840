//! What all the tests of one run share: scratch space, the supervision of processes, and the reporting of results.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};

use super::attempt::{FinishedProcess, TestAttempt};
use super::background_traces::BackgroundTraces;
use super::libtest::{self, LibtestArguments};
use super::scratch::{ScratchFolder, ScratchSpace};
use super::streams::{CapturedOutput, StreamSetup, TEST_OUTPUT_LIMIT};
use crate::harness::build::test_suite::{TestSuite, TestTarget};
use crate::harness::finished_test::FinishedTest;
use crate::harness::invocation::Invocation;
use crate::harness::options::RunOptions;
use crate::harness::process::supervisor::{SupervisedChild, Supervisor, Termination, lock};
use crate::harness::progress::TestProgress;
use crate::harness::test_names::BACKGROUND_WORK_GROUP;
use crate::harness::toolchain::Toolchain;
use crate::harness::workspace::Workspace;
use crate::model::{TraceProblem, Verdict};
use crate::runtime;

pub struct TestSession<'a> {
    pub options: &'a RunOptions,
    /// The user's filter and the arguments after `--`.
    pub arguments: LibtestArguments,
    pub progress: TestProgress,
    pub scratch: ScratchSpace,
    pub background: BackgroundTraces,
    /// The doctests that have passed, if the session keeps their executables to run them again.
    pub kept_doctests: Option<Mutex<Vec<KeptDoctest>>>,
    has_any_failure: AtomicBool,
    /// The user's own target runner and its arguments. This is empty if the user has no runner.
    runner: Vec<OsString>,
    on_finished: &'a (dyn Fn(FinishedTest) + Sync),
    /// This field is the last, so that it is dropped last. From then on Ctrl-C kills us at once, and the scratch space
    /// should be gone by then.
    pub supervisor: Supervisor,
}

pub struct KeptDoctest {
    pub name: String,
    pub invocation: Invocation,
    pub should_panic: bool,
    pub executable_folder: Arc<ScratchFolder>,
}

impl<'a> TestSession<'a> {
    pub fn start(
        workspace: &Workspace,
        toolchain: &Toolchain,
        options: &'a RunOptions,
        on_finished: &'a (dyn Fn(FinishedTest) + Sync),
    ) -> Result<Self> {
        let arguments = LibtestArguments::parse(options.test_binary_arguments());
        Ok(Self {
            supervisor: Supervisor::start()?,
            scratch: ScratchSpace::new(workspace)?,
            progress: TestProgress::new(&workspace.options, arguments.shows_output()),
            runner: toolchain.compiler.tools.runner(&toolchain.host)?,
            background: BackgroundTraces::default(),
            kept_doctests: None,
            has_any_failure: AtomicBool::new(false),
            options,
            arguments,
            on_finished,
        })
    }

    /// Returns how many of a suite's tests may run at once.
    pub fn test_threads(&self, suite: &TestSuite) -> NonZeroUsize {
        if let Some(threads) = self.options.test_threads.or(self.arguments.threads) {
            return threads;
        }
        if let Some(value) = suite.invocation.variable("RUST_TEST_THREADS")
            && let Ok(threads) = value.parse()
        {
            return threads;
        }
        std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
    }

    /// Returns whether a test is in the share that `--partition` chooses. Without that option, every test is.
    pub fn is_in_partition(&self, target: &TestTarget, test: &str) -> bool {
        self.options.partition.is_none_or(|partition| partition.contains(&target.name, test))
    }

    /// Hides `our_arguments` from the tests, and returns the arguments with which to start the process.
    ///
    /// We steer libtest with arguments of our own, which a test that parses `std::env::args` might refuse. So we ask
    /// the process that traces into `traces` to replace them with the user's arguments, as soon as one of `tests`
    /// begins.
    pub fn hide_arguments<'w>(
        &self,
        traces: &ScratchFolder,
        tests: &[&str],
        our_arguments: Vec<&'w str>,
    ) -> Result<Vec<&'w str>> {
        let users_arguments = self.options.test_binary_arguments();
        // The request is the names, an empty word, and the arguments. Each word ends with a zero.
        let mut request = Vec::new();
        for word in tests.iter().chain(&[""]).chain(&users_arguments) {
            request.extend(word.bytes());
            request.push(0);
        }
        traces.write_request(runtime::ARGUMENTS_FILE, &request)?;

        // The runtime overwrites the list of arguments in place, so our list must be at least as long as the user's.
        let padding = users_arguments.len().saturating_sub(our_arguments.len());
        let mut arguments = vec![libtest::ARGUMENT_WITHOUT_EFFECT; padding];
        arguments.extend(our_arguments);
        Ok(arguments)
    }

    /// Runs a test executable to ask it something, such as which tests it has. Any process that it leaves behind is
    /// killed.
    pub fn query(
        &self,
        invocation: &Invocation,
        arguments: &[&str],
        output_limit: u64,
    ) -> Result<FinishedProcess> {
        let traces = self.scratch.new_folder()?;
        let (process, output) =
            self.spawn(&traces, invocation, arguments, StreamSetup::Detached, self.options.timeout)?;
        self.finish_process(process.wait()?, output, traces, output_limit)
    }

    pub fn run_doctest(&self, invocation: &Invocation) -> Result<FinishedProcess> {
        self.run_single_test(self.scratch.new_folder()?, invocation, &[], StreamSetup::Detached)
    }

    /// Runs a process with one test to its end. If the test passes, the processes that it leaves behind run on.
    pub fn run_single_test(
        &self,
        traces: ScratchFolder,
        invocation: &Invocation,
        arguments: &[&str],
        streams: StreamSetup,
    ) -> Result<FinishedProcess> {
        let (process, output) = self.spawn(&traces, invocation, arguments, streams, self.options.timeout)?;
        let finished =
            self.finish_process(process.wait_sparing_helpers()?, output, traces, TEST_OUTPUT_LIMIT)?;
        self.background.set_aside(finished, &self.scratch)
    }

    /// Starts a test executable through the user's runner, tracing into `traces`.
    pub fn spawn(
        &self,
        traces: &ScratchFolder,
        invocation: &Invocation,
        arguments: &[&str],
        streams: StreamSetup,
        time_limit: Option<Duration>,
    ) -> Result<(SupervisedChild<'_>, CapturedOutput)> {
        let mut command = invocation.command_with_runner(&self.runner);
        command.args(arguments).env(runtime::TRACE_DIR_VARIABLE, traces.path());
        let output_file = self.scratch.new_file()?;
        let output =
            streams.capture_output(&mut command, output_file).context("cannot capture a test's output")?;
        let process = self.supervisor.spawn_with_input(command, streams.stdin(), time_limit)?;
        Ok((process, output))
    }

    /// Reads the last `output_limit` bytes that a process from [`Self::spawn`] printed. The process must have ended.
    pub fn finish_process(
        &self,
        exit: Termination,
        output: CapturedOutput,
        traces: ScratchFolder,
        output_limit: u64,
    ) -> Result<FinishedProcess> {
        self.scratch.require_free_space()?;
        let output = output.finish(output_limit).context("cannot read a test's output")?;
        Ok(FinishedProcess { exit, output, traces })
    }

    /// Kills the processes that tests have left running, and reports their work. Call this after the last test has been
    /// reported.
    pub fn finish_background_processes(&self) {
        self.supervisor.end_helpers();
        let traces = self.background.trace_paths();
        if traces.is_empty() {
            return;
        }
        let mut work = FinishedTest::group(BACKGROUND_WORK_GROUP, Verdict::Passed, traces);
        if self.has_any_failure.load(Ordering::Relaxed) {
            work.traces.clear();
            work.trace_problem = Some(TraceProblem::MayHaveServedAFailure);
        }
        self.report(work);
    }

    /// Shows a result to the user, and hands it to our caller. The result's trace files must exist until this returns.
    pub fn report(&self, test: FinishedTest) {
        if test.flaky || test.verdict.is_failure() {
            self.has_any_failure.store(true, Ordering::Relaxed);
        }
        self.progress.record_result(&test);
        (self.on_finished)(test);
    }

    pub fn report_without_traces(&self, target: &TestTarget, name: &str, verdict: Verdict, output: &str) {
        self.report(FinishedTest {
            output: output.to_owned(),
            ..target.finished_test(name, verdict, Vec::new())
        });
    }

    /// Runs a test that has failed again, as often as the user allows, and reports the attempt that counts.
    pub fn retry_and_report(
        &self,
        first_failure: TestAttempt,
        mut run_again: impl FnMut() -> Result<TestAttempt>,
    ) -> Result<()> {
        let mut last_failure = first_failure;
        for _ in 0..self.options.retries() {
            // Another attempt would only make the user wait as long again.
            if last_failure.result.verdict == Verdict::TimedOut {
                break;
            }
            let attempt = run_again()?;
            if !attempt.result.verdict.is_failure() {
                let counted = if self.options.fails_flaky_tests() { last_failure } else { attempt };
                self.report(FinishedTest { flaky: true, ..counted.result });
                return Ok(());
            }
            last_failure = attempt;
        }
        self.report(last_failure.result);
        Ok(())
    }

    pub fn take_kept_doctests(&self) -> Vec<KeptDoctest> {
        self.kept_doctests.as_ref().map(|kept| std::mem::take(&mut *lock(kept))).unwrap_or_default()
    }
}
