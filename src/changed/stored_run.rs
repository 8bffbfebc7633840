//! Loads the stored run, and writes and reads the notes beside it that only `--changed` needs.
//!
//! The notes are a cache. Their format may change freely, and without them every test runs.

use super::compiled::CompiledCode;
use super::conditions::RunConditions;
use super::files::read_unchanged_source;
use super::reason::FullRunReason;
use crate::disk::{digest_of_file, replace_derived_file};
use crate::harness::CompilationUnit;
use crate::model::{Footprint, FootprintCode, Run};
use crate::store;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

pub struct RunWithNotes {
    /// The stored run, with its footprints and with the text of every Rust file that was compiled.
    pub(super) run: Run,
    pub(super) conditions: RunConditions,
    pub(super) code: CompiledCode,
}

#[derive(Serialize, Deserialize)]
struct RunNotes<'a> {
    /// The digest of the file of the run that these notes describe.
    run: Option<u64>,
    conditions: RunConditions,
    code: CompiledCode,
    /// The Rust files that were compiled and that the run itself does not contain, such as integration tests.
    sources: BTreeMap<String, String>,
    footprints: Cow<'a, [Footprint]>,
}

/// Writes the notes for a run that has just been saved to `run_file`.
pub fn save_run_notes(
    run: &Run,
    run_file: &Path,
    root: &Path,
    conditions: RunConditions,
    units: &[CompilationUnit],
) -> Result<()> {
    let mut sources = BTreeMap::new();
    for input in run.inputs.digests.keys() {
        if !run.sources.contains_key(&input.name)
            && let Some(text) = read_unchanged_source(root, input, &run.inputs)
        {
            sources.insert(input.name.clone(), text);
        }
    }
    let notes = RunNotes {
        run: digest_of_file(run_file),
        conditions,
        code: CompiledCode::read(units, root),
        sources,
        footprints: Cow::Borrowed(&run.footprints),
    };
    replace_derived_file(&notes_file(run_file), &serde_json::to_vec(&notes)?)
}

/// Saves the stored run again with an experiment added. That changes nothing that the notes say, so they stay valid.
pub fn save_amended_run(run: &Run, run_file: &Path) -> Result<()> {
    let notes = read_notes(run_file).filter(|notes| notes.run == digest_of_file(run_file));
    store::save(run, run_file)?;
    let Some(notes) = notes else { return Ok(()) };
    let notes = RunNotes { run: digest_of_file(run_file), ..notes };
    replace_derived_file(&notes_file(run_file), &serde_json::to_vec(&notes)?)
}

impl RunWithNotes {
    pub fn load(run_file: &Path) -> Result<RunWithNotes, FullRunReason> {
        let run_digest = digest_of_file(run_file).ok_or(FullRunReason::NoStoredRun)?;
        let notes = read_notes(run_file).ok_or(FullRunReason::NoNotes)?;
        if notes.run != Some(run_digest) {
            return Err(FullRunReason::NoNotes);
        }
        let mut run = store::load(run_file).map_err(FullRunReason::UnreadableStoredRun)?;
        if !notes.footprints.iter().all(|footprint| has_valid_ids(footprint, &run)) {
            return Err(FullRunReason::DamagedNotes);
        }
        run.footprints = notes.footprints.into_owned();
        for (name, text) in notes.sources {
            run.sources.insert(name, text.into());
        }
        Ok(RunWithNotes { run, conditions: notes.conditions, code: notes.code })
    }
}

fn read_notes(run_file: &Path) -> Option<RunNotes<'static>> {
    let json = fs::read(notes_file(run_file)).ok()?;
    serde_json::from_slice(&json).ok()
}

fn notes_file(run_file: &Path) -> PathBuf {
    run_file.with_extension("notes.json")
}

fn has_valid_ids(footprint: &Footprint, run: &Run) -> bool {
    let is_function_valid = match footprint.code {
        FootprintCode::Regions(function, _) => function.0 < run.functions.len(),
        FootprintCode::Unmeasured(..) => true,
    };
    is_function_valid && footprint.tests.iter().all(|(test, _)| test.0 < run.tests.len())
}
