//! The author's functions in one compilation, each reduced to its graph. It is cached beside the MIR.
//!
//! Two things in an inventory depend on the workspace's other crates: which files are the project's, and which
//! functions only panic. The inventory notes what it assumed about them, so that it can be made before they are known,
//! and checked afterwards.

mod compilation;
mod declarations;
mod entry;
mod shapes;

pub use compilation::{Compilation, CompiledBody, FunctionOwner};
pub use declarations::Declarations;
pub use entry::{FunctionHeading, InventoryEntry, ReducedBody};
pub use shapes::assign_shapes;

use super::files::{CrateBuild, SourceFiles, WorkspaceFolders};
use super::pairing::{FunctionPairing, MirFile, PairedFunction, ProbeRecord};
use super::panics::{DivergingFunctions, PanicClassifier, final_calls};
use crate::disk::{cache, digest_of, stamp_of};
use crate::model::SourceText;
use crate::threads;
use anyhow::Result;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

#[derive(Serialize, Deserialize)]
pub struct Inventory {
    pub entries: Vec<InventoryEntry>,
    pub declarations: Declarations,
    /// The last segment of the name of each function in the MIR.
    pub function_names: BTreeSet<String>,
    /// Our name for each file and the file's text, by real path.
    pub files: BTreeMap<PathBuf, (String, SourceText)>,
    /// A digest of the MIR, the entries and the declarations. An edit to code that is not compiled here leaves it as it
    /// is.
    pub digest: u64,
    mir_stamp: Option<u64>,
    diverging: DivergingFunctions,
    /// The files outside the crate that the MIR names, and whether each was taken to belong to the project.
    foreign_files: BTreeMap<PathBuf, bool>,
    /// The functions that the crate calls and that never return, and whether each was taken to panic.
    callees: BTreeMap<String, bool>,
}

/// What a compilation needs to know of the others.
struct OtherCrates<'a> {
    files: FxHashSet<&'a Path>,
    diverging: Vec<&'a DivergingFunctions>,
}

impl Inventory {
    /// Returns an inventory for each build, from the cache if that is still right.
    pub fn for_builds(project: &WorkspaceFolders, builds: &[&CrateBuild]) -> Result<Vec<Inventory>> {
        let drafts = threads::try_map(builds, threads::worker_count(), |build| {
            match Inventory::load(project, build) {
                Some(cached) => Ok(cached),
                None => Inventory::read_crate(project, build, None),
            }
        })?;
        let other_crates = OtherCrates {
            files: drafts.iter().flat_map(Inventory::own_files).collect(),
            diverging: drafts
                .iter()
                .map(|draft| &draft.diverging)
                .filter(|diverging| diverging.exports_any())
                .collect(),
        };
        let pairs = Vec::from_iter(builds.iter().zip(&drafts));
        let corrections = threads::try_map(&pairs, threads::worker_count(), |(build, draft)| {
            if draft.agrees_with(&other_crates) {
                return Ok(None);
            }
            Inventory::read_crate(project, build, Some(&other_crates)).map(Some)
        })?;
        Ok(drafts
            .into_iter()
            .zip(corrections)
            .map(|(draft, correction)| correction.unwrap_or(draft))
            .collect())
    }

    /// Makes an inventory from the crate's MIR and source, and caches it.
    fn read_crate(
        project: &WorkspaceFolders,
        build: &CrateBuild,
        other_crates: Option<&OtherCrates>,
    ) -> Result<Inventory> {
        log::debug!("reading {}", build.mir.display());
        let mir = MirFile::read(&build.mir)?;
        let probe_record = ProbeRecord::load(&build.mir, &mir.content)?;
        let mut files = SourceFiles::default();
        let tree = files.add_crate(build, project)?;
        let paths = mir.real_paths(build, &mut files, project, |path| {
            other_crates.is_some_and(|others| others.files.contains(path))
        })?;
        let pairing = FunctionPairing {
            build,
            mir: &mir,
            probe_record: &probe_record,
            tree: &tree,
            files: &files,
            paths: &paths,
        };
        let libraries = other_crates.map(|others| others.diverging.as_slice());
        let inventory = Inventory::new(&pairing, &pairing.functions(), libraries);
        inventory.save(project, build);
        Ok(inventory)
    }

    /// Makes an entry for each of `functions`. Without `libraries`, no function of another workspace crate is a panic.
    pub fn new(
        pairing: &FunctionPairing,
        functions: &[PairedFunction],
        libraries: Option<&[&DivergingFunctions]>,
    ) -> Inventory {
        let FunctionPairing { build, mir, tree, files, paths, .. } = *pairing;
        let diverging = DivergingFunctions::in_crate(pairing, functions);
        let panics = &PanicClassifier::new(&diverging, libraries.unwrap_or_default());
        let mut callees = BTreeMap::new();
        for body in functions.iter().flat_map(|function| function.bodies.iter().flatten()) {
            for callee in final_calls(body).flatten() {
                callees.insert(callee.to_owned(), panics.is_panic(callee));
            }
        }
        let entries =
            Vec::from_iter(functions.iter().map(|function| InventoryEntry::new(function, build, panics)));
        let declarations = Declarations::new(build, tree, files);
        let texts = files.0.iter().map(|(path, file)| (path.clone(), (file.name.clone(), file.text.clone())));
        Inventory {
            digest: digest_of((mir.digest, cache::digest(&(&entries, &declarations)))),
            entries,
            declarations,
            function_names: mir.content.function_names().map(str::to_owned).collect(),
            files: texts.collect(),
            mir_stamp: mir.stamp,
            diverging,
            foreign_files: paths.foreign.clone(),
            callees,
        }
    }

    fn own_files(&self) -> impl Iterator<Item = &Path> {
        self.files.keys().filter(|path| !self.foreign_files.contains_key(*path)).map(PathBuf::as_path)
    }

    /// Whether all that this inventory assumed about the other crates is true.
    fn agrees_with(&self, others: &OtherCrates) -> bool {
        let panics = PanicClassifier::new(&self.diverging, &others.diverging);
        self.foreign_files
            .iter()
            .all(|(path, is_in_project)| others.files.contains(&**path) == *is_in_project)
            && self.callees.iter().all(|(callee, is_panic)| panics.is_panic(callee) == *is_panic)
    }

    pub fn path(mir: &Path) -> PathBuf {
        mir.with_extension("inventory")
    }

    pub fn save(&self, project: &WorkspaceFolders, build: &CrateBuild) {
        cache::save(&Inventory::path(&build.mir), &(digest_of((project, build)), self));
    }

    /// Returns the cached inventory, unless the build, its MIR or one of its files has changed.
    fn load(project: &WorkspaceFolders, build: &CrateBuild) -> Option<Inventory> {
        let (build_digest, cached): (u64, Inventory) = cache::load(&Inventory::path(&build.mir))?;
        if build_digest != digest_of((project, build)) || cached.mir_stamp? != stamp_of(&build.mir)? {
            return None;
        }
        // A file that is not compiled may change while the MIR stays.
        for (path, (_, text)) in &cached.files {
            if SourceText::from(std::fs::read_to_string(path).ok()?) != *text {
                return None;
            }
        }
        Some(cached)
    }
}
