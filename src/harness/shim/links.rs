//! The links under which this executable is a shim.
//!
//! This one executable has to be cargo's compiler wrapper, its rustdoc and its runner, so it must learn its role when
//! it starts. An argument cannot say so, because cargo takes `RUSTC_WRAPPER` as the path of a program, with no
//! arguments
//! (<https://github.com/rust-lang/cargo/blob/0247dc429ac36787b72a88d586d66acc36f9c8dd/src/cargo/util/rustc.rs>). A
//! variable would be inherited, so a `cargo pathcov` that a test starts would take itself for a shim.
//!
//! So each role is a symbolic link to this executable, or a copy where there are no such links. A shim finds the link's
//! path in `argv[0]`. The file name gives its role, and its settings or its socket are in the same folder.

use std::env::{self, consts::EXE_SUFFIX};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::disk::{copy_with_time, stamp_of};
use crate::harness::process::platform;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ShimRole {
    CompilerWrapper,
    Rustdoc,
    Runner,
    DoctestRunner,
}

impl ShimRole {
    const ALL: [ShimRole; 4] = [Self::CompilerWrapper, Self::Rustdoc, Self::Runner, Self::DoctestRunner];

    /// Returns the role that the file name of `program` stands for, or `None` if `program` is not a shim.
    pub fn from_path(program: &Path) -> Option<Self> {
        let file_name = program.file_name()?.to_str()?;
        let name = file_name.strip_suffix(EXE_SUFFIX).unwrap_or(file_name);
        Self::ALL.into_iter().find(|role| name == role.name())
    }

    /// A shell that ran `show-env` keeps using its links after this program is upgraded, so these names must not
    /// change.
    fn name(self) -> &'static str {
        match self {
            Self::CompilerWrapper => "pathcov-rustc",
            Self::Rustdoc => "pathcov-rustdoc",
            Self::Runner => "pathcov-runner",
            Self::DoctestRunner => "pathcov-keeper",
        }
    }

    pub fn path_in(self, folder: &Path) -> PathBuf {
        folder.join(format!("{}{EXE_SUFFIX}", self.name()))
    }

    /// Creates this role's link in `folder`. An old link is replaced in one step, because a build may be using it.
    pub fn create_link_in(self, folder: &Path) -> Result<()> {
        let executable =
            env::current_exe().context("cannot find the path of the cargo-pathcov executable")?;
        let path = self.path_in(folder);
        let cannot_create = || format!("cannot create {}", path.display());
        // Windows cannot replace a program that is running, and the user's script may be running this one.
        if !platform::HAS_SYMLINKS
            && stamp_of(&path).is_some_and(|stamp| Some(stamp) == stamp_of(&executable))
        {
            return Ok(());
        }
        let temporary_link = tempfile::Builder::new()
            .make_in(folder, |name| link_or_copy(&executable, name))
            .with_context(cannot_create)?;
        temporary_link.persist(&path).map_err(|failure| failure.error).with_context(cannot_create)
    }
}

/// A hard link would not do on Windows, which may refuse to delete one while we run. A copy needs the original's time,
/// by which `disk::cache` knows a build of this program.
fn link_or_copy(executable: &Path, name: &Path) -> std::io::Result<()> {
    if platform::HAS_SYMLINKS {
        platform::symlink(executable, name)
    } else {
        copy_with_time(executable, name)
    }
}

pub fn is_rustdoc_shim(program: &Path) -> bool {
    ShimRole::from_path(program) == Some(ShimRole::Rustdoc)
}
