//! Lines that a failing test points to.

use super::since::StatementPatch;
use crate::model::{FunctionId, TestId};
use crate::paths::EdgeId;
use std::sync::Arc;

/// A short range of lines that is likely to contain a fault.
#[derive(Clone)]
pub struct Suspect {
    pub function: FunctionId,
    pub kind: SuspectKind,
    pub line: u32,
    pub end_line: u32,
    /// The most suspicious line in the range.
    pub focus_line: u32,
    /// The range's share of all the suspicion for its cause, from 0 to 1.
    pub score: f64,
    /// The edges that the failed tests took here. They belong to the function's whole flow.
    pub edges: Vec<EdgeId>,
    /// Sentences that say why the lines are suspect.
    pub evidence: Vec<String>,
    /// The most suspicious changes in these lines. This is empty if there is no earlier version.
    pub patches: Vec<StatementPatch>,
    /// The changes to these lines that tell most, as indices into the trials of the run's experiment.
    pub trials: Vec<usize>,
    /// The failed tests that ran these lines, sorted.
    pub(super) run_by: Arc<[TestId]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum SuspectKind {
    Block,
    Loop,
}

/// Appends a suspect to a ranked list. Its score is lowered if necessary, so that scores never rise down the list.
pub fn push_ranked(ranked: &mut Vec<Suspect>, mut suspect: Suspect) {
    if let Some(previous) = ranked.last() {
        suspect.score = previous.score.min(suspect.score);
    }
    ranked.push(suspect);
}
