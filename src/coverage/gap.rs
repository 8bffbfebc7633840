//! One missing path, and its id.

use super::{Event, GapReason, RuleClaim, Stakes, TieBreak};
use crate::model::TestId;
use crate::paths::{EdgeId, Route};

pub const ID_DIGITS: usize = 6;

/// Each gap stands for a parity rule that all passing executions obey, and suggests a path that breaks the rule.
pub struct Gap {
    /// Six hex digits that survive formatting, moves and edits to other functions. Ids that would clash are longer.
    pub id: String,
    pub reason: GapReason,
    /// Whether an earlier gap already says that the function never ran, and `reason` adds nothing to that.
    pub repeats_that_function_never_ran: bool,
    /// The suggested path.
    pub route: Route,
    /// For a tie between two outcomes, each way of breaking the tie that is not ruled out.
    pub tie_breaks: Vec<TieBreak>,
    pub nearest: Option<NearestExecution>,
    /// What the rule says, which is what a waiver of this gap would claim.
    pub claim: RuleClaim,
    /// The rule's events, in the order of the flow.
    pub events: Vec<Event>,
    /// A guess that only orders gaps. All gaps are equal until [`StakesEstimator`](super::StakesEstimator) has seen them.
    pub stakes: Stakes,
    /// The sorted keys of the rule's events.
    pub keys: Vec<String>,
    /// Whether the rule has a single event, and neither a passing nor a failing test reached that event.
    pub is_unreached: bool,
    /// Whether the code itself probably forces the rule, so that no test can break it.
    pub looks_structural: bool,
    /// The full hash, of which the id is a prefix.
    pub digest: String,
}

/// The passing execution that is most like a missing path.
pub struct NearestExecution {
    pub test: TestId,
    /// The missing path's outcomes that the execution did not take.
    pub differences: Vec<EdgeId>,
}

impl Gap {
    /// Returns the edges that the rule names.
    pub fn edges(&self) -> impl Iterator<Item = EdgeId> {
        self.events.iter().filter_map(|event| event.edge())
    }

    /// Returns the id that the gap has when no other gap's id clashes with it.
    pub fn short_id(&self) -> &str {
        &self.digest[..ID_DIGITS]
    }
}

/// Returns the hash from which the id of a gap or a proof is cut. Saved baselines contain these ids, so the
/// computation must never change.
pub fn gap_digest(function_key: &str, event_keys: &[String]) -> String {
    let name = format!("{function_key}\n{}", event_keys.join("\n"));
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(name.as_bytes()))
}
