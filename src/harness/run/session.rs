//! What all the tests of one run share: scratch space, supervision, and the way out for results.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};

use super::libtest;
use super::outliving::{MAY_HAVE_SERVED_A_FAILURE, OUTLIVING_WORK, OutlivingTraces};
use super::scratch::{Folder, Scratch};
use super::streams::{Capture, Streams};
use crate::harness::build::toolchain::Toolchain;
use crate::harness::build::{Kind, Suite, Target};
use crate::harness::finished::Finished;
use crate::harness::process::launch::Ending;
use crate::harness::process::supervisor::{Supervised, Supervisor, Termination};
use crate::harness::progress::Progress;
use crate::harness::project::invocation::Invocation;
use crate::harness::project::options::RunOptions;
use crate::harness::project::workspace::Workspace;
use crate::model::Verdict;
use crate::runtime;

/// How much of the end of one test's output is kept.
pub const TEST_OUTPUT_LIMIT: u64 = 1 << 20;
/// The same for a process whose output names all the tests of a binary.
pub const SUITE_OUTPUT_LIMIT: u64 = 1 << 28;

/// One traced process tree that has ended.
pub struct Attempt {
    pub exit: Termination,
    pub output: String,
    pub traces: Folder,
}

impl Attempt {
    pub fn verdict(&self) -> Verdict {
        if self.exit.timed_out { Verdict::TimedOut } else { Ending::of(self.exit.status).verdict() }
    }

    /// A signal leaves no message of its own, so one is added.
    pub fn finished(&self, target: &Target, name: &str, verdict: Verdict) -> Finished {
        let mut output = self.output.clone();
        if verdict == Verdict::Crashed {
            output += &format!("\nthe process ended with {}", self.exit.status);
        }
        Finished { output, ..target.finished(name, verdict, self.traces.traces()) }
    }
}

/// One try of a test, not yet reported.
pub struct Tried {
    pub finished: Finished,
    /// Keeps its traces.
    pub _folder: Option<Folder>,
}

impl Target {
    pub fn finished(&self, name: &str, verdict: Verdict, traces: Vec<PathBuf>) -> Finished {
        Finished {
            name: name.to_owned(),
            binary: self.name.clone(),
            package: self.package.clone(),
            verdict,
            flaky: false,
            output: String::new(),
            traces,
            trace_problem: None,
            is_group: false,
        }
    }
}

pub struct Session<'a> {
    pub options: &'a RunOptions,
    pub arguments: libtest::Arguments,
    pub progress: Progress,
    pub scratch: Scratch,
    outliving: OutlivingTraces,
    has_any_failure: AtomicBool,
    runner: Vec<OsString>,
    on_finished: &'a (dyn Fn(Finished) + Sync),
    /// Last, so that the scratch folder is gone before a signal can end us again.
    pub supervisor: Supervisor,
}

impl<'a> Session<'a> {
    pub fn start(
        workspace: &Workspace,
        toolchain: &Toolchain,
        options: &'a RunOptions,
        on_finished: &'a (dyn Fn(Finished) + Sync),
    ) -> Result<Self> {
        let arguments = libtest::Arguments::new(options.filter.iter().chain(&options.args).cloned());
        Ok(Self {
            supervisor: Supervisor::start()?,
            scratch: Scratch::new(workspace)?,
            progress: Progress::new(&workspace.options, arguments.shows_output()),
            runner: toolchain.compiler.tools.runner(&toolchain.host)?,
            outliving: OutlivingTraces::default(),
            has_any_failure: false.into(),
            options,
            arguments,
            on_finished,
        })
    }

    /// How many of a suite's tests may run at once.
    pub fn threads(&self, suite: &Suite) -> NonZeroUsize {
        (self.options.test_threads.or(self.arguments.threads))
            .or_else(|| suite.invocation.variable("RUST_TEST_THREADS")?.parse().ok())
            .or_else(|| std::thread::available_parallelism().ok())
            .unwrap_or(NonZeroUsize::MIN)
    }

    pub fn is_in_partition(&self, target: &Target, test: &str) -> bool {
        self.options.partition.is_none_or(|partition| partition.holds(&target.name, test))
    }

    /// What `cargo test` would give a test binary.
    pub fn users_arguments(&self) -> Vec<&str> {
        self.options.filter.iter().chain(&self.options.args).map(String::as_str).collect()
    }

    /// Has the process that traces into `traces` show `tests` the user's arguments in place of `ours`. Gives the
    /// arguments to start it with.
    pub fn hide_arguments<'w>(
        &self,
        traces: &Folder,
        tests: &[&str],
        ours: Vec<&'w str>,
    ) -> Result<Vec<&'w str>> {
        let shown = self.users_arguments();
        let mut request = Vec::new();
        for word in tests.iter().chain(&[""]).chain(&shown) {
            request.extend(word.bytes());
            request.push(0);
        }
        traces.request(runtime::ARGUMENTS_FILE, &request)?;
        // The runtime cannot make the list of arguments longer.
        let mut arguments = vec![libtest::NO_EFFECT; shown.len().saturating_sub(ours.len())];
        arguments.extend(ours);
        Ok(arguments)
    }

    /// Asks a test executable a question, such as which tests it has. Nothing that it starts lives on.
    pub fn query(&self, invocation: &Invocation, arguments: &[&str], output_limit: u64) -> Result<Attempt> {
        let traces = self.scratch.folder()?;
        let (process, output) =
            self.launch(&traces, invocation, arguments, Streams::Detached, self.options.timeout)?;
        self.collect(process.wait()?, output, traces, output_limit)
    }

    pub fn attempt_doctest(&self, invocation: &Invocation) -> Result<Attempt> {
        self.attempt(self.scratch.folder()?, invocation, &[], Streams::Detached)
    }

    /// Runs one test to its end.
    pub fn attempt(
        &self,
        traces: Folder,
        invocation: &Invocation,
        arguments: &[&str],
        streams: Streams,
    ) -> Result<Attempt> {
        let (process, output) = self.launch(&traces, invocation, arguments, streams, self.options.timeout)?;
        let attempt = self.collect(process.wait_sparing_helpers()?, output, traces, TEST_OUTPUT_LIMIT)?;
        self.set_aside_helpers(attempt)
    }

    /// Starts a test executable through the user's runner.
    pub fn launch(
        &self,
        traces: &Folder,
        invocation: &Invocation,
        arguments: &[&str],
        streams: Streams,
        limit: Option<Duration>,
    ) -> Result<(Supervised<'_>, Capture)> {
        let mut command = invocation.command_through(&self.runner);
        command.args(arguments).env(runtime::TRACE_DIR_VARIABLE, traces.path());
        let output =
            streams.capture(&mut command, self.scratch.file()?).context("cannot take a test's output")?;
        Ok((self.supervisor.spawn_with_input(command, streams.input(), limit)?, output))
    }

    pub fn collect(
        &self,
        exit: Termination,
        output: Capture,
        traces: Folder,
        output_limit: u64,
    ) -> Result<Attempt> {
        self.scratch.require_room()?;
        let output = output.finish(output_limit).context("cannot read a test's output")?;
        Ok(Attempt { exit, output, traces })
    }

    /// Takes the traces of the processes that still run out of a successful attempt, for [`Self::end_helpers`].
    pub fn set_aside_helpers(&self, attempt: Attempt) -> Result<Attempt> {
        if attempt.verdict() != Verdict::Passed {
            return Ok(attempt);
        }
        let traces = self.outliving.set_aside(attempt.traces, attempt.exit.has_helpers, &self.scratch)?;
        Ok(Attempt { traces, ..attempt })
    }

    /// Ends the processes that tests have left running, and reports their work. All tests have been reported.
    pub fn end_helpers(&self) {
        self.supervisor.end_helpers();
        let traces = self.outliving.traces();
        if traces.is_empty() {
            return;
        }
        let nobody = Target { package: String::new(), name: String::new(), kind: Kind::Custom };
        let mut work =
            Finished { is_group: true, ..nobody.finished(OUTLIVING_WORK, Verdict::Passed, traces) };
        if self.has_any_failure.load(Ordering::Relaxed) {
            work.traces.clear();
            work.trace_problem = Some(MAY_HAVE_SERVED_A_FAILURE.to_owned());
        }
        self.report(work);
    }

    pub fn report(&self, test: Finished) {
        if test.flaky || test.verdict.is_failure() {
            self.has_any_failure.store(true, Ordering::Relaxed);
        }
        self.progress.finished(&test);
        (self.on_finished)(test);
    }

    /// Reports a test that left no trace.
    pub fn report_untraced(&self, target: &Target, name: &str, verdict: Verdict, output: &str) {
        self.report(Finished { output: output.to_owned(), ..target.finished(name, verdict, Vec::new()) });
    }

    /// Reports a test that has failed once, after as many more tries as the user allows.
    pub fn retry(&self, mut failure: Tried, mut again: impl FnMut() -> Result<Tried>) -> Result<()> {
        for _ in 0..self.options.retries() {
            // Another try would only wait as long again.
            if failure.finished.verdict == Verdict::TimedOut {
                break;
            }
            let next = again()?;
            if next.finished.verdict.is_failure() {
                failure = next;
            } else {
                let counted = if self.options.fails_flaky_tests() { failure } else { next };
                self.report(Finished { flaky: true, ..counted.finished });
                return Ok(());
            }
        }
        self.report(failure.finished);
        Ok(())
    }
}
