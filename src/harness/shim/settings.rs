//! What the shims need to know, in a file beside them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::links::{KEEPER, RUSTC, RUSTDOC, is_rustdoc, link};
use crate::disk::{create_folder, remove_folder, replace_derived_file};
use crate::harness::project::workspace::{Member, Workspace};
use crate::source::Project;

const SETTINGS: &str = "settings.json";

/// Raised whenever the wrapper starts to compile or to record differently.
const WRAPPER_REVISION: u32 = 9;

/// What the shims need of the user's toolchain.
pub struct Tools {
    pub runtime_dir: PathBuf,
    pub is_nightly: bool,
    pub rustc_wrapper: Option<PathBuf>,
    pub rustdoc: PathBuf,
}

/// An instrumented build's folders, and what its shims need to know.
#[derive(Serialize, Deserialize)]
pub struct Settings {
    pub project: Project,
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
    pub runner: Option<PathBuf>,
    /// Holds the shims. Their paths never change, or cargo would probe the compiler on each run.
    folder: PathBuf,
}

impl Settings {
    /// Sets `folder` up for an instrumented build.
    pub fn install(
        folder: &Path,
        workspace: &Workspace,
        tools: Tools,
        runner: Option<&Path>,
    ) -> Result<Self> {
        let settings = Self {
            project: workspace.project(),
            members: workspace.members.clone(),
            target_dir: folder.join("target"),
            records: folder.join("target/units"),
            runtime_dir: tools.runtime_dir,
            cfgs: workspace.options.coverage_cfgs(tools.is_nightly),
            rustc_wrapper: tools.rustc_wrapper,
            rustdoc: tools.rustdoc,
            runner: runner.map(Path::to_owned),
            folder: folder.to_owned(),
        };
        settings.discard_outdated_build()?;
        for name in [RUSTC, RUSTDOC, KEEPER] {
            link(&folder.join(name))?;
        }
        replace_derived_file(&folder.join(SETTINGS), &serde_json::to_vec(&settings)?)?;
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
        replace_derived_file(&path, &stamp)
    }

    /// The variables that make cargo call the shims.
    pub fn variables(&self) -> [(&'static str, PathBuf); 2] {
        [("RUSTC_WRAPPER", self.folder.join(RUSTC)), ("RUSTDOC", self.folder.join(RUSTDOC))]
    }

    /// The settings of `program`, if it is one of our shims.
    pub fn of_shim(program: &Path) -> Option<Self> {
        (program.ends_with(RUSTC) || is_rustdoc(program)).then(|| Self::beside(program).ok())?
    }

    pub fn beside(shim: &Path) -> Result<Self> {
        Self::load(shim.parent().unwrap_or(shim))
    }

    pub fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(SETTINGS);
        let load = || anyhow::Ok(serde_json::from_slice(&fs::read(&path)?)?);
        load().with_context(|| format!("cannot read {}", path.display()))
    }
}
