//! What the overlay did to one compilation. It is kept beside the MIR, which it explains.

use crate::compiler::{Body, Mir, Region};
use crate::model::{Extent, ProbeObstacle};
use anyhow::{Context, Result};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// A function, or the arguments of a macro call, in which rustc counts too little.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProbeSite {
    /// The real path of the site's file.
    pub file: PathBuf,
    extent: [u32; 4],
    pub is_call: bool,
}

impl ProbeSite {
    pub fn function(file: &Path, extent: Extent) -> ProbeSite {
        ProbeSite { file: file.to_owned(), extent: extent.into(), is_call: false }
    }

    pub fn call(file: &Path, extent: Extent) -> ProbeSite {
        ProbeSite { is_call: true, ..ProbeSite::function(file, extent) }
    }

    pub fn extent(&self) -> Extent {
        self.extent.into()
    }
}

/// `Ok` means that a site has its probes, or that it has no code which would need any.
pub type TrialResult = Result<(), ProbeObstacle>;

/// The probes of a site that ended up in one compiled body.
#[derive(Serialize, Deserialize)]
pub struct ProbeTable {
    /// A trace has this id in place of the hash of a function's name.
    pub id: u64,
    pub site: ProbeSite,
    /// The body is the site's function, and not one that a macro made of a part of the site.
    pub is_site_function: bool,
    /// The number and the regions of each probe, in the order of their counters. The first probe is the body's entry.
    pub probes: Vec<(u32, Vec<[u32; 4]>)>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct ProbeRecord {
    pub tables: Vec<ProbeTable>,
    /// Each site that was tried. If a site is `Ok` and its probes are not in the MIR, its code is not compiled.
    pub trials: Vec<(ProbeSite, TrialResult)>,
    /// The bodies that have probes, each after the index of its table.
    #[serde(skip)]
    pub bodies: Vec<(usize, Body)>,
}

impl ProbeRecord {
    pub fn path(mir: &Path) -> PathBuf {
        mir.with_extension("probes")
    }

    /// Most compilations have no such file, as they needed no probe.
    pub fn load(mir_path: &Path, mir: &Mir) -> Result<ProbeRecord> {
        let path = ProbeRecord::path(mir_path);
        if !path.exists() {
            return Ok(ProbeRecord::default());
        }
        let context = || format!("cannot read {}", path.display());
        let bytes = std::fs::read(&path).with_context(context)?;
        let record: ProbeRecord = serde_json::from_slice(&bytes).with_context(context)?;
        Ok(record.with_bodies(mir))
    }

    pub fn save(&self, mir_path: &Path) -> Result<()> {
        crate::disk::replace_derived_file(&ProbeRecord::path(mir_path), &serde_json::to_vec(self)?)
    }

    /// Returns `None` if the site was not tried.
    pub fn trial(&self, site: &ProbeSite) -> Option<&TrialResult> {
        self.trials.iter().find(|(tried, _)| tried == site).map(|(_, result)| result)
    }

    /// Gives each probed body the regions of its probes.
    pub fn with_bodies(mut self, mir: &Mir) -> ProbeRecord {
        let mut table_of = FxHashMap::default();
        for (index, table) in self.tables.iter().enumerate() {
            table_of.extend(table.probes.iter().map(|(number, _)| (*number, index)));
        }
        for probed in &mir.probed {
            let Some(&index) = probed.numbers.first().and_then(|first| table_of.get(first)) else { continue };
            let table = &self.tables[index];
            let mut regions = Vec::new();
            for ((number, extents), counter) in table.probes.iter().zip(0..) {
                let block = probed.blocks.get(number).copied();
                regions.extend(
                    extents.iter().map(|extent| (Region { extent: (*extent).into(), block }, counter)),
                );
            }
            regions.sort_by_key(|(region, _)| region.extent);
            let (regions, counters) = regions.into_iter().unzip();
            let mut body = Body { regions, table: Some((table.id, counters)), ..probed.body.clone() };
            let has_one_table = probed.numbers.iter().all(|number| table_of.get(number) == Some(&index));
            let starts_at_entry = probed.numbers[0] == table.probes[0].0;
            if body.blocks.is_ok() && !(has_one_table && starts_at_entry) {
                body.blocks = Err("a macro mixes its code with that of another function".to_owned());
            }
            self.bodies.push((index, body));
        }
        self
    }
}
