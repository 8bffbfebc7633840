//! Why the tests may span more paths of a function than its rank says.

/// `wording` has the sentence for each variant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum LowerBoundReason {
    /// The sentence that a saved run has. The file keeps only the words, so nothing more is known.
    Saved(String),
}
