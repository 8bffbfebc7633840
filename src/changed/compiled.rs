//! Compares two builds of the libraries and binaries by the MIR of each item.

use super::reason::FullRunReason;
use crate::compiler::{MirDigest, mir_digests};
use crate::disk::{cache, stamp_of};
use crate::harness::CompilationUnit;
use crate::inputs::input_name;
use crate::source::CrateBuild;
use crate::threads;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs;
use std::path::Path;

#[derive(Serialize, Deserialize)]
pub struct CompiledCode {
    by_mir_file: BTreeMap<String, CompiledCrate>,
}

#[derive(Serialize, Deserialize)]
struct CompiledCrate {
    is_test_build: bool,
    /// The crate's items, with source files named as in a run. `None` if the MIR could not be read.
    items: Option<Vec<MirDigest>>,
}

/// The items that only one of two builds has. An item that changed is in both lists.
#[derive(Default)]
pub struct CodeDifference<'a> {
    pub old: Vec<&'a MirDigest>,
    pub new: Vec<&'a MirDigest>,
    /// The digests of the items that differ in a build without `cfg(test)`.
    pub outside_test_builds: HashSet<u64>,
}

impl CodeDifference<'_> {
    /// Doctests are compiled against the builds without `cfg(test)`.
    pub fn affects_doctests(&self) -> bool {
        !self.outside_test_builds.is_empty()
    }
}

impl CompiledCode {
    /// The digests are cached beside each MIR file, so only the first call after a build reads the MIR.
    pub fn read(units: &[CompilationUnit], root: &Path) -> CompiledCode {
        let builds = units.iter().filter_map(CompilationUnit::crate_build).collect_vec();
        let crates = threads::map(&builds, |build: &CrateBuild| {
            let compiled = CompiledCrate { is_test_build: build.is_test, items: read_digests(build, root) };
            (build.mir.display().to_string(), compiled)
        });
        CompiledCode { by_mir_file: crates.into_iter().collect() }
    }

    pub fn difference<'a>(&'a self, later: &'a CompiledCode) -> Result<CodeDifference<'a>, FullRunReason> {
        if !self.by_mir_file.keys().eq(later.by_mir_file.keys()) {
            return Err(FullRunReason::MirNotComparable);
        }
        let mut difference = CodeDifference::default();
        for (old_crate, new_crate) in self.by_mir_file.values().zip(later.by_mir_file.values()) {
            let (Some(old_items), Some(new_items)) = (&old_crate.items, &new_crate.items) else {
                return Err(FullRunReason::MirNotComparable);
            };
            let old_counts = old_items.iter().counts_by(|item| item.digest);
            let new_counts = new_items.iter().counts_by(|item| item.digest);
            let differs = |item: &&MirDigest| old_counts.get(&item.digest) != new_counts.get(&item.digest);
            if !old_crate.is_test_build {
                let differing = old_items.iter().chain(new_items).filter(differs);
                difference.outside_test_builds.extend(differing.map(|item| item.digest));
            }
            difference.old.extend(old_items.iter().filter(differs));
            difference.new.extend(new_items.iter().filter(differs));
        }
        Ok(difference)
    }
}

fn read_digests(build: &CrateBuild, root: &Path) -> Option<Vec<MirDigest>> {
    let cache_file = build.mir.with_extension("digests");
    let stamp = stamp_of(&build.mir)?;
    if let Some((cached_stamp, items)) = cache::load::<(u64, _)>(&cache_file)
        && cached_stamp == stamp
    {
        return Some(items);
    }
    let mut items = mir_digests(&fs::read_to_string(&build.mir).ok()?);
    let mut names_in_run = HashMap::new();
    for (file, _line) in items.iter_mut().filter_map(|item| item.start.as_mut()) {
        let name = names_in_run.entry(file.clone()).or_insert_with(|| {
            let original = build.naming.originals(Path::new(file)).next().unwrap_or_default();
            input_name(&original, root)
        });
        file.clone_from(name);
    }
    cache::save(&cache_file, &(stamp, &items));
    Some(items)
}
