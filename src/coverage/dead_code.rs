//! Finds the dead branches and needless decisions that a function's proofs reveal.

use super::proof_reason::find_repeated_test;
use super::{ProofReason, SpanMeasurement};
use crate::model::{EdgeRole, Outcome};
use crate::paths::EdgeId;
use rustc_hash::FxHashSet;

/// An outcome about which something is proved, with the reason for the proof.
pub struct ProvedOutcome<'a> {
    pub outcome: &'a Outcome,
    pub reason: ProofReason,
}

impl SpanMeasurement<'_> {
    /// Returns the outcomes that can never run although their decision can. A panic that cannot happen is not counted
    /// as dead code, and neither is one of several ways into an arm.
    pub fn dead_outcomes(&self) -> Vec<ProvedOutcome<'_>> {
        let Some(pieces) = &self.pieces else { return Vec::new() };
        let live_edges = pieces.live_edges();
        // Several edges can have the same outcome. It is skipped if one of them is live, or was already reported.
        let mut skipped = FxHashSet::default();
        for outcome in live_edges.ones().filter_map(|index| self.outcome(EdgeId::new(index))) {
            skipped.insert((outcome.at, &outcome.text));
        }

        let mut dead = Vec::new();
        for id in live_edges.zeroes().map(EdgeId::new) {
            let edge = self.flow.edge(id);
            let Some(outcome) = edge.outcome.as_deref() else { continue };
            let can_decision_run =
                self.plan.graph().outgoing(edge.from).any(|side| live_edges.contains(side.index()));
            if edge.role == EdgeRole::Panic || !can_decision_run || outcome.is_implied() {
                continue;
            }
            if skipped.insert((outcome.at, &outcome.text)) {
                let reason = ProofReason::for_dead_edge(&self.flow, &live_edges, id);
                dead.push(ProvedOutcome { outcome, reason });
            }
        }
        dead
    }

    /// Returns an outcome of each decision that can go either way, but only as an earlier test of the same value went.
    pub fn repeated_tests(&self) -> Vec<ProvedOutcome<'_>> {
        let mut reported = FxHashSet::default();
        let mut repeated = Vec::new();
        for proof in &self.proofs {
            if let Some((earlier, again)) = find_repeated_test(&self.flow, &proof.events)
                && let Some(outcome) = self.outcome(again)
                && reported.insert((&outcome.subject, outcome.at.start.line))
            {
                repeated.push(ProvedOutcome { outcome, reason: ProofReason::TestedTwice { earlier, again } });
            }
        }
        repeated
    }
}
