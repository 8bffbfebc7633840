//! The stored run, and the notes beside it that only `--changed` needs.
//!
//! The notes are a cache: they have no format to keep, and without them every test runs.

use super::compiled::CompiledCode;
use super::conditions::Conditions;
use crate::disk::{digest_of_file, replace_derived_file};
use crate::harness::Unit;
use crate::model::{Code, Digest, Footprint, Input, InputKind, Inputs, Reason, Run};
use crate::store;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

pub struct Earlier {
    /// With its footprints, and with the text of every Rust file that was compiled.
    pub(super) run: Run,
    pub(super) conditions: Conditions,
    pub(super) code: CompiledCode,
}

#[derive(Serialize, Deserialize)]
struct Notes<'a> {
    /// The digest of the file that they belong to.
    run: Option<u64>,
    conditions: Conditions,
    code: CompiledCode,
    /// Those that the run does not hold.
    sources: BTreeMap<String, String>,
    footprints: Cow<'a, [Footprint]>,
}

/// Writes the notes on a run that has just been stored.
pub fn remember(run: &Run, stored: &Path, root: &Path, conditions: Conditions, units: &[Unit]) -> Result<()> {
    let unmeasured = run.inputs.digests.keys().filter(|input| !run.sources.contains_key(&input.name));
    let sources =
        unmeasured.filter_map(|input| Some((input.name.clone(), read_rust(root, input, &run.inputs)?)));
    let notes = Notes {
        run: digest_of_file(stored),
        conditions,
        code: CompiledCode::read(units, root),
        sources: sources.collect(),
        footprints: Cow::Borrowed(&run.footprints),
    };
    replace_derived_file(&notes_beside(stored), &serde_json::to_vec(&notes)?)
}

impl Earlier {
    pub fn load(stored: &Path) -> Result<Earlier, Reason> {
        let digest = digest_of_file(stored).ok_or("there is no stored run yet")?;
        let notes = fs::read(notes_beside(stored)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let Notes { conditions, code, sources, footprints, .. } = notes
            .filter(|notes: &Notes| notes.run == Some(digest))
            .ok_or("the stored run does not say which test ran what")?;
        let mut run = store::load(stored).map_err(|error| format!("{error:#}"))?;
        run.sources.extend(sources.into_iter().map(|(name, text)| (name, text.into())));
        if !footprints.iter().all(|footprint| fits(footprint, &run)) {
            return Err("the notes on the stored run are damaged".to_owned());
        }
        Ok(Earlier { run: Run { footprints: footprints.into_owned(), ..run }, conditions, code })
    }
}

fn fits(Footprint { code, tests }: &Footprint, run: &Run) -> bool {
    let is_unknown_function = matches!(code, Code::Regions(id, _) if id.0 >= run.functions.len());
    !is_unknown_function && tests.iter().all(|(test, _)| test.0 < run.tests.len())
}

fn notes_beside(stored: &Path) -> PathBuf {
    stored.with_extension("notes.json")
}

/// None unless it is a Rust file that is still as the compiler read it.
pub fn read_rust(root: &Path, input: &Input, inputs: &Inputs) -> Option<String> {
    if input.kind != InputKind::Source || !input.name.ends_with(".rs") {
        return None;
    }
    let text = fs::read_to_string(root.join(&input.name)).ok()?;
    (inputs.digests.get(input) == Some(&Digest::of(&text))).then_some(text)
}
