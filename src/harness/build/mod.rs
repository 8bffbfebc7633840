//! Builds the workspace with instrumentation, and learns how cargo would run its tests.
//!
//! We run `cargo test` with our shim as the runner. So cargo builds the tests, and then "runs" each test executable by
//! calling the shim, which only reports the command to us. The tests are really run later, by `harness::run`.

mod backdated;
mod build_script;
mod build_time;
pub mod cargo_command;
pub mod cargo_messages;
pub mod inputs;
pub mod instrumented_build;
mod members;
mod missing_programs;
pub mod programs;
mod seeding;
pub mod test_suite;

use std::io::{self, BufReader};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::thread;

use anyhow::{Context, Result, bail, ensure};

use super::invocation::Invocation;
use super::options::{BuildSelection, RunOptions};
use super::process::failure::BuildFailed;
use super::process::supervisor::{Supervisor, lock};
use super::progress;
use super::rustc::alterations::load_rejections;
use super::shim::links;
use super::shim::server::{ShimConnection, ShimReply, ShimServer};
use super::shim::settings::ShimSettings;
use super::toolchain::Toolchain;
use super::workspace::Workspace;
use crate::source::{FileAlterations, RejectedAlteration};
use cargo_command::{BuildMode, InstrumentedCargo};
use cargo_messages::CargoMessages;
use instrumented_build::InstrumentedBuild;
use test_suite::{TestSuite, TestTarget, TestTargetKind};

/// Builds what `cargo test` would build. The caller must have locked the workspace.
pub fn build(
    workspace: &Workspace,
    toolchain: &Toolchain,
    selection: &BuildSelection,
    run: &RunOptions,
) -> Result<InstrumentedBuild> {
    build_tests(workspace, toolchain, selection, run, BuildMode::Instrumented)
}

/// A build whose members were compiled with alterations.
pub struct AlteredBuild {
    pub build: InstrumentedBuild,
    /// The alterations that are missing from at least one of its crates.
    pub rejected: Vec<RejectedAlteration>,
}

/// Builds the same as [`build`], which must have run before, but with alterations in place of instrumentation.
pub fn build_altered(
    workspace: &Workspace,
    toolchain: &Toolchain,
    selection: &BuildSelection,
    run: &RunOptions,
    files: &[FileAlterations],
) -> Result<AlteredBuild> {
    let build = build_tests(workspace, toolchain, selection, run, BuildMode::Altered(files))?;
    let mut rejected = Vec::new();
    for unit in &build.units {
        rejected.extend(load_rejections(unit)?);
    }
    Ok(AlteredBuild { build, rejected })
}

fn build_tests(
    workspace: &Workspace,
    toolchain: &Toolchain,
    selection: &BuildSelection,
    run: &RunOptions,
    mode: BuildMode,
) -> Result<InstrumentedBuild> {
    let mut subcommand = vec!["test"];
    if selection.doc {
        subcommand.push("--doc");
    }
    // Cargo gets the filter too, because a filter narrows the targets that cargo builds.
    if let Some(filter) = &run.filter {
        subcommand.push(filter);
    }
    let mut messages = CargoMessages::default();
    let cargo_run = run_cargo(&subcommand, workspace, toolchain, selection, mode, &mut messages)?;
    if !selection.doc {
        build_missing_programs(workspace, toolchain, &cargo_run.settings, selection, mode, &mut messages)?;
    }

    // With a filter and no chosen target, `cargo test` skips all doctests.
    let skipped_doctests = if run.filter.is_some() && !selection.chooses_targets() {
        doctest_targets(workspace, selection, &messages)
    } else {
        Vec::new()
    };
    let build = assemble_build(workspace, selection, cargo_run, messages)?;
    Ok(InstrumentedBuild { skipped_doctests, ..build })
}

/// Builds what `cargo build` would build. The caller must have locked the workspace.
pub fn build_without_tests(
    workspace: &Workspace,
    toolchain: &Toolchain,
    selection: &BuildSelection,
) -> Result<InstrumentedBuild> {
    let mut messages = CargoMessages::default();
    let cargo_run =
        run_cargo(&["build"], workspace, toolchain, selection, BuildMode::Instrumented, &mut messages)?;
    assemble_build(workspace, selection, cargo_run, messages)
}

/// What one successful call of cargo leaves behind, apart from its messages.
struct CargoRun {
    settings: ShimSettings,
    /// The commands with which cargo would have run test executables and rustdoc.
    test_commands: Vec<Invocation>,
}

/// Runs an instrumented cargo subcommand, and adds what cargo reports to `messages`.
fn run_cargo(
    subcommand: &[&str],
    workspace: &Workspace,
    toolchain: &Toolchain,
    selection: &BuildSelection,
    mode: BuildMode,
    messages: &mut CargoMessages,
) -> Result<CargoRun> {
    let supervisor = Supervisor::start()?;
    let server = ShimServer::open()?;
    let InstrumentedCargo { mut command, settings, our_variables } =
        InstrumentedCargo::new(subcommand, workspace, toolchain, &server, mode)?;
    selection.pass_to(&mut command);
    command.args(["--message-format", cargo_messages::MESSAGE_FORMAT]);
    command.args(["--color", cargo_command::color_choice()]);
    if workspace.options.quiet {
        command.arg("--quiet");
    }
    for _ in 0..workspace.options.verbose {
        command.arg("--verbose");
    }

    let test_commands = Mutex::new(Vec::new());
    server.serve(
        |mut invocation: Invocation, mut shim: ShimConnection| {
            invocation.restore_variables(&our_variables);
            lock(&test_commands).push(invocation);
            shim.reply(&ShimReply::Exit(0));
            Ok(())
        },
        || run_and_read_messages(command, &supervisor, workspace, messages),
    )?;
    let test_commands = std::mem::take(&mut *lock(&test_commands));
    Ok(CargoRun { settings, test_commands })
}

fn run_and_read_messages(
    mut command: Command,
    supervisor: &Supervisor,
    workspace: &Workspace,
    messages: &mut CargoMessages,
) -> Result<()> {
    command.stderr(Stdio::piped());
    let mut cargo = supervisor.spawn(command, None)?;
    let stdout = cargo.child.stdout.take().context("cannot read cargo's standard output")?;
    let stderr = cargo.child.stderr.take().context("cannot read cargo's standard error")?;
    thread::scope(|scope| {
        scope.spawn(|| cargo_messages::forward_status_lines(stderr));
        let mut stdout = BufReader::new(stdout);
        messages.read(&mut stdout, workspace);
        io::copy(&mut stdout, &mut io::stderr())?;
        if !cargo.wait()?.status.success() {
            ensure!(messages.build_succeeded.is_some(), "cargo could not start the build");
            bail!(BuildFailed);
        }
        Ok(())
    })
}

/// Builds the programs that tests may start although `cargo test` does not build them. `cargo test` would succeed even
/// if those programs did not compile, so here that only gives a note.
fn build_missing_programs(
    workspace: &Workspace,
    toolchain: &Toolchain,
    settings: &ShimSettings,
    selection: &BuildSelection,
    mode: BuildMode,
    messages: &mut CargoMessages,
) -> Result<()> {
    for programs in
        missing_programs::selections_to_build(workspace, settings, selection, &messages.artifacts)?
    {
        if run_cargo(&["build"], workspace, toolchain, &programs, mode, messages).is_err() {
            Supervisor::check_interrupt()?;
            progress::print_note(&format!(
                "cannot build {}; a test that starts this program may find an old copy, or none",
                programs.bin.join(" or ")
            ));
        }
    }
    Ok(())
}

/// Returns a doctest target for each library of the selected packages that was built.
fn doctest_targets(
    workspace: &Workspace,
    selection: &BuildSelection,
    messages: &CargoMessages,
) -> Vec<TestTarget> {
    let mut targets = Vec::new();
    for artifact in &messages.artifacts {
        if artifact.target.doctest
            && let Some(member) = workspace.member(&artifact.package_id)
            && member.is_selected_by(selection)
        {
            targets.push(TestTarget {
                package: member.name.clone(),
                name: artifact.target.name.clone(),
                kind: TestTargetKind::Doctests,
            });
        }
    }
    targets
}

fn assemble_build(
    workspace: &Workspace,
    selection: &BuildSelection,
    CargoRun { settings, test_commands }: CargoRun,
    messages: CargoMessages,
) -> Result<InstrumentedBuild> {
    let mut doctest_libraries = Vec::new();
    for command in &test_commands {
        if links::is_rustdoc_shim(&command.program) {
            doctest_libraries.extend(command.compiler_arguments().extern_libraries());
        }
    }
    let mut build = InstrumentedBuild::new(workspace, &settings, messages, &doctest_libraries, |member| {
        member.is_selected_by(selection)
    })?;
    for command in test_commands {
        let suite = if links::is_rustdoc_shim(&command.program) {
            TestSuite::for_doctests(command, &settings)?
        } else {
            TestSuite::for_executable(build.target_of(&command), command)
        };
        build.suites.push(suite);
    }
    Ok(build)
}
