//! What the compiler made of the libraries and binaries, and which of it differs between two builds.

use crate::compiler::{MirDigest, mir_digests};
use crate::disk::{cache, stamp_of};
use crate::harness::Unit;
use crate::inputs::name_of;
use crate::model::Reason;
use crate::source::CrateBuild;
use crate::threads;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::Path;

/// By MIR file: whether it is a test build, and its items if they could be read. Files have the run's names.
#[derive(Serialize, Deserialize)]
pub struct CompiledCode(BTreeMap<String, (bool, Option<Vec<MirDigest>>)>);

/// The items that only one of two builds has. One that changed is in both lists.
#[derive(Default)]
pub struct CodeDifference<'a> {
    pub old: Vec<&'a MirDigest>,
    pub new: Vec<&'a MirDigest>,
    /// Some are in an ordinary build, which is what doctests are compiled against.
    pub affects_doctests: bool,
}

impl CompiledCode {
    /// The digests are kept beside each MIR file, so only the first call after a build reads it.
    pub fn read(units: &[Unit], root: &Path) -> CompiledCode {
        let builds = units.iter().filter_map(Unit::crate_build).collect_vec();
        let read =
            |build: &CrateBuild| (build.mir.display().to_string(), (build.is_test, digests(build, root)));
        CompiledCode(threads::map(&builds, read).into_iter().collect())
    }

    pub fn difference<'a>(&'a self, later: &'a CompiledCode) -> Result<CodeDifference<'a>, Reason> {
        let mut difference = CodeDifference::default();
        for file in self.0.keys().chain(later.0.keys()).unique() {
            let (Some((is_test, Some(old))), Some((_, Some(new)))) = (self.0.get(file), later.0.get(file))
            else {
                return Err("the crates were built differently".to_owned());
            };
            let [old_counts, new_counts] = [old, new].map(|items| items.iter().counts_by(|item| item.digest));
            let differs = |item: &&MirDigest| old_counts.get(&item.digest) != new_counts.get(&item.digest);
            difference.affects_doctests |= !is_test && old_counts != new_counts;
            difference.old.extend(old.iter().filter(differs));
            difference.new.extend(new.iter().filter(differs));
        }
        Ok(difference)
    }
}

fn digests(build: &CrateBuild, root: &Path) -> Option<Vec<MirDigest>> {
    let (kept, stamp) = (build.mir.with_extension("digests"), stamp_of(&build.mir)?);
    if let Some((_, items)) = cache::load::<(u64, _)>(&kept).filter(|(of, _)| *of == stamp) {
        return Some(items);
    }
    let mut items = mir_digests(&fs::read_to_string(&build.mir).ok()?);
    let mut names = HashMap::new();
    for (file, _) in items.iter_mut().filter_map(|item| item.start.as_mut()) {
        let original = || build.naming.originals(Path::new(file)).next().unwrap_or_default();
        *file = names.entry(file.clone()).or_insert_with(|| name_of(&original(), root)).clone();
    }
    cache::save(&kept, &(stamp, &items));
    Some(items)
}
