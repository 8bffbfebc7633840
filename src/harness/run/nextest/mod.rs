//! Lets nextest run the tests. Nextest starts each test through our runner shim, which gives the test a trace folder.

mod results;
mod version;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io::{self, BufReader};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};

use anyhow::{Context, Result, bail, ensure};

use super::attempt::TestAttempt;
use super::libtest;
use super::program_links::ProgramLinks;
use super::scratch::ScratchSpace;
use super::streams::{SUITE_OUTPUT_LIMIT, read_tail};
use crate::harness::build::cargo_command::BuildMode;
use crate::harness::build::cargo_command::InstrumentedCargo;
use crate::harness::build::cargo_messages::{CargoMessages, MESSAGE_FORMAT};
use crate::harness::build::instrumented_build::InstrumentedBuild;
use crate::harness::finished_test::FinishedTest;
use crate::harness::invocation::Invocation;
use crate::harness::options::CargoOptions;
use crate::harness::process::failure::BuildFailed;
use crate::harness::process::supervisor::Supervisor;
use crate::harness::shim::server::{ShimConnection, ShimReply, ShimServer};
use crate::harness::toolchain::Toolchain;
use crate::harness::workspace::Workspace;
use crate::model::{FilteredOut, Verdict};
use crate::runtime;
use results::NextestResults;

// These are nextest's exit codes.
const SUCCESS: i32 = 0;
const NO_TESTS_RUN: i32 = 4;
const TEST_RUN_FAILED: i32 = 100;
const BUILD_FAILED: i32 = 101;

/// Runs `cargo nextest run` with `arguments`. The caller must have locked the workspace.
///
/// `on_built` is called before any test starts. `on_finished` is called as in `run_tests`, and also gets the value that
/// `on_built` returned. Returns that value, and the tests that the user's filters left out.
pub fn run_nextest<T: Sync>(
    workspace: &Workspace,
    toolchain: &Toolchain,
    arguments: &[String],
    on_built: impl FnOnce(&InstrumentedBuild) -> Result<T>,
    on_finished: &(dyn Fn(&T, FinishedTest) + Sync),
) -> Result<(T, FilteredOut)> {
    let supervisor = Supervisor::start()?;
    let scratch = ScratchSpace::new(workspace)?;
    let server = ShimServer::open()?;
    let users_runner = toolchain.compiler.tools.runner(&toolchain.host)?;
    let InstrumentedCargo { mut command, settings, our_variables } =
        InstrumentedCargo::new(&["nextest", "run"], workspace, toolchain, &server, BuildMode::Instrumented)?;
    add_arguments(&mut command, &workspace.options, arguments);

    let mut nextest = supervisor.spawn(command, None)?;
    let stdout = nextest.child.stdout.take().context("cannot read nextest's standard output")?;
    let mut stdout = BufReader::new(stdout);
    let mut messages = CargoMessages::default();
    messages.read(&mut stdout, workspace);
    if messages.build_succeeded != Some(true) {
        let status = nextest.wait()?.status;
        if messages.build_succeeded.is_none() {
            version::require_supported_nextest()?;
            ensure!(
                status.code() == Some(BUILD_FAILED),
                "`cargo nextest run` stopped before it built anything ({status})"
            );
        }
        bail!(BuildFailed);
    }

    // No test can start yet, because the first shim gets no reply until we serve.
    let build = InstrumentedBuild::new(workspace, &settings, messages, &[], |_| false)?;
    let state = on_built(&build)?;
    let _links = ProgramLinks::create(workspace, &build.programs);
    let results = NextestResults::default();
    let launcher = NextestLauncher {
        build: &build,
        our_variables: &our_variables,
        users_runner: &users_runner,
        supervisor: &supervisor,
        scratch: &scratch,
        results: &results,
        report: &|test| on_finished(&state, test),
    };
    let exit = server.serve(
        |invocation, shim| launcher.answer_shim(invocation, shim),
        || {
            io::copy(&mut stdout, &mut io::stderr())?;
            nextest.wait()
        },
    )?;

    let has_run_failed = has_run_failed(exit.status)?;
    for attempt in results.take_attempts_that_count(has_run_failed) {
        on_finished(&state, attempt.result);
    }
    // Nextest does not tell us which tests belong to another share, or were cancelled after a failure. We could not
    // tell those from tests that were filtered out.
    let may_have_stopped_early = has_run_failed && decides_when_to_stop(arguments);
    let filtered_out = if has_option(arguments, &["--partition"]) || may_have_stopped_early {
        FilteredOut::default()
    } else {
        results.tests_never_started()
    };
    Ok((state, filtered_out))
}

fn add_arguments(command: &mut Command, options: &CargoOptions, users_arguments: &[String]) {
    command.args(["--cargo-message-format", MESSAGE_FORMAT]);
    if let Some(color) = options.color {
        command.arg(format!("--color={color}"));
    }
    if options.quiet {
        command.arg("--cargo-quiet");
    }
    // Unless the user says otherwise, a failure must not stop the other tests.
    if !decides_when_to_stop(users_arguments) {
        command.arg("--no-fail-fast");
    }
    // The user may have written `cargo pathcov nextest run`, and the command has `run` already.
    match users_arguments {
        [first, rest @ ..] if first == "run" => command.args(rest),
        _ => command.args(users_arguments),
    };
}

/// Returns whether the arguments say when nextest should stop running tests.
fn decides_when_to_stop(arguments: &[String]) -> bool {
    has_option(arguments, &["--fail-fast", "--ff", "--no-fail-fast", "--nff", "--max-fail", "--no-run"])
}

/// Returns whether one of `names` is among `arguments`, with or without `=VALUE`.
fn has_option(arguments: &[String], names: &[&str]) -> bool {
    arguments.iter().filter_map(|word| word.split('=').next()).any(|name| names.contains(&name))
}

/// Returns whether nextest says that a test failed. Any other failure of nextest is an error.
fn has_run_failed(status: ExitStatus) -> Result<bool> {
    match status.code() {
        Some(SUCCESS | NO_TESTS_RUN) => Ok(false),
        Some(TEST_RUN_FAILED) => Ok(true),
        _ => bail!("`cargo nextest run` failed ({status})"),
    }
}

/// Tells each runner shim that nextest starts what to run.
struct NextestLauncher<'a> {
    build: &'a InstrumentedBuild,
    our_variables: &'a BTreeMap<String, PathBuf>,
    users_runner: &'a [OsString],
    supervisor: &'a Supervisor,
    scratch: &'a ScratchSpace,
    results: &'a NextestResults,
    report: &'a (dyn Fn(FinishedTest) + Sync),
}

impl NextestLauncher<'_> {
    fn answer_shim(&self, mut invocation: Invocation, mut shim: ShimConnection) -> Result<()> {
        invocation.restore_variables(self.our_variables);
        if invocation.has_argument("--list") {
            let names = self.run_listing(&invocation)?;
            self.results.record_listing(&invocation, self.build.target_of(&invocation).suite_name(), names);
        } else if let Some(name) = invocation.variable("NEXTEST_TEST_NAME").map(String::from) {
            return self.run_test(invocation, &name, shim);
        }
        // The command is not a test, so the shim just runs it.
        shim.reply(&ShimReply::Exec(invocation.with_runner(self.users_runner)));
        Ok(())
    }

    /// Returns the names that a test binary lists for nextest. That output does not pass through us, so we run the same
    /// command once more.
    fn run_listing(&self, invocation: &Invocation) -> Result<BTreeSet<String>> {
        let mut output = self.scratch.new_file()?;
        let mut command = invocation.command_with_runner(self.users_runner);
        command.env(runtime::TRACE_DIR_VARIABLE, runtime::NO_TRACE_DIR);
        command.stdout(output.try_clone()?).stderr(Stdio::null());
        self.supervisor.spawn(command, None)?.wait()?;
        let text = read_tail(&mut output, SUITE_OUTPUT_LIMIT)?;
        Ok(libtest::listed_tests(&text).map(String::from).collect())
    }

    /// Has the shim run one attempt of the test `name`, and waits for the result.
    fn run_test(&self, mut invocation: Invocation, name: &str, mut shim: ShimConnection) -> Result<()> {
        let target = self.build.target_of(&invocation);
        let traces = self.scratch.new_folder()?;
        let binary = invocation.program.clone();
        let is_retry = invocation.variable("NEXTEST_ATTEMPT").is_some_and(|attempt| attempt != "1");
        self.results.record_start(&binary, name);

        invocation.set_variable(runtime::TRACE_DIR_VARIABLE, traces.path());
        shim.reply(&ShimReply::RunAndReport(invocation.with_runner(self.users_runner)));
        let verdict = match shim.wait_for_exit() {
            Some(ending) => ending.verdict(),
            // At its time limit, nextest kills the test's whole process group, and with it the shim.
            None => Verdict::TimedOut,
        };

        let attempt = TestAttempt::new(target.finished_test(name, verdict, traces.trace_paths()), traces);
        if let Some(attempt) = self.results.record_attempt(binary, attempt, is_retry) {
            (self.report)(attempt.result);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(line: &str) -> Vec<String> {
        line.split(' ').map(String::from).collect()
    }

    #[test]
    fn the_users_choice_of_when_to_stop_is_noticed() {
        assert!(decides_when_to_stop(&words("--retries 2 --max-fail=3")));
        assert!(!decides_when_to_stop(&words("--retries 2")));
    }
}
