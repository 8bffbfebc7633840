//! Runs the doctests of a crate through rustdoc.
//!
//! Rustdoc compiles each doctest and hands the executable to the runner shim. The shim reports it to us, and we run it.
//! Rustdoc may merge several doctests into one executable. Those doctests reach us in the same way, because the merged
//! executable starts each of them through a program of our choosing (<https://github.com/rust-lang/rust/pull/126245>).

use std::io::BufReader;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{ChildStdout, Stdio};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::thread;

use anyhow::{Context, Result};

use super::doctest_matching::{DoctestEvent, DoctestMatcher, DoctestRun, Matching, ReportedNames};
use super::libtest::{LibtestArguments, PLAIN_OUTPUT_ARGUMENTS};
use super::scratch::ScratchFolder;
use super::session::TestSession;
use super::streams::{TEST_OUTPUT_LIMIT, read_tail};
use crate::disk::PortablePath;
use crate::harness::build::test_suite::TestSuite;
use crate::harness::command_output::lossy_lines;
use crate::harness::finished_test::FinishedTest;
use crate::harness::invocation::Invocation;
use crate::harness::process::platform::TEMP_DIR_VARIABLES;
use crate::harness::process::supervisor::lock;
use crate::harness::shim::doctest_runner::{MERGED_LAUNCHER_VARIABLE, is_merged, keep_executable};
use crate::harness::shim::server::{ShimConnection, ShimReply, ShimServer};
use crate::runtime;

/// Runs and reports the doctests of `suite`. Returns the number of doctests that the user's filters left out.
pub fn run(session: &TestSession, suite: &TestSuite) -> Result<usize> {
    session.progress.print_status("Doc-tests", &suite.target.name);
    let mut reported = ReportedNames::new();
    let first_run = run_rustdoc(session, suite, session.test_threads(suite), &mut reported)?;
    if first_run.matching == Matching::Ambiguous {
        session.progress.print_status("Rerunning", "the doctests on one thread, to tell their results apart");
        run_rustdoc(session, suite, NonZeroUsize::MIN, &mut reported)?;
    }
    Ok(first_run.filtered_out)
}

struct RustdocSummary {
    matching: Matching,
    /// The number of doctests that the user's filters left out.
    filtered_out: usize,
}

/// Runs rustdoc once. Reports the doctests that are not in `reported` yet, and adds them there.
fn run_rustdoc(
    session: &TestSession,
    suite: &TestSuite,
    threads: NonZeroUsize,
    reported: &mut ReportedNames,
) -> Result<RustdocSummary> {
    let server = ShimServer::open()?;
    let temp_dir = session.scratch.new_folder()?;
    let mut stderr = session.scratch.new_file()?;
    let macro_traces = session.scratch.new_folder()?;
    let mut command =
        rustdoc_invocation(session, suite, threads, &server.runner_shim(), temp_dir.path()).command();
    // With rustdoc's temporary files in our scratch space, an interrupted rustdoc leaves nothing behind. Its
    // executables are also on our file system then, so we can keep them with a hard link.
    command.envs(TEMP_DIR_VARIABLES.iter().map(|name| (name, temp_dir.path())));
    command.env(runtime::TRACE_DIR_VARIABLE, macro_traces.path());
    command.stdout(Stdio::piped()).stderr(stderr.try_clone()?);

    let (event_sender, events) = mpsc::channel();
    let launcher = DoctestLauncher {
        session,
        suite,
        runner_shim: server.runner_shim(),
        merged_executables: Mutex::default(),
        events: event_sender.clone(),
    };
    let mut matcher = DoctestMatcher::new(session, &suite.target, reported);
    let exit = server.serve(
        |invocation, shim| launcher.answer_shim(invocation, shim),
        || {
            let mut rustdoc = session.supervisor.spawn(command, None)?;
            let stdout = rustdoc.child.stdout.take().context("cannot read rustdoc's standard output")?;
            thread::spawn(move || send_output_as_events(stdout, &event_sender));
            matcher.follow(events);
            rustdoc.wait()
        },
    )?;

    let has_passed = exit.status.success();
    let rustdoc_errors = if has_passed { None } else { Some(read_tail(&mut stderr, TEST_OUTPUT_LIMIT)?) };
    let filtered_out = matcher.filtered_out_count();
    let is_last_run = threads == NonZeroUsize::MIN;
    let matching = matcher.finish(rustdoc_errors, is_last_run)?;

    // After an ambiguous run, rustdoc runs again, and the macros are reported from that run.
    let target = &suite.target;
    let macros = FinishedTest::macros_in_doctests(
        &target.package,
        &target.name,
        has_passed,
        macro_traces.trace_paths(),
    );
    if matching == Matching::Certain
        && let Some(macros) = macros
    {
        session.report(macros);
    }
    Ok(RustdocSummary { matching, filtered_out })
}

fn send_output_as_events(stdout: ChildStdout, events: &Sender<DoctestEvent>) {
    for line in lossy_lines(BufReader::new(stdout)) {
        if events.send(DoctestEvent::OutputLine(with_slashes_in_doctest_name(line))).is_err() {
            return;
        }
    }
    let _ = events.send(DoctestEvent::OutputEnded);
}

/// Rustdoc names a doctest after its file, as this system writes it. We want the same name on all systems.
fn with_slashes_in_doctest_name(line: String) -> String {
    match line.split_once(" - ") {
        Some((start, rest)) if start.starts_with("test ") || start.starts_with("---- ") => {
            format!("{} - {rest}", Path::new(start).slash_name())
        }
        _ => line,
    }
}

/// Returns cargo's call of rustdoc, changed so that we can read its output and so that it calls `runner_shim`.
fn rustdoc_invocation(
    session: &TestSession,
    suite: &TestSuite,
    threads: NonZeroUsize,
    runner_shim: &Path,
    scratch_folder: &Path,
) -> Invocation {
    let mut invocation = suite.invocation.clone();
    let mut arguments = invocation.compiler_arguments();
    for option in ["--error-format", "--json", "--color", "--test-runtool", "--test-runtool-arg"] {
        arguments.take(option);
    }

    let given_test_args = arguments.take("--test-args");
    let from_cargo =
        LibtestArguments::parse(given_test_args.iter().flat_map(|words| words.split_whitespace()));
    // Cargo has passed the user's filter on, but the session's arguments contain that filter too.
    let filter = session.options.filter.as_deref();
    let mut test_args: Vec<&str> = from_cargo.all().filter(|word| Some(*word) != filter).collect();
    test_args.extend(session.arguments.all());
    // Without capturing, rustdoc's messages could break the line of a verdict. We capture each doctest's output anyway.
    test_args.retain(|word| !matches!(*word, "--nocapture" | "--no-capture"));
    invocation.remove_variable("RUST_TEST_NOCAPTURE");
    test_args.extend(PLAIN_OUTPUT_ARGUMENTS);

    for word in test_args {
        arguments.push(format!("--test-args={word}"));
    }
    arguments.push(format!("--test-args=--test-threads={threads}"));
    arguments.push(format!("--test-runtool={}", runner_shim.display()));
    invocation.arguments =
        arguments.fit_on_command_line(scratch_folder).into_iter().map(Into::into).collect();
    invocation
}

/// Runs the doctests that the runner shims report.
struct DoctestLauncher<'a> {
    session: &'a TestSession<'a>,
    suite: &'a TestSuite,
    runner_shim: PathBuf,
    /// The folders with our copies of the executables into which rustdoc has merged several doctests.
    merged_executables: Mutex<Vec<Arc<ScratchFolder>>>,
    events: Sender<DoctestEvent>,
}

impl DoctestLauncher<'_> {
    fn answer_shim(&self, mut invocation: Invocation, mut shim: ShimConnection) -> Result<()> {
        // We changed the temporary folder only for rustdoc itself.
        for name in TEMP_DIR_VARIABLES {
            match self.suite.invocation.variable(name) {
                Some(users_value) => invocation.set_variable(name, users_value),
                None => invocation.remove_variable(name),
            }
        }
        // The call may come from a merged executable, and be for one of the doctests in there.
        if let Some(folder) = self.folder_of_merged_executable(&invocation.program) {
            return self.run_doctest(invocation, folder, shim);
        }

        let folder = Arc::new(self.session.scratch.new_folder()?);
        let our_copy = keep_executable(&invocation.program, folder.path())?;
        if !is_merged(&invocation.program) {
            invocation.program = our_copy;
            return self.run_doctest(invocation, folder, shim);
        }

        // The shim becomes the merged executable, without tracing. For each doctest, that executable calls the runner
        // shim with its own arguments. So we give it our copy as its argument, and that copy is then reported to us.
        lock(&self.merged_executables).push(folder);
        invocation.arguments = vec![our_copy.into()];
        invocation.set_variable(runtime::TRACE_DIR_VARIABLE, runtime::NO_TRACE_DIR);
        invocation.set_variable(MERGED_LAUNCHER_VARIABLE, &self.runner_shim);
        shim.reply(&ShimReply::Exec(invocation));
        Ok(())
    }

    fn folder_of_merged_executable(&self, program: &Path) -> Option<Arc<ScratchFolder>> {
        lock(&self.merged_executables).iter().find(|folder| program.starts_with(folder.path())).cloned()
    }

    /// Runs one doctest, and hands it to the [`DoctestMatcher`], which decides when the shim may exit.
    fn run_doctest(
        &self,
        invocation: Invocation,
        executable_folder: Arc<ScratchFolder>,
        shim: ShimConnection,
    ) -> Result<()> {
        let running =
            self.session.progress.show_as_running(&format!("a doctest of {}", self.suite.target.name));
        let process = self.session.run_doctest(&invocation)?;
        drop(running);
        let run = Box::new(DoctestRun { invocation, process, executable_folder });
        let _ = self.events.send(DoctestEvent::Ran(run, shim));
        Ok(())
    }
}
