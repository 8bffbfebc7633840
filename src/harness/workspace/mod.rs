//! The user's cargo workspace, and our own folder inside its target folder.

pub mod cache_tag;
pub mod member;
pub mod target_label;

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, bail};
use cargo_metadata::{Metadata, PackageId};
use xxhash_rust::xxh3::xxh3_64;

use super::files::FileIdentity;
use super::options::CargoOptions;
use super::process::launch::{self, logged};
use crate::disk::{PortablePath, remove_folder};
use crate::source::WorkspaceFolders;
use member::WorkspaceMember;

/// The folder, inside our own, for builds under `show-env`.
const EXTERNAL_FOLDER: &str = "external";

/// The cargo workspace that a command is about.
#[derive(Clone, Debug)]
pub struct Workspace {
    pub root: PathBuf,
    pub members: Vec<WorkspaceMember>,
    /// The user's target folder, in which plain cargo builds.
    pub target_dir: PathBuf,
    /// The folder for all our files about this workspace. It may not exist yet.
    pub state_dir: PathBuf,
    pub options: CargoOptions,
}

impl Workspace {
    /// Asks cargo for the workspace that `options` and the current folder choose.
    pub fn locate(options: &CargoOptions) -> Result<Self> {
        let metadata = read_metadata(options)?;
        let target_dir = match &options.target_dir {
            Some(folder) => {
                std::path::absolute(folder).context("the value of --target-dir is not a valid path")?
            }
            None => users_target_dir(metadata.target_directory.as_std_path()).to_owned(),
        };
        let members =
            metadata.packages.iter().map(|package| WorkspaceMember::new(package, &metadata)).collect();
        // `--manifest-path` may lead through a symbolic link, but the compiler names files by their real folder.
        let root =
            metadata.workspace_root.as_std_path().real_path().context("cannot find the workspace's root")?;
        let state_dir = state_dir(&root, &target_dir);
        Ok(Self { root, members, target_dir, state_dir, options: options.clone() })
    }

    /// Creates our folder, and keeps other runs out of it until the returned file is dropped.
    pub fn lock(&self) -> Result<File> {
        self.wait_for_lock().with_context(|| format!("cannot write to {}", self.state_dir.display()))
    }

    fn wait_for_lock(&self) -> io::Result<File> {
        let path = self.state_dir.join("lock");
        loop {
            // Cargo tags a target folder only if cargo itself creates the folder.
            if !self.target_dir.exists() {
                cache_tag::create_tagged_folder(&self.target_dir)?;
            }
            cache_tag::create_tagged_folder(&self.state_dir)?;
            let file = File::options().read(true).write(true).create(true).truncate(false).open(&path)?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    eprintln!("{:>12} waiting for another `cargo pathcov` in this workspace", "Blocking");
                    file.lock()?;
                }
                // Like cargo, we go on without a lock if the file system has no locks.
                Err(TryLockError::Error(error)) if error.kind() == ErrorKind::Unsupported => {}
                Err(TryLockError::Error(error)) => return Err(error),
            }
            // The command that we waited for may have been `clean`, which deletes the lock file. Then we start again.
            if FileIdentity::from_path(&path) == Some(FileIdentity::from_open_file(&file)?) {
                return Ok(file);
            }
        }
    }

    /// Removes all our files. This takes the lock, so the caller must not have taken it.
    pub fn clean(&self) -> Result<()> {
        if !self.state_dir.exists() {
            return Ok(());
        }
        let lock = self.lock()?;
        let removed = remove_folder(&self.state_dir);
        // Some file systems delete the lock's file only when it is closed, and its folder was not empty until then.
        drop(lock);
        removed.or_else(|error| std::fs::remove_dir(&self.state_dir).map_err(|_| error))
    }

    pub fn project(&self) -> WorkspaceFolders {
        WorkspaceFolders { root: self.root.clone(), target_dir: self.target_dir.clone() }
    }

    pub fn member(&self, id: &PackageId) -> Option<&WorkspaceMember> {
        self.members.iter().find(|member| member.id == *id)
    }

    /// Returns the folder for the builds and the traces that are made under `show-env`.
    pub fn external_dir(&self) -> PathBuf {
        self.state_dir.join(EXTERNAL_FOLDER)
    }
}

fn read_metadata(options: &CargoOptions) -> Result<Metadata> {
    let mut command = launch::cargo();
    command.args(["metadata", "--no-deps", "--format-version=1", "--color=never"]).stdin(Stdio::null());
    options.pass_to(&mut command);
    let output = logged(&mut command).output().context("cannot run cargo")?;
    if !output.status.success() {
        let message = String::from_utf8_lossy(&output.stderr);
        bail!("{}", message.trim().trim_start_matches("error: "));
    }
    serde_json::from_slice(&output.stdout).context("cannot read cargo's metadata")
}

/// Returns our folder. Any target folder but the usual `ROOT/target` may serve several workspaces, so there the name
/// of our folder includes a hash of the workspace's root.
fn state_dir(root: &Path, target_dir: &Path) -> PathBuf {
    let parent = target_dir.parent().and_then(|folder| folder.real_path().ok());
    if parent.as_deref() == Some(root) && target_dir.ends_with("target") && !target_dir.is_symlink() {
        target_dir.join("pathcov")
    } else {
        target_dir.join(format!("pathcov-{:016x}", xxh3_64(root.as_os_str().as_encoded_bytes())))
    }
}

/// Returns the user's target folder, given the one that cargo reports. The two differ under the variables of
/// `show-env`, where cargo reports `TARGET/pathcov/external/target`.
fn users_target_dir(reported: &Path) -> &Path {
    const DEPTH_IN_USERS_TARGET_DIR: usize = 3;
    let is_ours = reported.ends_with(Path::new(EXTERNAL_FOLDER).join("target"))
        && cache_tag::read_stamp(reported).is_some();
    if !is_ours {
        return reported;
    }
    reported.ancestors().nth(DEPTH_IN_USERS_TARGET_DIR).unwrap_or(reported)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workspaces_that_share_a_target_folder_are_kept_apart() {
        let one = std::env::temp_dir().real_path().unwrap();
        let shared = &one.join("target");
        assert_eq!(state_dir(&one, shared), shared.join("pathcov"));
        assert_ne!(state_dir(Path::new("/two"), shared), shared.join("pathcov"));
        assert_ne!(state_dir(Path::new("/two"), shared), state_dir(Path::new("/three"), shared));
    }
}
