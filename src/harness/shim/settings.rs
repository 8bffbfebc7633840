//! Sets up the folder of an instrumented build: the shims, a file with what they need to know, and the target folder.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use object::{Object, ReadCache};
use serde::{Deserialize, Serialize};

use super::links::ShimRole;
use crate::disk::{create_folder, remove_folder, replace_derived_file, stamp_of};
use crate::harness::files::entries_in;
use crate::harness::workspace::member::WorkspaceMember;
use crate::harness::workspace::{Workspace, cache_tag};
use crate::source::WorkspaceFolders;

const SETTINGS_FILE: &str = "settings.json";
/// A profile's folder is at most this deep in the target folder, as in `x86_64-unknown-linux-gnu/debug`.
const PROFILE_DEPTH: usize = 2;

/// What the shims need to know about the user's toolchain.
pub struct ShimTools {
    pub runtime_dir: PathBuf,
    pub is_nightly: bool,
    /// See [`ShimSettings::is_altered`].
    pub is_altered: bool,
    pub rustc_wrapper: Option<PathBuf>,
    pub rustdoc: PathBuf,
}

/// The folders of an instrumented build, and all else that its shims need to know.
#[derive(Serialize, Deserialize)]
pub struct ShimSettings {
    pub project: WorkspaceFolders,
    pub members: Vec<WorkspaceMember>,
    /// The instrumented target folder, in which cargo builds.
    pub target_dir: PathBuf,
    /// The folder in which the compiler wrapper saves a record of each compilation.
    pub records: PathBuf,
    /// The folder that contains the compiled runtime.
    pub runtime_dir: PathBuf,
    /// The `cfg` names to set in each compilation of a member.
    pub cfgs: Vec<String>,
    /// The user's own compiler wrapper, which our wrapper calls.
    pub rustc_wrapper: Option<PathBuf>,
    /// The user's own rustdoc.
    pub rustdoc: PathBuf,
    /// The runner shim of the run in progress. There is none under `show-env`.
    pub runner: Option<PathBuf>,
    /// The members are compiled with alterations, and not with instrumentation.
    pub is_altered: bool,
    /// The folder that contains the shims. It is the same in each run, because cargo queries the compiler again
    /// whenever the wrapper's path changes.
    folder: PathBuf,
}

impl ShimSettings {
    /// Sets up `folder` for an instrumented build, and returns the settings that its shims will read.
    pub fn install(
        folder: &Path,
        workspace: &Workspace,
        tools: ShimTools,
        runner: Option<&Path>,
    ) -> Result<Self> {
        Self::install_with(folder, workspace, tools, runner, |_| {})
    }

    /// Does the same as [`Self::install`], and calls `prepare_new_target_dir` if no member has been built there yet.
    pub fn install_with(
        folder: &Path,
        workspace: &Workspace,
        tools: ShimTools,
        runner: Option<&Path>,
        prepare_new_target_dir: impl FnOnce(&Path),
    ) -> Result<Self> {
        let target_dir = Self::target_dir_in(folder);
        let settings = Self {
            project: workspace.project(),
            members: workspace.members.clone(),
            records: target_dir.join("units"),
            target_dir,
            runtime_dir: tools.runtime_dir,
            cfgs: if tools.is_altered {
                Vec::new()
            } else {
                workspace.options.coverage_cfgs(tools.is_nightly)
            },
            is_altered: tools.is_altered,
            rustc_wrapper: tools.rustc_wrapper,
            rustdoc: tools.rustdoc,
            runner: runner.map(Path::to_owned),
            folder: folder.to_owned(),
        };
        cache_tag::create_tagged_folder(folder)
            .with_context(|| format!("cannot write to {}", folder.display()))?;
        settings.discard_outdated_build()?;

        // A CI cache may keep the builds of the members but drop our records of them. Only the wrapper can write those
        // records, so cargo has to compile the members again.
        let has_records = settings.records.read_dir().is_ok_and(|mut records| records.next().is_some());
        if !has_records {
            prepare_new_target_dir(&settings.target_dir);
            settings.force_rebuild_of_members(&settings.target_dir, PROFILE_DEPTH)?;
            create_folder(&settings.records)?;
        }

        for role in [ShimRole::CompilerWrapper, ShimRole::Rustdoc, ShimRole::DoctestRunner] {
            role.create_link_in(folder)?;
        }
        replace_derived_file(&folder.join(SETTINGS_FILE), &serde_json::to_vec(&settings)?)?;
        Ok(settings)
    }

    /// Returns the target folder that [`Self::install`] uses for `folder`.
    pub fn target_dir_in(folder: &Path) -> PathBuf {
        folder.join("target")
    }

    /// Returns the environment variables that make cargo call the shims.
    pub fn shim_variables(&self) -> [(&'static str, PathBuf); 2] {
        [
            ("RUSTC_WRAPPER", ShimRole::CompilerWrapper.path_in(&self.folder)),
            ("RUSTDOC", ShimRole::Rustdoc.path_in(&self.folder)),
        ]
    }

    /// Loads the settings that [`Self::install`] has written into `folder`.
    pub fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(SETTINGS_FILE);
        let cannot_read = || format!("cannot read {}", path.display());
        let bytes = fs::read(&path).with_context(cannot_read)?;
        serde_json::from_slice(&bytes).with_context(cannot_read)
    }

    pub fn load_for_shim(shim: &Path) -> Result<Self> {
        Self::load(shim.parent().unwrap_or(shim))
    }

    /// If `program` is our compiler wrapper or our rustdoc shim, returns its settings.
    pub fn load_if_shim(program: &Path) -> Option<Self> {
        match ShimRole::from_path(program)? {
            ShimRole::CompilerWrapper | ShimRole::Rustdoc => Self::load_for_shim(program).ok(),
            ShimRole::Runner | ShimRole::DoctestRunner => None,
        }
    }

    /// Empties the target folder if the wrapper would now compile differently. Cargo cannot see what the wrapper adds
    /// to a command line, so cargo would keep the old build.
    fn discard_outdated_build(&self) -> Result<()> {
        let member_folders: Vec<&Path> = self.members.iter().map(|member| member.folder.as_path()).collect();
        let inputs = (wrapper_revision()?, &self.runtime_dir, &self.target_dir, &self.cfgs, member_folders);
        let stamp = serde_json::to_string(&inputs)?;
        if cache_tag::read_stamp(&self.target_dir).as_ref() == Some(&stamp) {
            return Ok(());
        }
        remove_folder(&self.target_dir)?;
        create_folder(&self.target_dir)?;
        cache_tag::write_stamp(&self.target_dir, &stamp)
            .with_context(|| format!("cannot write to {}", self.target_dir.display()))
    }

    /// Removes cargo's fingerprints of the members from `folder`, and from each folder up to `depth` levels below.
    fn force_rebuild_of_members(&self, folder: &Path, depth: usize) -> Result<()> {
        for fingerprint in entries_in(&folder.join(".fingerprint")) {
            if let Some(name) = fingerprint.file_name().and_then(|name| name.to_str())
                && let Some((package, _hash)) = name.rsplit_once('-')
                && self.members.iter().any(|member| member.name == package)
            {
                remove_folder(&fingerprint)?;
            }
        }
        // In cargo's newer layout, the fingerprints are in one folder with all other files of the package.
        for member in &self.members {
            remove_folder(&folder.join("build").join(&member.name))?;
        }
        if depth > 0 {
            for subfolder in entries_in(folder).filter(|path| path.is_dir()) {
                self.force_rebuild_of_members(&subfolder, depth - 1)?;
            }
        }
        Ok(())
    }
}

/// Returns bytes that differ between any two builds of this program, since each build may compile or record
/// differently.
fn wrapper_revision() -> Result<Vec<u8>> {
    let executable =
        std::env::current_exe().context("cannot find the path of the cargo-pathcov executable")?;
    revision_of(&executable).with_context(|| format!("cannot read {}", executable.display()))
}

/// Returns the build id of `executable`, or else a digest of its length and its modification time. The linker's build
/// id is better, because it is a digest of the content, and so stays the same when CI installs the same release again.
fn revision_of(executable: &Path) -> Option<Vec<u8>> {
    let content = ReadCache::new(fs::File::open(executable).ok()?);
    if let Ok(file) = object::File::parse(&content)
        && let Ok(Some(build_id)) = file.build_id()
    {
        return Some(build_id.to_vec());
    }
    Some(stamp_of(executable)?.to_le_bytes().to_vec())
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_revision_differs_between_programs_with_or_without_a_build_id() {
        assert_eq!(wrapper_revision().unwrap(), wrapper_revision().unwrap());
        assert_ne!(wrapper_revision().unwrap(), revision_of(Path::new("/bin/sh")).unwrap());

        let script = tempfile::NamedTempFile::new().unwrap();
        let empty = revision_of(script.path()).unwrap();
        fs::write(&script, "exit").unwrap();
        assert_ne!(revision_of(script.path()).unwrap(), empty);
    }
}
