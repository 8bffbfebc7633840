//! Under `show-env`, tells the units of the present script from the units that earlier scripts left behind.
//!
//! The target folder keeps a copy of a crate for each set of features and each profile that was ever used. We cannot
//! learn which of the up-to-date copies a cargo command needed. So a copy is left out only if the script is known to
//! have used another copy of that crate. No crate is left out altogether.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::harness::rustc::unit::CompilationUnit;

/// One compilation of a crate from its present sources.
pub struct CompiledCopy {
    pub unit: CompilationUnit,
    /// The folder that names the copy's profile, such as `debug`.
    pub profile_folder: Option<PathBuf>,
    pub compiled_at: SystemTime,
    /// Since the last report, this copy was compiled, or it ran, or a program that links it ran.
    pub is_used: bool,
}

/// What tells two copies of one crate apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct CopyOptions<'a> {
    features: &'a [String],
    profile_folder: Option<&'a Path>,
    is_test: bool,
}

impl CompiledCopy {
    fn options(&self) -> CopyOptions<'_> {
        CopyOptions {
            features: &self.unit.features,
            profile_folder: self.profile_folder.as_deref(),
            is_test: self.unit.is_test,
        }
    }
}

/// Returns the units to measure, in an order that does not depend on when they were compiled.
pub fn current_units(copies: Vec<CompiledCopy>) -> Vec<CompilationUnit> {
    let mut copies_by_crate = BTreeMap::<PathBuf, Vec<CompiledCopy>>::new();
    for copy in copies {
        copies_by_crate.entry(copy.unit.root_source.clone()).or_default().push(copy);
    }
    let mut units: Vec<CompilationUnit> =
        copies_by_crate.into_values().flat_map(current_units_of_crate).collect();
    units.sort_by(|a, b| (&a.root_source, a.is_test, &a.mir).cmp(&(&b.root_source, b.is_test, &b.mir)));
    units
}

fn current_units_of_crate(mut copies: Vec<CompiledCopy>) -> Vec<CompilationUnit> {
    copies.sort_by_key(|copy| Reverse(copy.compiled_at));
    if !copies.iter().any(|copy| copy.is_used)
        && let Some(newest) = copies.first_mut()
    {
        newest.is_used = true;
    }
    let (used, unused): (Vec<&CompiledCopy>, Vec<&CompiledCopy>) =
        copies.iter().partition(|copy| copy.is_used);

    // A crate is built both with and without `cfg(test)`, and the script may have run only one of the two. So we also
    // take the newest unused copy that differs from a chosen copy in nothing else.
    let mut chosen: HashSet<CopyOptions> = used.iter().map(|copy| copy.options()).collect();
    let mut units = Vec::new();
    for copy in unused {
        let options = copy.options();
        let counterpart = CopyOptions { is_test: !options.is_test, ..options };
        if chosen.contains(&counterpart) && !chosen.contains(&options) {
            chosen.insert(options);
            units.push(copy.unit.clone());
        }
    }
    units.extend(used.into_iter().map(|copy| copy.unit.clone()));
    units
}
