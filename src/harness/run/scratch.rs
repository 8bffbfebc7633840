//! The place for a run's short-lived files.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result};

use crate::disk::{create_folder, remove_folder};
use crate::harness::project::workspace::Workspace;
use crate::runtime::TraceFile;

/// A folder that is deleted with this value.
pub struct Folder(PathBuf);

impl Folder {
    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn traces(&self) -> Vec<PathBuf> {
        TraceFile::all_in(&self.0).into_iter().map(|file| file.path).collect()
    }

    /// Leaves a request for the first process that traces into this folder.
    pub fn request(&self, name: &str, text: &[u8]) -> Result<()> {
        fs::write(self.0.join(name), text).with_context(|| format!("cannot write to {}", self.0.display()))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// What a killed run left there goes first.
pub struct Scratch {
    root: Folder,
    count: AtomicUsize,
}

impl Scratch {
    pub fn new(workspace: &Workspace) -> Result<Self> {
        let root = workspace.state_dir.join("scratch");
        remove_folder(&root)?;
        create_folder(&root)?;
        crate::runtime::open_mailbox(&root);
        Ok(Self { root: Folder(root), count: 0.into() })
    }

    /// No name is used twice, so a process that outlives its test cannot write into another's traces.
    pub fn folder(&self) -> Result<Folder> {
        let path = self.root.0.join(self.count.fetch_add(1, Ordering::Relaxed).to_string());
        create_folder(&path)?;
        Ok(Folder(path))
    }

    /// A file without a name. Unlike a pipe, it cannot be held open against us by a stray process.
    pub fn file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.root.0)
            .with_context(|| format!("cannot write to {}", self.root.0.display()))
    }

    /// On a full disk a test fails as soon as it prints, and that would be no verdict on the test.
    pub fn require_room(&self) -> Result<()> {
        let written = self.file()?.write_all(&[0; 8192]);
        written.with_context(|| format!("cannot write to {}", self.root.0.display()))
    }
}
