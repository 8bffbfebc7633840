//! Why a part of what a test ran is not known.

/// `wording` has the sentence for each variant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TraceProblem {
    /// The sentence that a saved run has. The file keeps only the words, so nothing more is known.
    Saved(String),
}
