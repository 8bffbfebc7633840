//! Compares a run with an earlier version: which changes the failing tests ran, and where their paths now differ.
//!
//! | File | Its job |
//! |---|---|
//! | [`run_comparison`] | Builds the comparison, from the next four |
//! | [`change_site`] | Finds where each changed statement takes effect, and which tests ran it |
//! | [`function_versions`] | Matches the old and the new graph of each function |
//! | [`divergence`] | Finds where a test's paths differ from its earlier paths |
//! | [`test_comparison`] | Finds a test's first divergence, and whether a change ran before or after it |
//! | [`change_weights`] | Turns the comparison into a weight for each change |
//! | [`describe`], [`lost_paths`] | Put the comparison into words, for failed tests and for a missed baseline |

mod change_site;
mod change_weights;
mod describe;
mod differing_decision;
mod divergence;
mod function_versions;
mod locate;
mod lost_paths;
mod run_comparison;
mod summary;
mod test_comparison;

pub use change_weights::WeightedChange;
pub use run_comparison::{Earlier, Hindsight, Version};
pub use summary::{
    ChangeSummary, ChangedFunction, ChangedLine, DivergenceSummary, History, Patch, SourceExcerpt,
};
