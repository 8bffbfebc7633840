//! Builds and runs a program of one file, for the self-check. The build takes the same steps that the compiler wrapper
//! takes for a binary of the workspace.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::overlay::MeasuredCompilation;
use super::settings::ShimSettings;
use super::unhook::remove_needless_hooks;
use crate::disk::{PortablePath, create_folder};
use crate::harness::command_output::output_of;
use crate::harness::options::CargoOptions;
use crate::harness::process::supervisor::Supervisor;
use crate::harness::rustc::arguments::CompilerArguments;
use crate::harness::rustc::unit::CompilationUnit;
use crate::harness::toolchain::Toolchain;
use crate::harness::workspace::Workspace;
use crate::runtime;

const CRATE_NAME: &str = "sample";

/// Chooses the steps that only some builds take.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SampleBuildOptions {
    pub is_optimized: bool,
    /// The crate is compiled a second time, with probes where rustc counts too little.
    pub has_probes: bool,
}

/// A small program that has been compiled and run. Its files are deleted when this value is dropped.
pub struct SampleProgram {
    pub unit: CompilationUnit,
    /// The folder that contains the program's traces.
    pub traces: PathBuf,
    _folder: TempDir,
}

impl SampleProgram {
    pub fn build_and_run(
        toolchain: &Toolchain,
        source: &str,
        options: SampleBuildOptions,
    ) -> Result<SampleProgram> {
        // With a supervisor, Ctrl-C becomes an error, so the temporary files are removed.
        let _supervisor = Supervisor::start()?;
        let folder = toolchain.temporary_folder()?;
        let root = folder.path().real_path()?;
        let binary = root.join(CRATE_NAME).with_extension(std::env::consts::EXE_EXTENSION);
        let traces = root.join("traces");
        let unit = CompilationUnit {
            package: CRATE_NAME.into(),
            crate_name: CRATE_NAME.into(),
            is_test: false,
            root_source: binary.with_extension("rs"),
            cwd: root,
            mir: Some(binary.with_extension("mir")),
            binary: Some(binary.clone()),
            features: Vec::new(),
            remaps: Vec::new(),
            selected: true,
            is_optimized: options.is_optimized,
            library_names: BTreeSet::new(),
        };
        fs::write(&unit.root_source, source)
            .with_context(|| format!("cannot write {}", unit.root_source.display()))?;
        create_folder(&traces)?;

        let arguments = compiler_arguments(toolchain, &unit)?;
        if options.has_probes {
            compile_with_probes(toolchain, &arguments, &unit)?;
        } else {
            output_of(&mut compiler_command(&arguments))?;
        }
        remove_needless_hooks(&binary, |crate_name| crate_name == CRATE_NAME.as_bytes())?;
        output_of(Command::new(&binary).env(runtime::TRACE_DIR_VARIABLE, &traces))?;
        Ok(SampleProgram { unit, traces, _folder: folder })
    }
}

/// Returns the command line that compiles `unit` with instrumentation. It begins with the compiler.
fn compiler_arguments(toolchain: &Toolchain, unit: &CompilationUnit) -> Result<CompilerArguments> {
    let mut rustc = toolchain.rustc()?;
    rustc.arg("--out-dir").arg(&unit.cwd).arg(&unit.root_source);
    rustc.args(["--edition=2024", "--emit=dep-info,link,mir", "--cap-lints=allow"]);
    if unit.is_optimized {
        rustc.arg("-Copt-level=3");
    }
    let mut arguments = CompilerArguments::new([]);
    for word in std::iter::once(rustc.get_program()).chain(rustc.get_args()) {
        arguments.push(word.to_str().with_context(|| format!("{} is not UTF-8", word.display()))?);
    }
    arguments.instrument(&toolchain.cache_dir);
    Ok(arguments)
}

fn compiler_command(arguments: &CompilerArguments) -> Command {
    let mut command = Command::new(&arguments.words()[0]);
    command.args(&arguments.words()[1..]);
    command
}

fn compile_with_probes(
    toolchain: &Toolchain,
    arguments: &CompilerArguments,
    unit: &CompilationUnit,
) -> Result<()> {
    let measured = MeasuredCompilation {
        arguments,
        command: &compiler_command,
        unit,
        build: unit.crate_build().context("the program has no MIR")?,
        outputs: Vec::from_iter(unit.binary.clone()),
        settings: &wrapper_settings(toolchain, &unit.cwd)?,
    };
    let status = measured.compile(compiler_command(arguments))?;
    Supervisor::check_interrupt()?;
    ensure!(status.success(), "the compiler failed ({status})");
    Ok(())
}

/// Returns the settings that the compiler wrapper would have in an empty workspace at `root`.
fn wrapper_settings(toolchain: &Toolchain, root: &Path) -> Result<ShimSettings> {
    let target_dir = root.join("target");
    let workspace = Workspace {
        root: root.to_owned(),
        members: Vec::new(),
        target_dir: target_dir.clone(),
        state_dir: target_dir.clone(),
        options: CargoOptions::default(),
    };
    ShimSettings::install(&target_dir, &workspace, toolchain.shim_tools(), None)
}
