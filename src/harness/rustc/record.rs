//! The record that the compiler wrapper leaves of each compilation, and what the records say about linking.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::unit::CompilationUnit;

/// The facts about a compilation that only the compiler wrapper sees. They are kept on disk, because cargo does not
/// call the wrapper again for a crate that is up to date.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CompilationRecord {
    /// This is `None` if the crate is not instrumented: it is a dependency, or a member that links without `std`.
    pub unit: Option<CompilationUnit>,
    /// The crate is built with libtest's harness, and not with a `main` of its own.
    pub has_harness: bool,
    /// The crate is a member's procedural macro, which the compiler loads.
    pub is_macro: bool,
    /// The libraries and executables that rustc may write.
    pub outputs: Vec<PathBuf>,
    /// The libraries that the crate was compiled against.
    pub dependencies: Vec<PathBuf>,
    /// The `.d` file, in which rustc lists the crate's sources.
    pub dep_info: PathBuf,
}

impl CompilationRecord {
    /// Writes the record into `folder`, where it replaces the record of an earlier compilation with the same outputs.
    pub fn save(&self, folder: &Path) -> Result<()> {
        let hash = xxh3_64(self.dep_info.as_os_str().as_encoded_bytes());
        let path = folder.join(format!("{hash:016x}.json"));
        fs::write(&path, serde_json::to_vec(self)?)
            .with_context(|| format!("cannot write {}", path.display()))
    }

    /// Returns the records in `folder`, in a fixed order.
    pub fn load_all(folder: &Path) -> Result<Vec<Self>> {
        let entries = fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
        let mut records: Vec<Self> = Vec::new();
        for entry in entries.flatten() {
            // A record that is cut short is skipped. The wrapper was killed before it could start that compilation.
            if let Ok(bytes) = fs::read(entry.path())
                && let Ok(record) = serde_json::from_slice(&bytes)
            {
                records.push(record);
            }
        }
        records.sort_by(|a, b| a.dep_info.cmp(&b.dep_info));
        fill_in_library_names(&mut records);
        Ok(records)
    }
}

fn fill_in_library_names(records: &mut [CompilationRecord]) {
    for index in 0..records.len() {
        let is_measured = records[index].unit.as_ref().is_some_and(|unit| unit.mir.is_some());
        if !is_measured {
            continue;
        }
        let names = LinkedCrates::find(records, &records[index].dependencies).crate_names();
        if let Some(unit) = &mut records[index].unit {
            unit.library_names = names;
        }
    }
}

/// A set of compiled crates that includes all the crates which they link.
///
/// Each crate is known by the path of its output without the extension, because a crate may be compiled against either
/// the `.rmeta` or the `.rlib` of another.
pub struct LinkedCrates(HashSet<PathBuf>);

impl LinkedCrates {
    /// Returns the output files in `roots` and everything that they link, directly or not. A library that only
    /// procedural macros and build scripts use is not included.
    pub fn find<'a>(records: &'a [CompilationRecord], roots: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        let mut record_by_output = HashMap::new();
        for record in records {
            for output in &record.outputs {
                record_by_output.insert(output.with_extension(""), record);
            }
        }
        let mut reached = HashSet::new();
        let mut to_visit = Vec::from_iter(roots);
        while let Some(path) = to_visit.pop() {
            let library = path.with_extension("");
            let record = record_by_output.get(&library);
            let is_new = reached.insert(library);
            if is_new
                && let Some(record) = record
                && !record.is_macro
            {
                to_visit.extend(&record.dependencies);
            }
        }
        LinkedCrates(reached)
    }

    pub fn contains(&self, record: &CompilationRecord) -> bool {
        record.outputs.iter().any(|output| self.0.contains(&output.with_extension("")))
    }

    fn crate_names(&self) -> BTreeSet<String> {
        self.0.iter().filter_map(|library| crate_name_of(library)).collect()
    }
}

/// Returns the `NAME` in `libNAME-HASH`. This is the crate's own name, even if a manifest renames the dependency.
fn crate_name_of(library: &Path) -> Option<String> {
    let file_name = library.file_name()?.to_str()?;
    let name_and_hash = file_name.strip_prefix("lib").unwrap_or(file_name);
    Some(name_and_hash.split('-').next()?.to_owned())
}

/// Returns the part of an output's path that names its profile, such as `debug` or `x86_64-unknown-linux-gnu/release`.
pub fn profile_folder(output: &Path, target_dir: &Path) -> Option<PathBuf> {
    let mut folder = PathBuf::new();
    for part in output.strip_prefix(target_dir).ok()?.parent()? {
        // Cargo does not allow a profile to have one of these names.
        if part == "deps" || part == "build" || part == "examples" {
            break;
        }
        folder.push(part);
    }
    Some(folder)
}
