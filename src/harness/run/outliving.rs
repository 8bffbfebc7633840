//! The traces of helper processes that outlive the test process that started them.
//!
//! Such a helper, a server for example, may work for any later test. So its traces are read at the end of the run,
//! and count only if no test failed.

use std::fs;
use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::{Context, Result};

use super::scratch::{Folder, Scratch};
use crate::harness::process::platform;
use crate::harness::process::supervisor::lock;
use crate::runtime::TraceFile;

/// The name of the group that holds this work.
pub const OUTLIVING_WORK: &str = "work of processes that outlived their tests";
pub const MAY_HAVE_SERVED_A_FAILURE: &str =
    "they may have worked for a test that failed, so they earn nothing";

#[derive(Default)]
pub struct OutlivingTraces(Mutex<Vec<Folder>>);

impl OutlivingTraces {
    /// Gives a folder with the traces of the processes that have ended. `folder` itself is kept if a process may still
    /// write to it. `has_helpers` says that some process is left, which may be untraced and start a traced one later.
    pub fn set_aside(&self, folder: Folder, has_helpers: bool, scratch: &Scratch) -> Result<Folder> {
        let (ended, running): (Vec<TraceFile>, Vec<TraceFile>) =
            TraceFile::all_in(folder.path()).into_iter().partition(|file| platform::has_ended(file.process));
        if running.is_empty() && !has_helpers {
            return Ok(folder);
        }
        let finished = scratch.folder()?;
        for file in ended {
            let moved = finished.path().join(file.path.file_name().unwrap_or_default());
            fs::rename(&file.path, &moved).with_context(|| format!("cannot write {}", moved.display()))?;
        }
        lock(&self.0).push(folder);
        Ok(finished)
    }

    pub fn traces(&self) -> Vec<PathBuf> {
        lock(&self.0).iter().flat_map(Folder::traces).collect()
    }
}
