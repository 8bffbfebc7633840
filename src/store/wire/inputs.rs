//! The saved form of a run's inputs.

use crate::model::{self, Digest, InputKind};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The name under which each kind of input is saved.
const KINDS: [(&str, InputKind); 9] = [
    ("source", InputKind::Source),
    ("manifest", InputKind::Manifest),
    ("data", InputKind::Data),
    ("mode", InputKind::Mode),
    ("target", InputKind::Target),
    ("setting", InputKind::Setting),
    ("variable", InputKind::Variable),
    ("toolchain", InputKind::Toolchain),
    ("unit", InputKind::Unit),
];

#[derive(Default, Serialize, Deserialize)]
pub struct Inputs {
    /// The digests, by kind and then by name. A kind that only a later release knows is ignored.
    digests: BTreeMap<String, BTreeMap<String, u64>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    digests_with_lf: BTreeMap<String, u64>,
    watched: BTreeSet<String>,
    #[serde(default)]
    revision: u32,
}

impl From<&model::RunInputs> for Inputs {
    fn from(inputs: &model::RunInputs) -> Self {
        let mut digests = BTreeMap::new();
        for (kind_name, kind) in KINDS {
            let of_kind = inputs.digests.iter().filter(|(input, _)| input.kind == kind);
            let by_name = of_kind.map(|(input, digest)| (input.name.clone(), digest.0));
            digests.insert(kind_name.to_owned(), by_name.collect());
        }
        let digests_with_lf =
            inputs.digests_with_lf.iter().map(|(name, digest)| (name.clone(), digest.0)).collect();
        Inputs { digests, digests_with_lf, watched: inputs.watched.clone(), revision: inputs.revision }
    }
}

impl From<Inputs> for model::RunInputs {
    fn from(Inputs { mut digests, digests_with_lf, watched, revision }: Inputs) -> Self {
        let mut inputs = model::RunInputs { watched, revision, ..model::RunInputs::default() };
        inputs.digests_with_lf =
            digests_with_lf.into_iter().map(|(name, digest)| (name, Digest(digest))).collect();
        for (kind_name, kind) in KINDS {
            for (name, digest) in digests.remove(kind_name).unwrap_or_default() {
                inputs.add(kind, name, Digest(digest));
            }
        }
        inputs
    }
}
