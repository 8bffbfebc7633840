//! What the shims need to know, in a file beside them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use object::{Object, ReadCache};
use serde::{Deserialize, Serialize};

use super::links::{KEEPER, RUSTC, RUSTDOC, is_rustdoc, link};
use crate::disk::{create_folder, remove_folder, replace_derived_file, stamp_of};
use crate::harness::project::cache_tag;
use crate::harness::project::workspace::{Member, Workspace};
use crate::source::Project;

const SETTINGS: &str = "settings.json";
/// A profile's folder lies this deep in the target folder at most, as in `x86_64-unknown-linux-gnu/debug`.
const PROFILE_DEPTH: usize = 2;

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
        cache_tag::create_tagged(folder).with_context(|| format!("cannot write to {}", folder.display()))?;
        settings.discard_outdated_build()?;
        if !settings.records.read_dir().is_ok_and(|mut records| records.next().is_some()) {
            settings.discard_members_fingerprints(&settings.target_dir, PROFILE_DEPTH)?;
            create_folder(&settings.records)?;
        }
        for name in [RUSTC, RUSTDOC, KEEPER] {
            link(&folder.join(name))?;
        }
        replace_derived_file(&folder.join(SETTINGS), &serde_json::to_vec(&settings)?)?;
        Ok(settings)
    }

    /// Cargo cannot see what the wrapper adds, so it would not rebuild when that changes.
    fn discard_outdated_build(&self) -> Result<()> {
        let members: Vec<&Path> = self.members.iter().map(|member| member.folder.as_path()).collect();
        let inputs = (wrapper_revision()?, &self.runtime_dir, &self.target_dir, &self.cfgs, members);
        let stamp = serde_json::to_string(&inputs)?;
        if cache_tag::stamp_in(&self.target_dir).as_ref() == Some(&stamp) {
            return Ok(());
        }
        remove_folder(&self.target_dir)?;
        create_folder(&self.target_dir)?;
        cache_tag::write_stamp(&self.target_dir, &stamp)
            .with_context(|| format!("cannot write to {}", self.target_dir.display()))
    }

    /// Makes cargo compile the members again, in each profile's folder below `folder`. A CI cache may keep their
    /// builds and drop our records of them, which only the wrapper can write.
    fn discard_members_fingerprints(&self, folder: &Path, depth: usize) -> Result<()> {
        for entry in folder.join(".fingerprint").read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name();
            let package =
                name.to_str().and_then(|name| name.rsplit_once('-')).map(|(package, _hash)| package);
            if self.members.iter().any(|member| Some(member.name.as_str()) == package) {
                remove_folder(&entry.path())?;
            }
        }
        // In cargo's newer layout, all that belongs to a package is in one folder.
        for member in &self.members {
            remove_folder(&folder.join("build").join(&member.name))?;
        }
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            if depth > 0 && entry.path().is_dir() {
                self.discard_members_fingerprints(&entry.path(), depth - 1)?;
            }
        }
        Ok(())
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

/// Differs between any two builds of this program, since any of them may compile or record differently.
fn wrapper_revision() -> Result<Vec<u8>> {
    let executable = std::env::current_exe().context("cannot find our own executable")?;
    revision_of(&executable).with_context(|| format!("cannot read {}", executable.display()))
}

/// The linker's build id is a digest of the content, so it stays the same when CI installs the same release again.
/// A file without one is known by its length and time.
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
