//! Measures how much of each function's path space the passing tests span, and finds the paths that are missing.
//!
//! [`FunctionCoverage`] is the entry point. Its results are data, which `explanation` turns into English.

mod claim;
mod dead_code;
mod diagnosis;
mod event;
mod examples;
mod feasible_base;
mod function;
mod gap;
mod gap_reason;
mod gap_search;
mod matching;
mod measurement;
mod parity;
mod proof;
mod proof_reason;
mod sightings;
mod stakes;
mod suggestion;
#[cfg(test)]
pub mod tests;
mod ties;
mod totals;
mod waiver;

pub use claim::RuleClaim;
pub use dead_code::ProvedOutcome;
pub use event::Event;
pub use function::{CoverageStatus, FunctionCoverage, distinct_prefix_length, lengthen_clashing_ids};
pub use gap::{Gap, NearestExecution, gap_digest};
pub use gap_reason::{GapReason, Lockstep, Tie, TieBreak, TieCaveat, UnreachedCode};
pub use measurement::{MeasuredExecution, Proof, SpanMeasurement, WaivedRule, WithdrawnProof};
pub use proof_reason::{ProofReason, tested_value};
pub use sightings::Sighting;
pub use stakes::{Stakes, StakesEstimator};
pub use totals::CoverageTotals;
pub use waiver::{Waiver, WaiverClaim};
