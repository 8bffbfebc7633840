//! Compares a run with an earlier version: which changes the failing tests ran, and where their paths now differ.
//!
//! | File | Its job |
//! |---|---|
//! | [`run_comparison`] | Builds the comparison |
//! | [`change_site`] | Finds where each changed statement takes effect, and which tests ran it |
//! | [`function_versions`], [`routes`] | Match the old and the new graph of each function, and a test's paths in them |
//! | [`divergence`] | Finds where a test's paths differ from its earlier paths |
//! | [`likeness`], [`blind_spots`] | Find what follows, and what does not, where no difference is seen |
//! | [`test_comparison`] | Finds a test's first divergence |
//! | [`change_role`] | Finds whether a change ran before or after that divergence |
//! | [`change_weights`] | Turns the comparison into a weight for each change |
//! | [`describe`], [`history`], [`change_evidence`], [`lost_paths`] | Put the comparison into words |
//!
//! A weight may rest on a guess when it raises suspicion. A sentence, and a weight that lowers suspicion because of
//! what a test did, must follow from the data.

mod blind_spots;
mod change_evidence;
mod change_role;
mod change_site;
mod change_weights;
mod describe;
mod differing_decision;
mod divergence;
mod function_versions;
mod history;
mod likeness;
mod locate;
mod lost_paths;
mod quotes;
mod routes;
mod run_comparison;
mod summary;
mod test_comparison;

pub use change_weights::WeightedChange;
pub use run_comparison::{EarlierVersion, RunComparison, VersionContents};
pub use summary::{
    ChangeSummary, ChangedFunction, ChangedLine, DivergenceSummary, SourceExcerpt, StatementPatch,
    TestHistory,
};
