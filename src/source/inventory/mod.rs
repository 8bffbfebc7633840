//! The author's functions in one compilation, each reduced to its graph. It is cached beside the MIR.
//!
//! Two things in it depend on the workspace's other crates: which files are the project's, and which functions only
//! panic. It notes what it took them to be, so that it can be made before they are known and checked after.
mod compilation; mod declarations; mod entry; mod shapes; pub use compilation::{Compilation, CompiledBody, Owner}; pub use declarations::Declarations; pub use entry::{FunctionHeading, InventoryEntry, ReducedBody}; pub use shapes::shapes;


use crate::source::files::{CrateBuild, Files, Project};
use crate::source::pairing::{PairedFunction, FunctionPairing};
use crate::source::pairing::MirFile;
use crate::source::panics::{DivergingFunctions, PanicClassifier};
use crate::source::pairing::ProbeRecord;
use crate::disk::{cache, digest_of, stamp_of};
use crate::model::SourceText;
use anyhow::Result;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Serialize, Deserialize)]
pub struct Inventory {
    pub entries: Vec<InventoryEntry>,
    pub declarations: Declarations,
    /// By real path, each with our name for it.
    pub files: BTreeMap<PathBuf, (String, SourceText)>,
    /// Of the MIR, the entries and the declarations. An edit to code that is not compiled here leaves it as it is.
    pub digest: u64,
    stamp: Option<u64>,
    diverging: DivergingFunctions,
    /// The files that its MIR names outside the crate, and whether each is the project's.
    foreign_files: BTreeMap<PathBuf, bool>,
    /// The functions that it calls and that never return, and whether each panics.
    callees: BTreeMap<String, bool>,
}

/// What a compilation needs to know of the others.
struct OtherCrates<'a> {
    files: FxHashSet<&'a Path>,
    diverging: Vec<&'a DivergingFunctions>,
}

impl Inventory {
    /// One for each build.
    pub fn of_all(project: &Project, builds: &[&CrateBuild]) -> Result<Vec<Inventory>> {
        let first = |build: &&CrateBuild| {
            Inventory::load(project, build).map_or_else(|| Inventory::take(project, build, None), Ok)
        };
        let all = crate::threads::try_map(builds, crate::threads::cores(), first)?;
        let other_crates = OtherCrates {
            files: all.iter().flat_map(Inventory::own_files).collect(),
            diverging: all.iter().map(|own| &own.diverging).filter(|own| own.exports_any()).collect(),
        };
        let pairs = Vec::from_iter(builds.iter().zip(&all));
        let corrected = crate::threads::try_map(&pairs, crate::threads::cores(), |(build, own)| {
            (!own.fits(&other_crates)).then(|| Inventory::take(project, build, Some(&other_crates))).transpose()
        })?;
        Ok(all.into_iter().zip(corrected).map(|(first, corrected)| corrected.unwrap_or(first)).collect())
    }

    fn take(project: &Project, build: &CrateBuild, other_crates: Option<&OtherCrates>) -> Result<Inventory> {
        log::debug!("reading {}", build.mir.display());
        let mir = MirFile::read(&build.mir)?;
        let probed = ProbeRecord::load(&build.mir, &mir.content)?;
        let mut files = Files::default();
        let tree = files.add_crate(build, project)?;
        let is_projects = |path: &Path| other_crates.is_some_and(|known| known.files.contains(path));
        let paths = mir.real_paths(build, &mut files, project, is_projects)?;
        let pairing =
            FunctionPairing { build, mir: &mir, probed: &probed, tree: &tree, files: &files, paths: &paths };
        let inventory =
            Inventory::of(&pairing, &pairing.list(), other_crates.map(|known| &known.diverging[..]));
        inventory.save(project, build);
        Ok(inventory)
    }

    /// With an entry for each of `listed`. Without `libraries`, it goes by the crate's own functions.
    pub fn of(pairing: &FunctionPairing, paired: &[PairedFunction], libraries: Option<&[&DivergingFunctions]>) -> Inventory {
        let FunctionPairing { build, mir, tree, files, paths, .. } = *pairing;
        let diverging = DivergingFunctions::in_crate(pairing, paired);
        let panics = &PanicClassifier::new(&diverging, libraries.unwrap_or_default());
        let bodies = paired.iter().flat_map(|paired| paired.bodies.iter().flatten());
        let callees = bodies.flat_map(|body| crate::source::panics::final_calls(body).flatten());
        let callees = callees.map(|callee| (callee.to_owned(), panics.includes(callee))).collect();
        let entries = Vec::from_iter(paired.iter().map(|paired| InventoryEntry::of(paired, build, panics)));
        let declarations = Declarations::of(build, tree, files);
        Inventory {
            digest: digest_of((mir.digest, cache::digest(&(&entries, &declarations)))),
            entries,
            declarations,
            files: (files.0.iter())
                .map(|(path, file)| (path.clone(), (file.name.clone(), file.text.clone())))
                .collect(),
            stamp: mir.stamp,
            diverging,
            foreign_files: paths.foreign.clone(),
            callees,
        }
    }

    fn own_files(&self) -> impl Iterator<Item = &Path> {
        self.files.keys().filter(|path| !self.foreign_files.contains_key(*path)).map(PathBuf::as_path)
    }

    fn fits(&self, OtherCrates { files, diverging }: &OtherCrates) -> bool {
        let panics = PanicClassifier::new(&self.diverging, diverging);
        self.foreign_files.iter().all(|(path, is_projects)| files.contains(&**path) == *is_projects)
            && self.callees.iter().all(|(callee, does_panic)| panics.includes(callee) == *does_panic)
    }

    pub fn path(mir: &Path) -> PathBuf {
        mir.with_extension("inventory")
    }

    pub fn save(&self, project: &Project, build: &CrateBuild) {
        cache::save(&Inventory::path(&build.mir), &(digest_of((project, build)), self));
    }

    /// A file that is not compiled may change while the MIR stays.
    fn load(project: &Project, build: &CrateBuild) -> Option<Inventory> {
        let (place, own): (u64, Inventory) = cache::load(&Inventory::path(&build.mir))?;
        let is_unchanged = |(path, (_, text)): (&PathBuf, &(String, SourceText))| {
            std::fs::read_to_string(path).is_ok_and(|present| SourceText::from(present) == *text)
        };
        let is_same_build = place == digest_of((project, build)) && own.stamp? == stamp_of(&build.mir)?;
        (is_same_build && own.files.iter().all(is_unchanged)).then_some(own)
    }
}
