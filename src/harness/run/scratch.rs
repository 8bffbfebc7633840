//! The folders and files that a run needs only for a short time.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result};

use crate::disk::{create_folder, remove_folder};
use crate::harness::workspace::Workspace;
use crate::runtime::{self, TraceFile};

/// A folder that is deleted when this value is dropped. Most of these folders receive the traces of one process.
pub struct ScratchFolder(PathBuf);

impl ScratchFolder {
    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn trace_files(&self) -> Vec<TraceFile> {
        TraceFile::all_in(&self.0)
    }

    pub fn trace_paths(&self) -> Vec<PathBuf> {
        self.trace_files().into_iter().map(|file| file.path).collect()
    }

    /// Moves a trace from another folder into this one.
    pub fn move_here(&self, trace: &TraceFile) -> Result<()> {
        let new_path = self.0.join(trace.path.file_name().unwrap_or_default());
        fs::rename(&trace.path, &new_path).with_context(|| format!("cannot write {}", new_path.display()))
    }

    /// Leaves a file with a request for the runtime. The first process that traces into this folder takes the request.
    pub fn write_request(&self, file_name: &str, content: &[u8]) -> Result<()> {
        fs::write(self.0.join(file_name), content)
            .with_context(|| format!("cannot write to {}", self.0.display()))
    }
}

impl Drop for ScratchFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// The folder that contains all scratch folders and files of a run.
pub struct ScratchSpace {
    root: ScratchFolder,
    next_folder_number: AtomicUsize,
}

impl ScratchSpace {
    /// Creates the folder, after removing whatever a killed run has left there.
    pub fn new(workspace: &Workspace) -> Result<Self> {
        let root = workspace.state_dir.join("scratch");
        remove_folder(&root)?;
        create_folder(&root)?;
        runtime::open_mailbox(&root);
        Ok(Self { root: ScratchFolder(root), next_folder_number: AtomicUsize::new(0) })
    }

    /// Creates a folder. No name is used twice, so a process that outlives its test cannot write into the traces of
    /// another test.
    pub fn new_folder(&self) -> Result<ScratchFolder> {
        let number = self.next_folder_number.fetch_add(1, Ordering::Relaxed);
        let path = self.root.path().join(number.to_string());
        create_folder(&path)?;
        Ok(ScratchFolder(path))
    }

    /// Creates a file without a name, for a process's output. With a pipe, we would have to wait for every stray child
    /// process that keeps the pipe open.
    pub fn new_file(&self) -> Result<File> {
        tempfile::tempfile_in(self.root.path()).with_context(|| self.cannot_write())
    }

    /// Fails if the disk is full. A test then fails as soon as it prints, and we must not report that as the test's
    /// own failure.
    pub fn require_free_space(&self) -> Result<()> {
        const TRIAL_BYTES: usize = 8192;
        self.new_file()?.write_all(&[0; TRIAL_BYTES]).with_context(|| self.cannot_write())
    }

    fn cannot_write(&self) -> String {
        format!("cannot write to {}", self.root.path().display())
    }
}
