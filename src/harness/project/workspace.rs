//! The cargo workspace, and our own folder inside its target folder.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, bail};
use cargo_metadata::{Metadata, PackageId, Target};
use globset::Glob;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::cache_tag;
use super::options::{CargoOptions, Selection};
use super::unit::FileIdentity;
use crate::disk::remove_folder;
use crate::harness::process::launch::{self, logged};
use crate::harness::process::platform;
use crate::source::Project;

/// In our own folder, the one for builds under `show-env`.
pub const EXTERNAL_FOLDER: &str = "external";

/// A package of the workspace.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    pub name: String,
    pub folder: PathBuf,
    pub id: PackageId,
    /// Cargo picks it when no package is named.
    is_default: bool,
    /// The crate name and root of its library and of each binary.
    products: Vec<(String, PathBuf)>,
    /// Each target in words, with its root. The shims have no need of them.
    #[serde(skip)]
    pub targets: Vec<(String, PathBuf)>,
    /// The names of its binaries.
    #[serde(skip)]
    pub programs: Vec<String>,
}

/// The project that the user means.
#[derive(Clone, Debug)]
pub struct Workspace {
    pub root: PathBuf,
    pub members: Vec<Member>,
    /// Cargo's own target folder.
    pub target_dir: PathBuf,
    /// Where all our files for this workspace are. It may not exist yet.
    pub state_dir: PathBuf,
    pub options: CargoOptions,
}

impl Workspace {
    pub fn locate(options: &CargoOptions) -> Result<Self> {
        let mut command = launch::cargo();
        command.args(["metadata", "--no-deps", "--format-version=1", "--color=never"]).stdin(Stdio::null());
        options.pass_to(&mut command);
        let output = logged(&mut command).output().context("cannot run cargo")?;
        if !output.status.success() {
            let message = String::from_utf8_lossy(&output.stderr);
            bail!("{}", message.trim().trim_start_matches("error: "));
        }
        let metadata: Metadata =
            serde_json::from_slice(&output.stdout).context("cannot read cargo's metadata")?;

        let target_dir = match &options.target_dir {
            Some(folder) => std::path::absolute(folder).context("bad --target-dir")?,
            None => users_target_dir(metadata.target_directory.as_std_path()).to_owned(),
        };
        let members = metadata.packages.iter().map(|package| Member {
            name: package.name.to_string(),
            folder: package.manifest_path.parent().unwrap_or(&metadata.workspace_root).into(),
            id: package.id.clone(),
            is_default: metadata.workspace_default_members.contains(&package.id),
            products: (package.targets.iter().filter(|target| is_product(target)))
                .map(|target| (target.name.replace('-', "_"), target.src_path.clone().into()))
                .collect(),
            targets: package
                .targets
                .iter()
                .map(|target| (describe(target), target.src_path.clone().into()))
                .collect(),
            programs: (package.targets.iter().filter(|target| target.is_bin()))
                .map(|target| target.name.clone())
                .collect(),
        });
        // `--manifest-path` may lead through a link, and the compiler names files by the real folder.
        let root = metadata.workspace_root.canonicalize().context("cannot find the workspace's root")?;
        let state_dir = state_dir(&root, &target_dir);
        Ok(Self { root, members: members.collect(), target_dir, state_dir, options: options.clone() })
    }

    /// Creates our folder and keeps other runs out of it until the returned file is dropped.
    pub fn lock(&self) -> Result<File> {
        self.wait_for_lock().with_context(|| format!("cannot write to {}", self.state_dir.display()))
    }

    fn wait_for_lock(&self) -> io::Result<File> {
        let path = self.state_dir.join("lock");
        loop {
            // Cargo tags a target folder only if it creates the folder itself.
            if !self.target_dir.exists() {
                cache_tag::create_tagged(&self.target_dir)?;
            }
            cache_tag::create_tagged(&self.state_dir)?;
            let file = File::create(&path)?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    eprintln!("{:>12} waiting for another `cargo pathcov` in this workspace", "Blocking");
                    file.lock()?;
                }
                // Like cargo, do without on a file system that has no locks.
                Err(TryLockError::Error(error)) if error.kind() == ErrorKind::Unsupported => {}
                Err(TryLockError::Error(error)) => return Err(error),
            }
            // The run that we waited for may have been a `clean`, which deletes the file.
            if fs::metadata(&path).ok().map(|now| platform::identity(&now))
                == Some(platform::identity(&file.metadata()?))
            {
                return Ok(file);
            }
        }
    }

    /// Removes all our files. It takes the lock itself.
    pub fn clean(&self) -> Result<()> {
        if !self.state_dir.exists() {
            return Ok(());
        }
        let _lock = self.lock()?;
        remove_folder(&self.state_dir)
    }

    pub fn project(&self) -> Project {
        Project { root: self.root.clone(), target_dir: self.target_dir.clone() }
    }

    pub fn member(&self, id: &PackageId) -> Option<&Member> {
        self.members.iter().find(|member| member.id == *id)
    }
}

impl Member {
    /// Whether this crate is the package's library or one of its binaries.
    pub fn has_product(&self, crate_name: &str, root_source: &Path) -> bool {
        let root = FileIdentity::of(root_source);
        self.products.iter().any(|(name, path)| name == crate_name && FileIdentity::of(path) == root)
    }

    /// The names of its library and binaries.
    pub fn crate_names(&self) -> impl Iterator<Item = &str> {
        self.products.iter().map(|(name, _)| name.as_str())
    }

    pub fn is_in(&self, selection: &Selection) -> bool {
        let is_named =
            |specs: &[String]| specs.iter().any(|spec| names_package(spec, &self.name, &self.id.repr));
        if selection.workspace {
            !is_named(&selection.exclude)
        } else if selection.package.is_empty() {
            self.is_default
        } else {
            is_named(&selection.package)
        }
    }
}

/// Such as "test `api`".
pub fn describe(target: &Target) -> String {
    format!("{} `{}`", target.kind.first().map(ToString::to_string).unwrap_or_default(), target.name)
}

fn is_product(target: &Target) -> bool {
    !(target.is_test() || target.is_example() || target.is_bench() || target.is_custom_build())
}

/// Whether a package specification (a name, a glob, `name@version` or a URL) means this package.
fn names_package(spec: &str, name: &str, id: &str) -> bool {
    fn location(url: &str) -> Option<&str> {
        url.split_once("://")?.1.split('#').next()
    }
    if let Some(wanted) = location(spec) {
        return location(id) == Some(wanted);
    }
    let pattern = spec.split(['@', ':']).next().unwrap_or(spec);
    Glob::new(pattern).is_ok_and(|glob| glob.compile_matcher().is_match(name))
}

/// A target folder elsewhere may serve several workspaces, so there the name says which one.
fn state_dir(root: &Path, target_dir: &Path) -> PathBuf {
    let is_in_root = target_dir
        .parent()
        .and_then(|folder| folder.canonicalize().ok())
        .is_some_and(|folder| folder == root);
    if is_in_root && target_dir.ends_with("target") && !target_dir.is_symlink() {
        target_dir.join("pathcov")
    } else {
        target_dir.join(format!("pathcov-{:016x}", xxh3_64(root.as_os_str().as_encoded_bytes())))
    }
}

/// Under `show-env`'s variables, cargo reports our target folder. This is the one that holds it.
fn users_target_dir(reported: &Path) -> &Path {
    let is_ours = reported.ends_with(Path::new(EXTERNAL_FOLDER).join("target"))
        && cache_tag::stamp_in(reported).is_some();
    reported.ancestors().nth(3).filter(|_| is_ours).unwrap_or(reported)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workspaces_that_share_a_target_folder_are_kept_apart() {
        let one = std::env::temp_dir().canonicalize().unwrap();
        let shared = &one.join("target");
        assert_eq!(state_dir(&one, shared), shared.join("pathcov"));
        assert_ne!(state_dir(Path::new("/two"), shared), shared.join("pathcov"));
        assert_ne!(state_dir(Path::new("/two"), shared), state_dir(Path::new("/three"), shared));
    }

    #[test]
    fn a_package_is_named_in_any_of_cargos_ways() {
        let names = |spec| names_package(spec, "app-core", "path+file:///w/core#app-core@1.0.0");
        for spec in ["app-core", "app-*", "app-core@1.0.0", "file:///w/core", "path+file:///w/core#1.0.0"] {
            assert!(names(spec), "{spec}");
        }
        for spec in ["app", "core", "file:///w/cor", "[", ""] {
            assert!(!names(spec), "{spec}");
        }
    }
}
