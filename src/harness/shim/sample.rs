//! Builds a program of one file by the steps that the wrapper takes for a workspace's binary, and runs it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::overlay::Measured;
use super::settings::Settings;
use super::unhook::unhook;
use crate::disk::create_folder;
use crate::harness::build::toolchain::{Toolchain, output_of};
use crate::harness::process::supervisor::Supervisor;
use crate::harness::project::compiler_arguments::CompilerArguments;
use crate::harness::project::options::CargoOptions;
use crate::harness::project::unit::Unit;
use crate::harness::project::workspace::Workspace;
use crate::runtime;

const CRATE_NAME: &str = "probe";

/// The steps that only some builds take.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pipeline {
    pub is_optimized: bool,
    /// The crate is compiled again, with probes where rustc counts too little.
    pub has_probes: bool,
}

/// A small program that has been compiled and run. Its files last as long as this value.
pub struct Sample {
    pub unit: Unit,
    pub traces: PathBuf,
    _folder: TempDir,
}

impl Sample {
    pub fn build_and_run(toolchain: &Toolchain, source: &str, pipeline: Pipeline) -> Result<Sample> {
        let _supervisor = Supervisor::start()?;
        let folder = toolchain.temporary_folder()?;
        let root = folder.path().canonicalize()?;
        let (binary, traces) = (root.join(CRATE_NAME), root.join("traces"));
        let unit = Unit {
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
            is_optimized: pipeline.is_optimized,
            library_names: Default::default(),
        };
        fs::write(&unit.root_source, source)
            .with_context(|| format!("cannot write {}", unit.root_source.display()))?;
        create_folder(&traces)?;

        let arguments = compiler_arguments(toolchain, &unit)?;
        if pipeline.has_probes {
            compile_with_probes(toolchain, &arguments, &unit)?;
        } else {
            output_of(&mut command(&arguments))?;
        }
        unhook(&binary, |name| name == CRATE_NAME.as_bytes())?;
        output_of(Command::new(&binary).env(runtime::TRACE_DIR_VARIABLE, &traces))?;
        Ok(Sample { unit, traces, _folder: folder })
    }
}

/// They begin with the compiler.
fn compiler_arguments(toolchain: &Toolchain, unit: &Unit) -> Result<CompilerArguments> {
    let rustc = toolchain.rustc()?;
    let mut words = vec![rustc.get_program()];
    words.extend(rustc.get_args());
    words.extend(["--out-dir".as_ref(), unit.cwd.as_os_str(), unit.root_source.as_os_str()]);
    let mut arguments = CompilerArguments::new([]);
    for word in words {
        arguments.push(word.to_str().with_context(|| format!("{} is not UTF-8", word.display()))?);
    }
    for word in ["--edition=2024", "--emit=dep-info,link,mir", "--cap-lints=allow"] {
        arguments.push(word);
    }
    if unit.is_optimized {
        arguments.push("-Copt-level=3");
    }
    arguments.instrument(&toolchain.cache_dir);
    Ok(arguments)
}

fn command(arguments: &CompilerArguments) -> Command {
    let mut command = Command::new(&arguments.words()[0]);
    command.args(&arguments.words()[1..]);
    command
}

fn compile_with_probes(toolchain: &Toolchain, arguments: &CompilerArguments, unit: &Unit) -> Result<()> {
    let measured = Measured {
        arguments,
        command: &command,
        unit,
        build: unit.crate_build().context("the program has no MIR")?,
        outputs: Vec::from_iter(unit.binary.clone()),
        settings: &wrapper_settings(toolchain, &unit.cwd)?,
    };
    let status = measured.compile(command(arguments))?;
    Supervisor::check()?;
    ensure!(status.success(), "the compiler failed ({status})");
    Ok(())
}

fn wrapper_settings(toolchain: &Toolchain, root: &Path) -> Result<Settings> {
    let target_dir = root.join("target");
    let workspace = Workspace {
        root: root.to_owned(),
        members: Vec::new(),
        target_dir: target_dir.clone(),
        state_dir: target_dir.clone(),
        options: CargoOptions::default(),
    };
    Settings::install(&target_dir, &workspace, toolchain.for_shims(), None)
}
