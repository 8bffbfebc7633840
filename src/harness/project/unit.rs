//! One instrumented compilation of a crate, and the record that the wrapper leaves of it.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::env::consts::DLL_EXTENSION;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::harness::process::platform;
use crate::source::{CrateBuild, FileNaming};

/// One instrumented compilation of a crate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unit {
    pub package: String,
    pub crate_name: String,
    /// It was compiled with `cfg(test)`.
    pub is_test: bool,
    /// The absolute path of the crate root.
    pub root_source: PathBuf,
    /// The folder that rustc ran in; relative paths in MIR and coverage maps start there.
    pub cwd: PathBuf,
    /// Absent for integration tests, examples and benchmarks.
    pub mir: Option<PathBuf>,
    /// The executable, `cdylib`, `dylib` or procedural macro.
    pub binary: Option<PathBuf>,
    pub features: Vec<String>,
    /// The `from` and `to` of each `--remap-path-prefix`, in order.
    pub remaps: Vec<(String, String)>,
    /// Its package is among those being tested.
    pub selected: bool,
    /// Its profile asks for an opt-level above 0.
    #[serde(default)]
    pub is_optimized: bool,
    /// The names of the libraries that a measured unit depends on, at any depth. [`Record::load_all`] fills them in.
    #[serde(skip)]
    pub library_names: BTreeSet<String>,
}

impl Unit {
    /// For a test target, the folder for the traces of the procedural macros that the compiler ran.
    pub fn expansion_traces(&self) -> Option<PathBuf> {
        self.binary.as_ref().filter(|_| self.is_test).map(|binary| binary.with_extension("expansion"))
    }

    /// None unless its functions are measured.
    pub fn crate_build(&self) -> Option<CrateBuild> {
        let Unit { package, crate_name, is_test, root_source, cwd, mir, features, remaps, .. } = self.clone();
        let naming = FileNaming { cwd, remaps };
        Some(CrateBuild { package, crate_name, is_test, root_source, mir: mir?, features, naming })
    }
}

/// What only the wrapper sees. It stays on disk, as the wrapper is not called for a fresh unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// Absent if it is not instrumented: a dependency, or a member that links without `std`.
    pub unit: Option<Unit>,
    /// It is built with libtest's harness, not with a `main` of its own.
    pub has_harness: bool,
    /// It is a member's procedural macro, which the compiler loads.
    pub is_macro: bool,
    /// The files that rustc may write for it.
    pub outputs: Vec<PathBuf>,
    /// The libraries that it was compiled against.
    pub dependencies: Vec<PathBuf>,
    /// The makefile in which rustc lists its sources.
    pub dep_info: PathBuf,
}

impl Record {
    /// `records` is a folder; a later compilation with the same outputs replaces the record.
    pub fn save(&self, records: &Path) -> Result<()> {
        let path =
            records.join(format!("{:016x}.json", xxh3_64(self.dep_info.as_os_str().as_encoded_bytes())));
        fs::write(&path, serde_json::to_vec(self)?)
            .with_context(|| format!("cannot write {}", path.display()))
    }

    /// A record that is cut short belongs to a compilation that never started, and is skipped.
    pub fn load_all(records: &Path) -> Result<Vec<Self>> {
        let entries = fs::read_dir(records).with_context(|| format!("cannot read {}", records.display()))?;
        let load = |entry: fs::DirEntry| serde_json::from_slice(&fs::read(entry.path()).ok()?).ok();
        let mut records: Vec<Self> = entries.flatten().filter_map(load).collect();
        records.sort_by(|a, b| a.dep_info.cmp(&b.dep_info));
        for index in 0..records.len() {
            if records[index].unit.as_ref().is_some_and(|unit| unit.mir.is_some()) {
                let libraries = linked(&records, records[index].dependencies.iter());
                if let Some(unit) = &mut records[index].unit {
                    unit.library_names = libraries.iter().filter_map(|path| library_name(path)).collect();
                }
            }
        }
        Ok(records)
    }
}

/// The crate's own name in `libNAME-HASH`, whatever its users call it.
fn library_name(library: &Path) -> Option<String> {
    let stem = library.file_name()?.to_str()?;
    Some(stem.strip_prefix("lib").unwrap_or(stem).split('-').next()?.to_owned())
}

/// The libraries that `roots` link, themselves included, each without its extension: a crate is compiled
/// against another's `.rmeta` or its `.rlib`. What only procedural macros and build scripts use is not
/// reached.
pub fn linked<'a>(records: &'a [Record], roots: impl Iterator<Item = &'a PathBuf>) -> HashSet<PathBuf> {
    let by_output: HashMap<PathBuf, &Record> = (records.iter())
        .flat_map(|record| record.outputs.iter().map(move |output| (output.with_extension(""), record)))
        .collect();
    let (mut reached, mut waiting) = (HashSet::new(), Vec::from_iter(roots));
    while let Some(library) = waiting.pop().map(|path| path.with_extension("")) {
        let record = by_output.get(&library).filter(|record| !record.is_macro);
        if reached.insert(library) {
            waiting.extend(record.into_iter().flat_map(|record| &record.dependencies));
        }
    }
    reached
}

/// The part of an output's path that names its profile, such as `debug` or `x86_64-unknown-linux-gnu/release`.
pub fn profile_folder(output: &Path, target_dir: &Path) -> Option<PathBuf> {
    let mut folder = PathBuf::new();
    for part in output.strip_prefix(target_dir).ok()?.parent()? {
        // Cargo lets no profile have one of these names.
        if part == "deps" || part == "build" || part == "examples" {
            break;
        }
        folder.push(part);
    }
    Some(folder)
}

pub fn is_shared_library(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == DLL_EXTENSION)
}

/// Names a file whatever its path: cargo reports outputs by the hard links that it makes to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileIdentity((u64, u64));

impl FileIdentity {
    pub fn of(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().map(|metadata| Self(platform::identity(&metadata)))
    }
}
