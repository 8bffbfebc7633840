//! Why a function cannot be measured.

use serde::{Deserialize, Serialize};

/// `wording` has the sentence for each variant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum UnmeasuredReason {
    /// The sentence that a saved run has. The file keeps only the words, so nothing more is known.
    Saved(String),
}
