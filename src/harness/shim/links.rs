//! The symbolic links under which this executable is a shim.
//!
//! This one executable has to be cargo's compiler wrapper, its rustdoc and its runner, so it must learn its role when
//! it starts. An argument cannot say so, because cargo takes `RUSTC_WRAPPER` as the path of a program, with no
//! arguments
//! (<https://github.com/rust-lang/cargo/blob/0247dc429ac36787b72a88d586d66acc36f9c8dd/src/cargo/util/rustc.rs>). A
//! variable would be inherited, so a `cargo pathcov` that a test starts would take itself for a shim.
//!
//! So each role is a symbolic link to this executable. A shim finds the link's path in `argv[0]`. The file name gives
//! its role, and its settings or its socket are in the same folder.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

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
        let name = program.file_name()?;
        Self::ALL.into_iter().find(|role| name == role.file_name())
    }

    /// A shell that ran `show-env` keeps using its links after this program is upgraded, so these names must not
    /// change.
    pub fn file_name(self) -> &'static str {
        match self {
            Self::CompilerWrapper => "pathcov-rustc",
            Self::Rustdoc => "pathcov-rustdoc",
            Self::Runner => "pathcov-runner",
            Self::DoctestRunner => "pathcov-keeper",
        }
    }

    pub fn path_in(self, folder: &Path) -> PathBuf {
        folder.join(self.file_name())
    }

    /// Creates this role's link in `folder`. An old link is replaced in one step, because a build may be using it.
    pub fn create_link_in(self, folder: &Path) -> Result<()> {
        let executable =
            env::current_exe().context("cannot find the path of the cargo-pathcov executable")?;
        let path = self.path_in(folder);
        let cannot_create = || format!("cannot create {}", path.display());
        let temporary_link = tempfile::Builder::new()
            .make_in(folder, |name| platform::symlink(&executable, name))
            .with_context(cannot_create)?;
        temporary_link.persist(&path).map_err(|failure| failure.error).with_context(cannot_create)
    }
}

pub fn is_rustdoc_shim(program: &Path) -> bool {
    ShimRole::from_path(program) == Some(ShimRole::Rustdoc)
}
