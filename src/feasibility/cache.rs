//! The prover's results for one compilation, which are cached beside its MIR file.
//!
//! If the compilation has not changed, all results are reused. Otherwise each function is linked again, and its
//! result is reused if its fingerprint is the same.

use crate::disk::cache;
use crate::model::{ProverTally, WalkAutomaton};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// The allowed walks of bodies, by their fingerprints. `None` means that no walk is ruled out.
pub type WalksByFingerprint = FxHashMap<u64, Option<WalkAutomaton>>;

#[derive(Default, Serialize, Deserialize)]
pub struct CompilationProofs {
    /// The digest of the compilation and of the list of bodies that were to be proved.
    input_digest: Option<u64>,
    /// The fingerprint of each of those bodies, or `None` for a body that was not analyzed.
    pub fingerprints: Vec<Option<u64>>,
    pub walks: WalksByFingerprint,
    pub tally: ProverTally,
}

impl CompilationProofs {
    pub fn new(input_digest: u64) -> CompilationProofs {
        CompilationProofs { input_digest: Some(input_digest), ..CompilationProofs::default() }
    }

    /// Returns the results that are cached for a MIR file. They are empty if there is no valid cache.
    pub fn load(mir_path: &Path) -> CompilationProofs {
        cache::load(&cache_path(mir_path)).unwrap_or_default()
    }

    pub fn save(&self, mir_path: &Path) {
        cache::save(&cache_path(mir_path), self);
    }

    pub fn is_for(&self, input_digest: u64) -> bool {
        self.input_digest == Some(input_digest)
    }

    /// Returns each body's allowed walks, or `None` for a body in which no walk is ruled out.
    pub fn walks_of_each_body(&self) -> impl Iterator<Item = Option<&WalkAutomaton>> {
        self.fingerprints.iter().map(|fingerprint| self.walks.get(fingerprint.as_ref()?)?.as_ref())
    }
}

fn cache_path(mir_path: &Path) -> PathBuf {
    mir_path.with_extension("proofs")
}
