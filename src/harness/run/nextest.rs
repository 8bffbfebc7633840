//! Lets nextest run the tests, with the runner shim giving each of them a trace folder.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io::{self, BufReader};
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Mutex;

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::semver::Version;

use super::libtest;
use super::program_links::ProgramLinks;
use super::scratch::Scratch;
use super::session::{SUITE_OUTPUT_LIMIT, Tried};
use super::streams::tail;
use crate::harness::build::cargo::{self, Instrumented, Messages};
use crate::harness::build::toolchain::Toolchain;
use crate::harness::build::{Build, Kind, Target};
use crate::harness::finished::Finished;
use crate::harness::process::failure::BuildFailed;
use crate::harness::process::launch::{self, Ending, logged};
use crate::harness::process::supervisor::{Supervisor, lock};
use crate::harness::project::invocation::Invocation;
use crate::harness::project::options::CargoOptions;
use crate::harness::project::workspace::Workspace;
use crate::harness::shim::switchboard::{Line, Order, Switchboard};
use crate::model::{FilteredOut, SuiteName, Verdict};
use crate::runtime;

/// The first with `--cargo-message-format`.
const OLDEST: Version = Version::new(0, 9, 123);

const NO_TESTS_RUN: i32 = 4;
const TEST_RUN_FAILED: i32 = 100;
const BUILD_FAILED: i32 = 101;

/// Runs `cargo nextest run` with `arguments`. The caller holds the workspace's lock.
///
/// `on_built` is called before any test starts. Its result is lent to `on_finished`, which is
/// otherwise as for `run_tests`, and returned at the end, with the tests that filters left out.
pub fn run_nextest<T: Sync>(
    workspace: &Workspace,
    toolchain: &Toolchain,
    arguments: &[String],
    on_built: impl FnOnce(&Build) -> Result<T>,
    on_finished: &(dyn Fn(&T, Finished) + Sync),
) -> Result<(T, FilteredOut)> {
    let supervisor = Supervisor::start()?;
    let scratch = Scratch::new(workspace)?;
    let switchboard = Switchboard::open()?;
    let runner = toolchain.compiler.tools.runner(&toolchain.host)?;
    let Instrumented { mut command, settings, variables } =
        Instrumented::new(&["nextest", "run"], workspace, toolchain, &switchboard)?;
    command.args(["--cargo-message-format", cargo::MESSAGE_FORMAT]);
    command.args(workspace.options.color.map(|color| format!("--color={color}")));
    command.args(workspace.options.quiet.then_some("--cargo-quiet"));
    command.args((!decides_when_to_stop(arguments)).then_some("--no-fail-fast"));
    command.args(arguments.strip_prefix(&["run".to_owned()]).unwrap_or(arguments));

    let mut nextest = supervisor.spawn(command, None)?;
    let mut output = BufReader::new(nextest.child.stdout.take().context("nextest has no pipe")?);
    let mut messages = Messages::default();
    messages.read(&mut output, workspace);
    if messages.success != Some(true) {
        let status = nextest.wait()?.status;
        if messages.success.is_none() {
            require_recent(&installed_version()?)?;
            ensure!(status.code() == Some(BUILD_FAILED), "`cargo nextest run` built nothing ({status})");
        }
        bail!(BuildFailed);
    }
    // Nextest waits meanwhile: its first shim is not answered until we serve.
    let build = Build::new(workspace, &settings, messages, &[], |_| false)?;
    let state = on_built(&build)?;
    let _links = ProgramLinks::make(workspace, &build.programs);
    let attendance = Mutex::new(BTreeMap::<PathBuf, Attendance>::new());

    let troubled = Mutex::new(BTreeMap::<(PathBuf, String), Troubled>::new());
    let answer = |mut invocation: Invocation, mut line: Line| {
        invocation.restore(&variables);
        let is_listing = invocation.arguments.iter().any(|word| word == "--list");
        let Some(name) = invocation.variable("NEXTEST_TEST_NAME").filter(|_| !is_listing).map(String::from)
        else {
            if is_listing {
                let names = names_listed_by(&invocation, &runner, &supervisor, &scratch)?;
                let mut attendance = lock(&attendance);
                let binary = attendance.entry(invocation.program.clone()).or_default();
                binary.suite = Some(build.target(&invocation).suite_name());
                if invocation.arguments.iter().any(|word| word == "--ignored") {
                    binary.ignored = names;
                } else {
                    binary.listed = names;
                }
            }
            line.order(&Order::Exec(invocation.through(&runner)));
            return Ok(());
        };
        let (target, traces) = (build.target(&invocation), scratch.folder()?);
        let is_retry = invocation.variable("NEXTEST_ATTEMPT").is_some_and(|attempt| attempt != "1");
        lock(&attendance).entry(invocation.program.clone()).or_default().started.insert(name.clone());
        let key = (invocation.program.clone(), name);
        invocation.set_variable(runtime::TRACE_DIR_VARIABLE, Some(traces.path()));
        line.order(&Order::Watch(invocation.through(&runner)));
        // At its time limit nextest kills the test's whole group, with the shim.
        let verdict = line.ending().map_or(Verdict::TimedOut, Ending::verdict);
        let finished = target.finished(&key.1, verdict, traces.traces());
        let mut troubled = lock(&troubled);
        match troubled.get_mut(&key).filter(|_| is_retry) {
            Some(test) if !verdict.is_failure() => {
                test.pass = Some(Tried { finished, _folder: Some(traces) })
            }
            _ if verdict.is_failure() => {
                troubled
                    .insert(key, Troubled { failure: Tried { finished, _folder: Some(traces) }, pass: None });
            }
            _ => {
                drop(troubled);
                on_finished(&state, finished);
            }
        }
        Ok(())
    };
    let exit = switchboard.serve(answer, || {
        io::copy(&mut output, &mut io::stderr())?;
        nextest.wait()
    })?;

    let has_failed = match exit.status.code() {
        Some(0 | NO_TESTS_RUN) => false,
        Some(TEST_RUN_FAILED) => true,
        _ => bail!("`cargo nextest run` failed ({})", exit.status),
    };
    let troubled = std::mem::take(&mut *lock(&troubled));
    for tried in judge(troubled.into_values().collect(), has_failed) {
        on_finished(&state, tried.finished);
    }
    let mut filtered_out = FilteredOut::default();
    // Nextest does not tell us which tests belong to another share, or were cancelled after a failure.
    let is_share = arguments.iter().any(|word| word.split('=').next() == Some("--partition"));
    let may_have_stopped = has_failed && decides_when_to_stop(arguments);
    if !is_share && !may_have_stopped {
        for Attendance { suite, listed, ignored, started } in
            std::mem::take(&mut *lock(&attendance)).into_values()
        {
            let absent = listed.into_iter().filter(|name| !started.contains(name) && !ignored.contains(name));
            if let Some(suite) = suite {
                filtered_out.add_names(suite, absent.collect());
            }
        }
    }
    Ok((state, filtered_out))
}

/// Which tests one binary has, and which of them nextest started.
#[derive(Default)]
struct Attendance {
    suite: Option<SuiteName>,
    listed: BTreeSet<String>,
    ignored: BTreeSet<String>,
    started: BTreeSet<String>,
}

/// Runs a listing that nextest has asked for, since its own answer does not pass through us.
fn names_listed_by(
    invocation: &Invocation,
    runner: &[OsString],
    supervisor: &Supervisor,
    scratch: &Scratch,
) -> Result<BTreeSet<String>> {
    let mut output = scratch.file()?;
    let mut command = invocation.command_through(runner);
    command.env(runtime::TRACE_DIR_VARIABLE, runtime::NO_TRACE_DIR);
    command.stdout(output.try_clone()?).stderr(Stdio::null());
    supervisor.spawn(command, None)?.wait()?;
    Ok(libtest::listed(&tail(&mut output, SUITE_OUTPUT_LIMIT)?).map(String::from).collect())
}

/// A test that has failed. Nextest may retry it, and its settings say what that or a time-out means.
struct Troubled {
    /// The latest.
    failure: Tried,
    pass: Option<Tried>,
}

/// Only nextest's exit code tells of `flaky-result = "fail"` and `on-timeout = "pass"`. Where another failure
/// explains that code, the defaults are assumed.
fn judge(tests: Vec<Troubled>, has_run_failed: bool) -> Vec<Tried> {
    if has_run_failed && tests.is_empty() {
        let target = Target { package: String::new(), name: "nextest".into(), kind: Kind::Custom };
        let run =
            target.finished("the run, though each test's process succeeded", Verdict::Failed, Vec::new());
        return vec![Tried { finished: Finished { is_group: true, ..run }, _folder: None }];
    }
    let flaky_tests_fail = has_run_failed && tests.iter().all(|test| test.pass.is_some());
    let judged = tests.into_iter().map(|Troubled { failure, pass }| {
        let flaky = pass.is_some();
        let mut counted = pass.filter(|_| !flaky_tests_fail).unwrap_or(failure);
        counted.finished.flaky = flaky;
        if !has_run_failed {
            counted.finished.verdict = Verdict::Passed;
        }
        counted
    });
    judged.collect()
}

/// What `cargo nextest --version` prints.
fn installed_version() -> Result<String> {
    let output = logged(launch::cargo().args(["nextest", "--version"])).output().ok();
    let output = output.filter(|output| output.status.success());
    let output =
        output.context("cargo-nextest is not installed; run `cargo install --locked cargo-nextest`")?;
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// A version that cannot be read passes.
fn require_recent(printed: &str) -> Result<()> {
    match printed.split_whitespace().find_map(|word| Version::parse(word).ok()) {
        Some(version) if version < OLDEST => {
            bail!("cargo-nextest {version} is too old: {OLDEST} or later is needed")
        }
        _ => Ok(()),
    }
}

/// Unless the user says otherwise, a failure must not stop the other tests.
fn decides_when_to_stop(arguments: &[String]) -> bool {
    let flags = ["--fail-fast", "--ff", "--no-fail-fast", "--nff", "--max-fail", "--no-run"];
    arguments.iter().filter_map(|word| word.split('=').next()).any(|name| flags.contains(&name))
}

impl CargoOptions {
    /// Moves the options that we too must know, to find the workspace and its tools, out of nextest's
    /// arguments.
    pub fn take_from_nextest(&mut self, arguments: &mut Vec<String>) {
        let mut words = std::mem::take(arguments).into_iter();
        while let Some(word) = words.next() {
            let (name, attached) =
                word.split_once('=').map_or((&*word, None), |(name, value)| (name, Some(value)));
            let mut value = || attached.map(String::from).or_else(|| words.next());
            match name {
                "--manifest-path" | "-m" => self.manifest_path = value().map(PathBuf::from),
                _ if word.starts_with("-m") => {
                    self.manifest_path = word.strip_prefix("-m").map(PathBuf::from)
                }
                "--target-dir" => self.target_dir = value().map(PathBuf::from),
                "--config" => self.config.extend(value()),
                "--no-cfg-coverage" => self.no_cfg_coverage = true,
                "--no-cfg-coverage-nightly" => self.no_cfg_coverage_nightly = true,
                "--" => arguments.extend([word].into_iter().chain(words.by_ref())),
                _ => arguments.push(word),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(line: &str) -> Vec<String> {
        line.split(' ').map(String::from).collect()
    }

    #[test]
    fn options_that_locate_the_workspace_are_taken_out() {
        let mut arguments =
            words("-E all() --manifest-path a/Cargo.toml --config=x=1 --retries 2 -- --config y");
        let mut options = CargoOptions::default();
        options.take_from_nextest(&mut arguments);
        assert_eq!(arguments, words("-E all() --retries 2 -- --config y"));
        assert_eq!(options.manifest_path, Some("a/Cargo.toml".into()));
        assert_eq!(options.config, ["x=1"]);
        for spelling in ["-m b/Cargo.toml", "-m=b/Cargo.toml", "-mb/Cargo.toml"] {
            let (mut options, mut arguments) = (CargoOptions::default(), words(spelling));
            options.take_from_nextest(&mut arguments);
            assert_eq!((options.manifest_path, arguments), (Some("b/Cargo.toml".into()), Vec::new()));
        }
    }

    #[test]
    fn an_old_nextest_is_refused_by_name() {
        let error = require_recent("cargo-nextest 0.9.99 (abc 2025-06-01)").unwrap_err();
        assert_eq!(error.to_string(), "cargo-nextest 0.9.99 is too old: 0.9.123 or later is needed");
        assert!(require_recent("cargo-nextest 0.9.123\nrelease: 0.9.123").is_ok());
    }

    #[test]
    fn the_users_choice_of_when_to_stop_is_noticed() {
        assert!(decides_when_to_stop(&words("--retries 2 --max-fail=3")));
        assert!(!decides_when_to_stop(&words("--retries 2")));
    }
}
