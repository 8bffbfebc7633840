//! A baseline lists the gaps that a project had when it was saved. The gate allows those, and no more.

use super::kind::GateKind;
use super::miss::{GateMiss, MissReason};
use super::mutants::{MutantAssessment, MutantBaseline};
use crate::coverage::{FunctionCoverage, Gap, gap_digest};
use crate::disk::read_text;
use crate::runs;
use crate::wording::counted;
use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use toml_edit::{Array, DocumentMut, Item, Table, value};

const FORMAT_KEY: &str = "pathcov-baseline";
const FORMAT: i64 = 1;
const HEADING: &str =
    "# Written by `cargo pathcov --save-baseline`. No function may have more gaps than it has here.\n";

#[derive(Deserialize)]
pub struct Baseline {
    /// The entries by function key. A function at full span has no entry.
    functions: BTreeMap<String, BaselineEntry>,
    /// `None` if the baseline was saved without `--mutants`.
    pub(super) mutants: Option<MutantBaseline>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a list of gap ids, or \"unmeasured\"")]
enum BaselineEntry {
    GapIds(Vec<String>),
    Status(BaselineStatus),
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum BaselineStatus {
    Unmeasured,
}

impl Baseline {
    /// Reads a baseline file. The path `-` means standard input.
    pub fn read(path: &Path) -> Result<Baseline> {
        let name = path.display();
        ensure!(
            path.exists() || path == "-",
            "there is no baseline {name}; write it with --save-baseline {name}"
        );
        Baseline::parse(&read_text(path)?).with_context(|| format!("{name} is not a usable baseline"))
    }

    fn parse(text: &str) -> Result<Baseline> {
        const NOT_A_BASELINE: &str = "it was not written by `cargo pathcov --save-baseline`";
        let table: toml::Table = match text.parse() {
            Ok(table) => table,
            Err(error) if text.contains(FORMAT_KEY) => return Err(error.into()),
            Err(_) => bail!(NOT_A_BASELINE),
        };
        let format = table.get(FORMAT_KEY).and_then(toml::Value::as_integer).context(NOT_A_BASELINE)?;
        ensure!(format == FORMAT, "it has format {format}; this version reads format {FORMAT}");
        Ok(toml::from_str(text)?)
    }

    /// Returns the text of a baseline file, with one line for each function that has gaps or is unmeasured.
    pub fn render(functions: &[FunctionCoverage], mutants: Option<&MutantAssessment>) -> String {
        let mut listed = functions.iter().filter(|coverage| needs_entry(coverage)).collect_vec();
        listed.sort_by_key(|coverage| &coverage.function().key);
        let mut entries = Table::new();
        for coverage in listed {
            entries[&coverage.function().key] = match &coverage.measurement {
                Ok(measure) => value(Array::from_iter(measure.gaps.iter().map(Gap::short_id).sorted())),
                Err(_) => value("unmeasured"),
            };
        }
        let mut document = DocumentMut::new();
        document[FORMAT_KEY] = value(FORMAT);
        document["functions"] = Item::Table(entries);
        if let Some(mutants) = mutants {
            document["mutants"] = Item::Table(MutantBaseline::render(mutants));
        }
        format!("{HEADING}{document}")
    }

    pub fn has_mutants(&self) -> bool {
        self.mutants.is_some()
    }

    /// Returns a miss for each function that got worse, and for each new one that has gaps or is unmeasured.
    pub(super) fn regressions(&self, functions: &[FunctionCoverage]) -> Vec<GateMiss> {
        // Each entry can excuse only one function. A function's own entry goes to that function first.
        let mut unused_entries: BTreeMap<&String, &BaselineEntry> = self.functions.iter().collect();
        let mut unexcused = Vec::new();
        for coverage in functions.iter().filter(|coverage| needs_entry(coverage)) {
            let key = &coverage.function().key;
            if unused_entries.get(key).is_some_and(|entry| entry.allows(coverage)) {
                unused_entries.remove(key);
            } else {
                unexcused.push(coverage);
            }
        }

        // A function that moved has a new key, and may use the entry under its old one.
        let current_keys: BTreeSet<&String> =
            functions.iter().map(|coverage| &coverage.function().key).collect();
        let mut misses = Vec::new();
        for coverage in unexcused {
            match key_before_move(coverage, &unused_entries, &current_keys) {
                Some(old_key) => {
                    unused_entries.remove(old_key);
                }
                None => misses.push(self.miss_for(coverage)),
            }
        }
        misses
    }

    /// Returns a miss if some of these gaps of the function are not in its entry. An entry that says "unmeasured"
    /// lists no gap.
    pub(super) fn unlisted_gaps(&self, coverage: &FunctionCoverage, gaps: &[&Gap]) -> Option<GateMiss> {
        let key = &coverage.function().key;
        let unlisted =
            gaps.iter().copied().filter(|gap| !is_listed(gap, key, self.listed_ids(key))).collect_vec();
        if unlisted.is_empty() {
            return None;
        }
        let reason = MissReason::GapsNotInBaseline { function: key.clone(), gaps: unlisted.len() };
        Some(GateMiss::in_function(GateKind::Baseline, coverage, reason).with_gaps(unlisted))
    }

    /// Whether the function's own entry lists gaps, and at least as many as it has now.
    pub(super) fn allows_by_count(&self, coverage: &FunctionCoverage) -> bool {
        coverage.gaps().len() <= self.listed_ids(&coverage.function().key).len()
    }

    fn listed_ids(&self, key: &str) -> &[String] {
        match self.functions.get(key) {
            Some(BaselineEntry::GapIds(ids)) => ids,
            Some(BaselineEntry::Status(_)) | None => &[],
        }
    }

    /// Warns of functions that have proofs, and fewer gaps than their entries allow. A new gap in one of them
    /// would pass the gate.
    pub(super) fn slack_warning(&self, functions: &[FunctionCoverage]) -> Option<String> {
        let mut count = 0;
        for coverage in functions {
            if let Ok(measure) = &coverage.measurement
                && let Some(BaselineEntry::GapIds(ids)) = self.functions.get(&coverage.function().key)
                && !measure.proofs.is_empty()
                && ids.len() > measure.gaps.len()
            {
                count += 1;
            }
        }
        if count == 0 {
            return None;
        }
        Some(format!(
            "in {}, the baseline allows gaps that are now closed or proved impossible; \
             save it again with --save-baseline",
            counted(count, "function")
        ))
    }

    fn miss_for(&self, coverage: &FunctionCoverage) -> GateMiss {
        let key = &coverage.function().key;
        if let Err(cause) = &coverage.measurement {
            let reason = MissReason::NewlyUnmeasured { function: key.clone(), cause: cause.to_string() };
            return GateMiss::in_function(GateKind::Baseline, coverage, reason);
        }
        let allowed_ids = self.listed_ids(key);
        let reason = MissReason::MoreGapsThanBaseline {
            function: key.clone(),
            gaps: coverage.gaps().len(),
            allowed: allowed_ids.len(),
        };
        let new_gaps = coverage.gaps().iter().filter(|gap| !is_listed(gap, key, allowed_ids));
        GateMiss::in_function(GateKind::Baseline, coverage, reason).with_gaps(new_gaps)
    }
}

impl BaselineEntry {
    /// Whether the function is no worse than this entry. Only the number of its gaps counts.
    fn allows(&self, coverage: &FunctionCoverage) -> bool {
        match self {
            BaselineEntry::GapIds(ids) => coverage.measurement.is_ok() && coverage.gaps().len() <= ids.len(),
            // A function that has become measurable has not got worse, whatever gaps it turns out to have.
            BaselineEntry::Status(BaselineStatus::Unmeasured) => true,
        }
    }

    /// Whether this entry, which was saved under `key`, accounts for each of the function's gaps.
    fn lists_all_gaps(&self, key: &str, coverage: &FunctionCoverage) -> bool {
        match self {
            BaselineEntry::GapIds(ids) => coverage.gaps().iter().all(|gap| is_listed(gap, key, ids)),
            BaselineEntry::Status(BaselineStatus::Unmeasured) => true,
        }
    }
}

/// Returns the key of an unused entry that was saved for this function before it moved.
fn key_before_move<'a>(
    coverage: &FunctionCoverage,
    unused_entries: &BTreeMap<&'a String, &BaselineEntry>,
    current_keys: &BTreeSet<&String>,
) -> Option<&'a String> {
    let function = coverage.function();
    for (&key, entry) in unused_entries {
        // A new closure renumbers the later ones, so a closure's old key may now belong to another closure.
        let is_vacant = !current_keys.contains(key) || runs::are_sibling_closures(key, &function.key);
        if is_vacant
            && entry.allows(coverage)
            && runs::may_have_had_key(function, key)
            && entry.lists_all_gaps(key, coverage)
        {
            return Some(key);
        }
    }
    None
}

/// Whether `ids` has the id that the gap would have in a function with this key.
fn is_listed(gap: &Gap, function_key: &str, ids: &[String]) -> bool {
    let full_id = gap_digest(function_key, &gap.keys);
    ids.iter().any(|id| full_id.starts_with(id))
}

fn needs_entry(coverage: &FunctionCoverage) -> bool {
    coverage.measurement.is_err() || !coverage.gaps().is_empty()
}
