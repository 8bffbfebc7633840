//! Keeps the traces of background processes: processes that a test started, and that outlive the test's own process.
//!
//! Such a process, a server for example, may work for any later test. So its traces are read at the end of the run, and
//! count only if no test has failed.

use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::Result;

use super::attempt::FinishedProcess;
use super::scratch::{ScratchFolder, ScratchSpace};
use crate::harness::process::platform;
use crate::harness::process::supervisor::lock;
use crate::model::Verdict;
use crate::runtime::TraceFile;

/// The trace folders into which background processes may still write.
#[derive(Default)]
pub struct BackgroundTraces {
    folders: Mutex<Vec<ScratchFolder>>,
}

impl BackgroundTraces {
    /// Returns `process` with only the traces that are complete. If the process has passed and has left background
    /// processes, its old folder is kept here for them to write into.
    pub fn set_aside(&self, process: FinishedProcess, scratch: &ScratchSpace) -> Result<FinishedProcess> {
        if process.verdict() != Verdict::Passed {
            return Ok(process);
        }
        let (complete, still_open): (Vec<TraceFile>, Vec<TraceFile>) = process
            .traces
            .trace_files()
            .into_iter()
            .partition(|file| platform::has_process_ended(file.process));
        // A background process without a trace matters too, because it may start a traced process later.
        if still_open.is_empty() && !process.exit.has_helpers {
            return Ok(process);
        }
        let new_folder = scratch.new_folder()?;
        for trace in &complete {
            new_folder.move_here(trace)?;
        }
        lock(&self.folders).push(process.traces);
        Ok(FinishedProcess { traces: new_folder, ..process })
    }

    pub fn trace_paths(&self) -> Vec<PathBuf> {
        lock(&self.folders).iter().flat_map(ScratchFolder::trace_paths).collect()
    }
}
