//! What went into a run.

use crate::model::{self, Digest, InputKind};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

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
    /// By kind and name. A kind from a later release is passed over.
    digests: BTreeMap<String, BTreeMap<String, u64>>,
    watched: BTreeSet<String>,
    #[serde(default)]
    revision: u32,
}

impl From<&model::Inputs> for Inputs {
    fn from(inputs: &model::Inputs) -> Self {
        let of_kind = |(word, kind): (&str, InputKind)| {
            let digests = inputs.digests.iter().filter(|(input, _)| input.kind == kind);
            (word.to_owned(), digests.map(|(input, digest)| (input.name.clone(), digest.0)).collect())
        };
        Inputs {
            digests: KINDS.map(of_kind).into(),
            watched: inputs.watched.clone(),
            revision: inputs.revision,
        }
    }
}

impl From<Inputs> for model::Inputs {
    fn from(Inputs { mut digests, watched, revision }: Inputs) -> Self {
        let mut inputs = model::Inputs { watched, revision, ..model::Inputs::default() };
        for (word, kind) in KINDS {
            for (name, digest) in digests.remove(word).unwrap_or_default() {
                inputs.add(kind, name, Digest(digest));
            }
        }
        inputs
    }
}
