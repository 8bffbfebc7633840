//! The links to this executable that cargo and rustdoc call, and what each does when called.
//!
//! A shim knows its role from its file name and its settings from a file beside it. Nothing is kept
//! in the environment, so a `cargo pathcov` that a test starts is never mistaken for a shim.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::toolchain::Toolchain;
use super::workspace::{Member, Workspace, create_folder, remove_folder};
use super::{external, switchboard, wrapper};
use crate::runtime;

const RUSTC: &str = "pathcov-rustc";
const RUSTDOC: &str = "pathcov-rustdoc";
pub(super) const RUNNER: &str = "pathcov-runner";
pub(super) const KEEPER: &str = "pathcov-keeper";
const SETTINGS: &str = "settings.json";

/// Raised whenever the wrapper starts to compile or to record differently.
const WRAPPER_REVISION: u32 = 4;

/// If this process was started as a shim, plays that role and returns its exit code.
pub fn run_as_shim() -> Option<ExitCode> {
    let mut words = env::args_os();
    let shim = PathBuf::from(words.next()?);
    let arguments = words.collect();
    let result = match shim.file_name()?.to_str()? {
        RUSTC => Settings::beside(&shim).and_then(|settings| wrapper::compile(&settings, arguments)),
        RUSTDOC => rustdoc(&shim, arguments),
        RUNNER => switchboard::call(&shim, arguments),
        KEEPER => external::keeper_command(&shim, arguments).and_then(exec),
        _ => return None,
    };
    Some(result.unwrap_or_else(|error| {
        eprintln!("error: {}: {error:#}", shim.display());
        ExitCode::FAILURE
    }))
}

fn rustdoc(shim: &Path, arguments: Vec<OsString>) -> Result<ExitCode> {
    let settings = Settings::beside(shim)?;
    let mut command = Command::new(&settings.rustdoc);
    // Rustdoc runs procedural macros. The keeper turns tracing on again for the doctests.
    command.env(runtime::TRACE_DIR_VARIABLE, runtime::NO_TRACE_DIR);
    if !arguments.iter().any(|word| word == "--test") {
        command.args(arguments);
    } else if let Some(runner) = &settings.runner {
        return switchboard::call(runner, [shim.into()].into_iter().chain(arguments).collect());
    } else {
        command.args(external::rustdoc_arguments(&settings, shim, &arguments).words());
    }
    exec(command)
}

/// Replaces this process, and so returns only an error.
pub(super) fn exec(mut command: Command) -> Result<ExitCode> {
    Err(command.exec()).with_context(|| format!("cannot run {}", command.get_program().display()))
}

pub(super) fn is_rustdoc(program: &Path) -> bool {
    program.ends_with(RUSTDOC)
}

/// Makes `path` a link to this executable, in one step, as a build may be using it.
pub(super) fn link(path: &Path) -> Result<()> {
    let executable = env::current_exe().context("cannot find our own executable")?;
    let link = tempfile::Builder::new()
        .make_in(path.parent().unwrap_or(path), |name| std::os::unix::fs::symlink(&executable, name))
        .and_then(|link| Ok(link.persist(path)?));
    link.with_context(|| format!("cannot create {}", path.display()))
}

/// An instrumented build's folders, and what its shims need to know.
#[derive(Serialize, Deserialize)]
pub(super) struct Settings {
    pub members: Vec<Member>,
    /// The target folder that cargo is given.
    pub target_dir: PathBuf,
    /// Where the wrapper records the units.
    pub records: PathBuf,
    pub runtime_dir: PathBuf,
    /// Set in each compilation of a member.
    pub cfgs: Vec<String>,
    /// The user's own wrapper, which ours calls.
    pub rustc_wrapper: Option<PathBuf>,
    pub rustdoc: PathBuf,
    /// The runner shim of the run in progress. There is none under `show-env`.
    runner: Option<PathBuf>,
    /// Holds the shims. Their paths never change, or cargo would probe the compiler on each run.
    folder: PathBuf,
}

impl Settings {
    /// Sets `folder` up for an instrumented build.
    pub fn install(
        folder: &Path,
        workspace: &Workspace,
        toolchain: &Toolchain,
        runner: Option<&Path>,
    ) -> Result<Self> {
        let settings = Self {
            members: workspace.members.clone(),
            target_dir: folder.join("target"),
            records: folder.join("target/units"),
            runtime_dir: toolchain.cache_dir.clone(),
            cfgs: workspace.options.coverage_cfgs(toolchain.is_nightly()),
            rustc_wrapper: toolchain.tools.rustc_wrapper(),
            rustdoc: toolchain.tools.rustdoc(),
            runner: runner.map(Path::to_owned),
            folder: folder.to_owned(),
        };
        settings.discard_outdated_build()?;
        for name in [RUSTC, RUSTDOC, KEEPER] {
            link(&folder.join(name))?;
        }
        write_atomically(&folder.join(SETTINGS), &serde_json::to_vec(&settings)?)?;
        Ok(settings)
    }

    /// Cargo cannot see what the wrapper adds, so it would not rebuild when that changes.
    fn discard_outdated_build(&self) -> Result<()> {
        let members: Vec<&Path> = self.members.iter().map(|member| member.folder.as_path()).collect();
        let inputs = (
            env!("CARGO_PKG_VERSION"),
            WRAPPER_REVISION,
            &self.runtime_dir,
            &self.target_dir,
            &self.cfgs,
            members,
        );
        let stamp = serde_json::to_vec(&inputs)?;
        let path = self.target_dir.join("stamp.json");
        if fs::read(&path).is_ok_and(|old| old == stamp) {
            return Ok(());
        }
        remove_folder(&self.target_dir)?;
        create_folder(&self.records)?;
        write_atomically(&path, &stamp)
    }

    /// The variables that make cargo call the shims.
    pub fn variables(&self) -> [(&'static str, PathBuf); 2] {
        [("RUSTC_WRAPPER", self.folder.join(RUSTC)), ("RUSTDOC", self.folder.join(RUSTDOC))]
    }

    /// The settings of `program`, if it is one of our shims.
    pub fn of_shim(program: &Path) -> Option<Self> {
        (program.ends_with(RUSTC) || is_rustdoc(program)).then(|| Self::beside(program).ok())?
    }

    fn beside(shim: &Path) -> Result<Self> {
        Self::load(shim.parent().unwrap_or(shim))
    }

    pub fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(SETTINGS);
        let load = || anyhow::Ok(serde_json::from_slice(&fs::read(&path)?)?);
        load().with_context(|| format!("cannot read {}", path.display()))
    }
}

fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
        file.write_all(bytes)?;
        anyhow::Ok(file.persist(path)?)
    };
    write().map(drop).with_context(|| format!("cannot write {}", path.display()))
}
