//! Under `show-env`, tells the units of the present script from those that earlier scripts left behind.
//!
//! The target folder keeps a copy of a crate for each set of features and each profile that was ever used. Cargo does
//! not say which of the fresh ones a command needed. So a copy is left out only if the script is known to have used
//! another copy of that crate. No crate is left out altogether.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::harness::project::unit::Unit;

/// One compilation of a crate from its present sources.
pub struct CompiledCopy {
    pub unit: Unit,
    /// Such as `debug`.
    pub profile_folder: Option<PathBuf>,
    pub compiled: SystemTime,
    /// Since the last report it was compiled, or it ran, or something that links it ran.
    pub is_used: bool,
}

pub fn current_units(copies: Vec<CompiledCopy>) -> Vec<Unit> {
    let mut by_crate = BTreeMap::<PathBuf, Vec<CompiledCopy>>::new();
    for copy in copies {
        by_crate.entry(copy.unit.root_source.clone()).or_default().push(copy);
    }
    let mut units = Vec::new();
    for mut copies in by_crate.into_values() {
        copies.sort_by_key(|copy| std::cmp::Reverse(copy.compiled));
        if !copies.iter().any(|copy| copy.is_used) {
            copies[0].is_used = true;
        }
        let (used, unused): (Vec<_>, Vec<_>) = copies.iter().partition(|copy| copy.is_used);
        // A crate is built both with and without `cfg(test)`, and the script may have run only one of the two.
        let mut represented: HashSet<_> =
            used.iter().map(|copy| (copy.options(), copy.unit.is_test)).collect();
        for copy in unused {
            let is_twin = represented.contains(&(copy.options(), !copy.unit.is_test));
            if is_twin && represented.insert((copy.options(), copy.unit.is_test)) {
                units.push(copy.unit.clone());
            }
        }
        units.extend(used.into_iter().map(|copy| copy.unit.clone()));
    }
    // The order must not depend on what was compiled when.
    units.sort_by(|a, b| (&a.root_source, a.is_test, &a.mir).cmp(&(&b.root_source, b.is_test, &b.mir)));
    units
}

impl CompiledCopy {
    fn options(&self) -> (&[String], Option<&Path>) {
        (&self.unit.features, self.profile_folder.as_deref())
    }
}
