//! What all the tests of one run share: scratch space, supervision, and the way out for results.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};

use super::libtest;
use super::scratch::{Folder, Scratch};
use crate::harness::build::toolchain::Toolchain;
use crate::harness::build::{Suite, Target};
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

    /// Runs a test executable to its end, through the user's runner and with a new trace folder.
    pub fn attempt(&self, invocation: &Invocation, arguments: &[&str], output_limit: u64) -> Result<Attempt> {
        self.attempt_in(self.scratch.folder()?, invocation, arguments, output_limit)
    }

    pub fn attempt_in(
        &self,
        traces: Folder,
        invocation: &Invocation,
        arguments: &[&str],
        output_limit: u64,
    ) -> Result<Attempt> {
        let (process, output) = self.launch(&traces, invocation, arguments, self.options.timeout)?;
        self.await_end(process, output, traces, output_limit)
    }

    /// Also gives the file that takes its output.
    pub fn launch(
        &self,
        traces: &Folder,
        invocation: &Invocation,
        arguments: &[&str],
        limit: Option<Duration>,
    ) -> Result<(Supervised<'_>, File)> {
        let output = self.scratch.file()?;
        let mut command = invocation.command_through(&self.runner);
        command.args(arguments).env(runtime::TRACE_DIR_VARIABLE, traces.path());
        command.stdout(output.try_clone()?).stderr(output.try_clone()?);
        Ok((self.supervisor.spawn(command, limit)?, output))
    }

    pub fn await_end(
        &self,
        process: Supervised,
        mut output: File,
        traces: Folder,
        output_limit: u64,
    ) -> Result<Attempt> {
        let exit = process.wait()?;
        self.scratch.require_room()?;
        Ok(Attempt {
            exit,
            output: tail(&mut output, output_limit).context("cannot read a test's output")?,
            traces,
        })
    }

    pub fn report(&self, test: Finished) {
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

pub fn tail(file: &mut File, limit: u64) -> io::Result<String> {
    let length = file.metadata()?.len();
    file.seek(SeekFrom::Start(length.saturating_sub(limit)))?;
    let mut bytes = Vec::new();
    file.take(limit).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
