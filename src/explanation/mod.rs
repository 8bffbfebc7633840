//! Puts the results of `coverage` into English: why a path is missing, what a rule claims, and why a proof is true.
//!
//! Each function takes the flow to which the edge ids refer. That is the measurement's required flow, except for a
//! withdrawn proof, which names its own.

mod claim;
mod events;
mod gap;
mod proof;

pub use claim::describe_claim;
pub use gap::{describe_gap_reason, describe_tie_breaks};
pub use proof::describe_proof_reason;
