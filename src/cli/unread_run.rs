//! Warns when a run replaces one that `--no-report` stored and that nothing has read.
//!
//! Under cargo-llvm-cov several `--no-report` runs add up, and one `report` covers them all. Here each run replaces
//! the last, so the same commands would gate only the last run's features, packages or tests.

use super::exit::warn;
use crate::disk::replace_derived_file;
use anyhow::Result;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::fs;
use std::path::{Path, PathBuf};

/// A note beside the stored run. It exists until a command reads that run.
#[derive(Serialize, Deserialize)]
struct UnreadRun {
    /// The command that stored the run, for the warning.
    command_line: String,
    /// The options that chose the run's packages, features and tests.
    choice_of_tests: String,
}

fn note_path(stored_run: &Path) -> PathBuf {
    stored_run.with_extension("unread")
}

/// Records that the stored run has been neither reported nor saved elsewhere.
pub fn mark_as_unread(stored_run: &Path, choice_of_tests: &str) -> Result<()> {
    let words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    let arguments = words.skip_while(|word| word == "pathcov").join(" ");
    let note = UnreadRun {
        command_line: format!("cargo pathcov {arguments}"),
        choice_of_tests: choice_of_tests.to_owned(),
    };
    replace_derived_file(&note_path(stored_run), &serde_json::to_vec(&note)?)
}

pub fn mark_as_read(stored_run: &Path) {
    // Errors are ignored, so that a report works in a read-only folder. A leftover note causes one needless warning.
    _ = fs::remove_file(note_path(stored_run));
}

/// Call this when the stored run has been replaced. Repeating the same tests loses nothing, and gets no warning.
pub fn warn_if_lost(stored_run: &Path, choice_of_tests: &str) {
    let Ok(bytes) = fs::read(note_path(stored_run)) else { return };
    mark_as_read(stored_run);
    if let Ok(replaced) = serde_json::from_slice::<UnreadRun>(&bytes)
        && replaced.choice_of_tests != choice_of_tests
    {
        warn(format_args!(
            "this run replaced the run of `{}`, which was never reported; runs do not add up. \
             To report on both, give each `--save-run FILE` and join the files with `cargo pathcov merge`",
            replaced.command_line
        ));
    }
}
