//! What was worked out for one compilation, kept beside its MIR.
//!
//! If it has not changed, all of it holds. Otherwise each function is linked again, and keeps
//! its result if its fingerprint is the same.

use crate::disk::cache;
use crate::model::{Automaton, ProverTally};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Results by fingerprint.
pub type Known = FxHashMap<u64, Option<Automaton>>;

#[derive(Default, Serialize, Deserialize)]
pub struct Findings {
    /// The digest of the compilation, and of which bodies were asked about.
    question: Option<u64>,
    /// The fingerprint of each of those bodies that could be linked.
    pub keys: Vec<Option<u64>>,
    pub known: Known,
    pub tally: ProverTally,
}

impl Findings {
    pub fn to(question: u64) -> Findings {
        Findings { question: Some(question), ..Findings::default() }
    }

    pub fn beside(mir: &Path) -> Findings {
        cache::load(&mir.with_extension("proofs")).unwrap_or_default()
    }

    pub fn save(&self, mir: &Path) {
        cache::save(&mir.with_extension("proofs"), self);
    }

    pub fn answers(&self, question: u64) -> bool {
        self.question == Some(question)
    }

    pub fn by_body(&self) -> impl Iterator<Item = Option<&Automaton>> {
        self.keys.iter().map(|key| self.known.get(key.as_ref()?)?.as_ref())
    }
}
