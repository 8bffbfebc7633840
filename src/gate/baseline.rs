//! The gaps that a project had at one time, which are tolerated until they are closed.

use super::{ACCEPT_UNMEASURED, Miss, moves, paths};
use crate::coverage::{Coverage, Gap, digest};
use crate::wording::counted;
use anyhow::{Context, Result, bail};
use itertools::Itertools;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use toml_edit::{Array, DocumentMut, Item, Table, value};

const FORMAT_KEY: &str = "pathcov-baseline";
const FORMAT: i64 = 1;
const HEADING: &str =
    "# Written by `cargo pathcov --save-baseline`. No function may have more gaps than it has here.\n";
const ADVICE: &str = "add a test for each new path, or waive it with `cargo pathcov waive ID --reason \"...\"`; \
    to tolerate it, save the baseline again with --save-baseline";

#[derive(Deserialize)]
pub struct Baseline {
    /// By key. A function at full span has no entry.
    functions: BTreeMap<String, Entry>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a list of gap ids, or \"unmeasured\"")]
enum Entry {
    Gaps(Vec<String>),
    Status(Unmeasured),
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Unmeasured {
    Unmeasured,
}

impl Baseline {
    pub fn parse(text: &str) -> Result<Baseline> {
        const FOREIGN: &str = "it was not written by `cargo pathcov --save-baseline`";
        let table: toml::Table = match text.parse() {
            Err(_) if !text.contains(FORMAT_KEY) => bail!(FOREIGN),
            parsed => parsed?,
        };
        match table.get(FORMAT_KEY).and_then(toml::Value::as_integer).context(FOREIGN)? {
            FORMAT => Ok(toml::from_str(text)?),
            other => bail!("it has format {other}; this version reads format {FORMAT}"),
        }
    }

    /// One line for each function that falls short, in the order of their keys.
    pub fn text_of(functions: &[Coverage]) -> String {
        let mut entries = Table::new();
        for coverage in
            functions.iter().filter(|each| falls_short(each)).sorted_by_key(|each| &each.function().key)
        {
            entries[&coverage.function().key] = match &coverage.measure {
                Ok(measure) => value(Array::from_iter(measure.gaps.iter().map(Gap::short_id).sorted())),
                Err(_) => value("unmeasured"),
            };
        }
        let mut document = DocumentMut::new();
        document[FORMAT_KEY] = value(FORMAT);
        document["functions"] = Item::Table(entries);
        format!("{HEADING}{document}")
    }

    /// The functions that got worse, and the new ones that fall short.
    pub fn regressions<'a>(&self, functions: &'a [Coverage<'a>]) -> Vec<(&'a Coverage<'a>, Miss)> {
        let present: BTreeSet<&String> = functions.iter().map(|coverage| &coverage.function().key).collect();
        let mut spare: BTreeMap<&String, &Entry> = self.functions.iter().collect();
        let mut worse = functions.iter().filter(|coverage| falls_short(coverage)).collect_vec();
        worse.retain(|coverage| {
            let key = &coverage.function().key;
            !(self.functions.get(key).is_some_and(|entry| entry.tolerates(coverage))
                && spare.remove(key).is_some())
        });
        // A function that moved takes its entry along.
        worse.retain(|coverage| {
            let function = coverage.function();
            let former = spare.iter().find(|(key, entry)| {
                (!present.contains(**key) || moves::are_sibling_closures(key, &function.key))
                    && entry.tolerates(coverage)
                    && moves::may_have_had_key(function, key)
                    && entry.new_gaps(key, coverage).next().is_none()
            });
            former.map(|(key, _)| *key).and_then(|key| spare.remove(key)).is_none()
        });
        worse.into_iter().map(|coverage| (coverage, self.miss(coverage))).collect()
    }

    /// The room that proofs have left in an entry would let a new gap through.
    pub fn note_on_proofs(&self, functions: &[Coverage]) -> Option<String> {
        let has_room =
            |coverage: &&Coverage| match (&coverage.measure, self.functions.get(&coverage.function().key)) {
                (Ok(measure), Some(Entry::Gaps(known))) => {
                    !measure.proofs.is_empty() && known.len() > measure.gaps.len()
                }
                _ => false,
            };
        let count = functions.iter().filter(has_room).count();
        (count > 0).then(|| {
            format!("the baseline tolerates paths that are proved impossible or closed, in {}; save it again with --save-baseline", counted(count, "function"))
        })
    }

    fn miss(&self, coverage: &Coverage) -> Miss {
        let key = &coverage.function().key;
        let lacks = format!("lacks {}", paths(coverage.gaps().len()));
        match (&coverage.measure, self.functions.get(key)) {
            (Err(reason), _) => {
                Miss::of(coverage, &format!("is newly unmeasured: {reason}"), ACCEPT_UNMEASURED)
            }
            (Ok(_), Some(entry @ Entry::Gaps(known))) => {
                Miss::of(coverage, &format!("{lacks}, and lacked {} in the baseline", known.len()), ADVICE)
                    .with_gaps(entry.new_gaps(key, coverage))
            }
            (Ok(measure), _) => {
                Miss::of(coverage, &format!("{lacks}, and is new or lacked none in the baseline"), ADVICE)
                    .with_gaps(&measure.gaps)
            }
        }
    }
}

impl Entry {
    /// To become measured is no change for the worse.
    fn tolerates(&self, coverage: &Coverage) -> bool {
        match self {
            Entry::Gaps(known) => {
                coverage.measure.as_ref().is_ok_and(|measure| measure.gaps.len() <= known.len())
            }
            Entry::Status(Unmeasured::Unmeasured) => true,
        }
    }

    /// The function's gaps that this entry, saved under `key`, does not list.
    fn new_gaps<'a>(&self, key: &str, coverage: &'a Coverage) -> impl Iterator<Item = &'a Gap> {
        coverage.gaps().iter().filter(move |gap| match self {
            Entry::Gaps(known) => !known.iter().any(|id| digest(key, &gap.keys).starts_with(id)),
            Entry::Status(_) => false,
        })
    }
}

fn falls_short(coverage: &Coverage) -> bool {
    coverage.measure.as_ref().map_or(true, |measure| !measure.gaps.is_empty())
}
