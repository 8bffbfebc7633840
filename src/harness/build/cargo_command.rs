//! Prepares a call of cargo that builds with instrumentation.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anstream::{AutoStream, ColorChoice};
use anyhow::{Context, Result};

use super::{backdated, seeding};
use crate::harness::process::launch;
use crate::harness::process::platform::LONGEST_PROGRAM_PATH;
use crate::harness::progress::print_note;
use crate::harness::rustc::alterations::AlterationFolder;
use crate::harness::rustc::record::CompilationRecord;
use crate::harness::shim::server::ShimServer;
use crate::harness::shim::settings::{ShimSettings, ShimTools};
use crate::harness::toolchain::Toolchain;
use crate::harness::toolchain::cargo_config::variable_for_key;
use crate::harness::workspace::Workspace;
use crate::source::FileAlterations;

/// A cargo subcommand that builds in our target folder and calls our shims.
pub struct InstrumentedCargo {
    /// The command's standard output is a pipe.
    pub command: Command,
    pub settings: ShimSettings,
    /// The variables that we have set for cargo. Tests must not see these values.
    pub our_variables: BTreeMap<String, PathBuf>,
}

/// What the wrapper does to the workspace's members.
#[derive(Clone, Copy)]
pub enum BuildMode<'a> {
    Instrumented,
    /// They get these alterations, and no counters.
    Altered(&'a [FileAlterations]),
}

impl InstrumentedCargo {
    /// Sets up the build folder, and returns the command. Cargo's runner will report to `server`.
    pub fn new(
        subcommand: &[&str],
        workspace: &Workspace,
        toolchain: &Toolchain,
        server: &ShimServer,
        mode: BuildMode,
    ) -> Result<Self> {
        let runner = server.runner_shim();
        let settings = install_shims(workspace, toolchain, &runner, mode)?;

        let mut command = launch::cargo();
        command.args(subcommand).arg("--target-dir").arg(&settings.target_dir).stdout(Stdio::piped());
        workspace.options.pass_to(&mut command);
        if let Some(argument) = toolchain.compiler.tools.runner_override(&toolchain.host, &runner) {
            command.arg(argument);
        }

        let mut our_variables = BTreeMap::new();
        for (name, shim) in settings.shim_variables() {
            our_variables.insert(name.to_owned(), shim);
        }
        our_variables.insert(variable_for_key(&["target", &toolchain.host, "runner"]), runner);
        // The user may have a `build.build-dir` apart from the target folder. Instrumented files must not go there.
        our_variables.insert("CARGO_BUILD_BUILD_DIR".to_owned(), settings.target_dir.clone());
        // The user's `--config` takes precedence over that variable, and only a later `--config` can override it.
        if !workspace.options.config.is_empty() {
            let build_dir = settings.target_dir.to_str().context("the target folder's path is not UTF-8")?;
            command.arg(format!("--config=build.build-dir={}", toml::Value::from(build_dir)));
        }
        command.envs(&our_variables);
        Ok(Self { command, settings, our_variables })
    }
}

/// Returns the value of `--color` for a child process whose output we copy to our standard error.
pub fn color_choice() -> &'static str {
    if AutoStream::choice(&std::io::stderr()) == ColorChoice::Never { "never" } else { "always" }
}

/// Our programs lie deeper than those of `cargo test`, and the system's error for a long path is "file not found".
fn note_long_path(build_folder: &Path) {
    /// About what cargo adds for a build script, whose path is the longest.
    const ADDED_BY_CARGO: usize = 90;
    if build_folder.to_string_lossy().chars().count() + ADDED_BY_CARGO > LONGEST_PROGRAM_PATH {
        print_note(&format!(
            "the target folder's path is long, and a program's path may have only {LONGEST_PROGRAM_PATH} characters; \
             if a program cannot be linked or started, give a shorter `--target-dir`"
        ));
    }
}

fn install_shims(
    workspace: &Workspace,
    toolchain: &Toolchain,
    runner: &Path,
    mode: BuildMode,
) -> Result<ShimSettings> {
    let instrumented_folder = workspace.state_dir.join("build");
    let BuildMode::Altered(files) = mode else {
        note_long_path(&instrumented_folder);
        backdated::discard_build_if_backdated(&ShimSettings::target_dir_in(&instrumented_folder))?;
        return ShimSettings::install(&instrumented_folder, workspace, toolchain.shim_tools(), Some(runner));
    };

    let folder = workspace.state_dir.join("altered");
    backdated::discard_build_if_backdated(&ShimSettings::target_dir_in(&folder))?;
    let tools = ShimTools { is_altered: true, ..toolchain.shim_tools() };
    let settings = ShimSettings::install_with(&folder, workspace, tools, Some(runner), |target_dir| {
        // A run that was made on another machine has no instrumented build here.
        let Ok(instrumented) = ShimSettings::load(&instrumented_folder) else { return };
        let records = CompilationRecord::load_all(&instrumented.records).unwrap_or_default();
        seeding::copy_dependencies(&instrumented.target_dir, target_dir, &records);
    })?;
    AlterationFolder::new(&settings.target_dir).save(files)?;
    Ok(settings)
}
