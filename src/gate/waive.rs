//! Finds gaps by their ids, and records waivers for them in `pathcov.toml`.

use super::mutants::AssessedMutant;
use super::settings::{self, Settings};
use super::waivers::{CheckedWaivers, cfg_of_function};
use crate::coverage::{FunctionCoverage, Gap};
use crate::disk;
use crate::explanation::describe_claim;
use crate::model::{Flow, Function, Run};
use anyhow::{Result, bail};
use itertools::Itertools;
use std::path::Path;

#[derive(Clone, Copy)]
pub struct FunctionGap<'a> {
    pub function: &'a Function,
    pub gap: &'a Gap,
    /// The flow whose edges the gap names.
    flow: &'a Flow,
}

impl FunctionGap<'_> {
    /// Returns what a waiver of the gap claims, in words.
    pub fn claim(&self) -> String {
        describe_claim(self.flow, &self.gap.claim)
    }
}

/// Returns the gap with this id, if there is one. Fails if the id fits several gaps.
///
/// An id gets more digits while it clashes with another, so the id that the user copied may be longer or shorter
/// than the gap's id is now.
pub fn find_gap<'a>(functions: &'a [FunctionCoverage], id: &str) -> Result<Option<FunctionGap<'a>>> {
    let mut found = Vec::new();
    for coverage in functions {
        let Ok(measurement) = &coverage.measurement else { continue };
        for gap in &measurement.gaps {
            if id.starts_with(gap.short_id()) && gap.digest.starts_with(id) {
                found.push(FunctionGap { function: coverage.function(), gap, flow: &measurement.flow });
            }
        }
    }
    if found.len() > 1 {
        let mut candidates = found.iter().map(|each| format!("{} of {}", each.gap.id, each.function.name));
        bail!("{id} may be {}; give the longer id", candidates.join(" or "));
    }
    Ok(found.pop())
}

/// Appends a waiver for each gap and each mutant to `pathcov.toml`. Writes nothing if one of the new waivers would be invalid.
///
/// `old_settings` must have been loaded from that file, and the caller must have kept it locked since.
pub fn record_waivers(
    gaps: &[FunctionGap],
    mutants: &[&AssessedMutant],
    reason: &str,
    run: &Run,
    old_settings: &Settings,
    root: &Path,
) -> Result<()> {
    if gaps.is_empty() && mutants.is_empty() {
        return Ok(());
    }
    let path = root.join(settings::FILE_NAME);
    let old_file = if path.exists() { Some(disk::read_bytes(&path)?) } else { None };
    let entries = gaps.iter().map(|each| {
        let cfg = cfg_of_function(run, each.function);
        settings::waiver_entry(each.function, cfg.as_deref(), each.gap, &each.claim(), reason)
    });
    let mutant_entries = mutants.iter().map(|mutant| settings::mutant_waiver_entry(mutant, reason));
    let new_text = settings::append_waivers(old_file, entries.chain(mutant_entries).collect())?;

    let new_settings = Settings::parse(&disk::decode(new_text.as_bytes())?)?;
    let new_waivers = new_settings.waivers.get(old_settings.waivers.len()..).unwrap_or_default();
    let checked = CheckedWaivers::check(run, new_waivers, &old_settings.requirements, root);
    // The check also covers the `pathcov:` comments, whose faults do not matter here.
    if let Some(fault) = checked.faults.iter().find(|fault| fault.location.file == settings::FILE_NAME) {
        bail!("{}, so nothing was waived", fault.message());
    }
    disk::replace_file(&path, |out| Ok(out.write_all(new_text.as_bytes())?))
}
