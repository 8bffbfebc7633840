//! Tells the code that full span needs from the code that settings, waivers and proofs leave out.

use crate::coverage::{FunctionCoverage, SpanMeasurement};
use crate::model::{DecisionKind, Extent, Position};
use crate::paths::{EdgeId, EdgeVector, conservation_laws};
use itertools::izip;
use std::cmp::Reverse;

/// The code of one function that tests must still run for full span.
pub struct RequiredCode {
    /// The conditions, patterns and `?`s that have a required outcome which no test took.
    open_decisions: Vec<Extent>,
    /// Other pieces of the function, each with whether it is still required.
    pieces: Vec<(Extent, bool)>,
    /// Whether the code that lies in no piece is required.
    is_rest_required: bool,
}

impl RequiredCode {
    /// Returns `None` for an unmeasured function.
    pub fn new(coverage: &FunctionCoverage) -> Option<RequiredCode> {
        let measurement = coverage.measurement.as_ref().ok()?;
        let whole_flow = coverage.function().flow.as_ref().ok()?;
        let is_ruled_out = ruled_out_edges(measurement);
        let edge_counts = coverage.observed.edge_counts();

        let (mut open_decisions, mut pieces) = (Vec::new(), Vec::new());
        let mut has_required_exit = vec![false; whole_flow.nodes.len()];
        let mut has_run_through = vec![false; whole_flow.nodes.len()];
        for (edge, measured_edge, count) in izip!(&whole_flow.edges, &measurement.edge_ids, edge_counts) {
            let is_required = measured_edge.is_some_and(|id| !is_ruled_out[id.index()]);
            has_required_exit[edge.from.index()] |= is_required;
            has_run_through[edge.from.index()] |= count > 0;
            let Some(outcome) = edge.outcome.as_deref().filter(|outcome| !outcome.is_implied()) else {
                continue;
            };
            if is_required && count == 0 {
                open_decisions.push(outcome.at);
            } else if !is_required && outcome.kind == DecisionKind::Question {
                // The `?` itself is the code of its error side, which may have no node.
                pieces.push((outcome.at, false));
            }
        }
        // If a call ran through a node and skipped some of its code, that code is behind a branch that the author did
        // not write. The arguments of an `assert!`'s message are an example.
        for (index, node) in whole_flow.nodes.iter().enumerate() {
            let is_required = has_required_exit[index] && !has_run_through[index];
            pieces.extend(node.code.iter().map(|extent| (*extent, is_required)));
        }
        Some(RequiredCode { open_decisions, pieces, is_rest_required: has_required_exit.contains(&true) })
    }

    /// Whether the code at `position`, which never ran, is required. Of nested pieces, the innermost decides.
    pub fn contains(&self, position: Position) -> bool {
        if self.open_decisions.iter().any(|decision| decision.contains(position)) {
            return true;
        }
        let around = self.pieces.iter().filter(|(extent, _)| extent.contains(position));
        let innermost =
            around.max_by_key(|(extent, required)| (extent.start, Reverse(extent.end), *required));
        innermost.map_or(self.is_rest_required, |(_, is_required)| *is_required)
    }
}

/// Returns, for each edge of the measured flow, whether the proofs and the waivers imply that no path takes it.
fn ruled_out_edges(measurement: &SpanMeasurement) -> Vec<bool> {
    let edge_count = measurement.flow.edges.len();
    if measurement.waived_or_proved() == 0 {
        return vec![false; edge_count];
    }
    let laws = conservation_laws(measurement.plan.graph());
    let mut rules = conservation_laws(measurement.plan.graph());
    for proof in &measurement.proofs {
        rules.insert(&proof.rule_vector);
    }
    for waived in &measurement.waived {
        rules.insert(&waived.rule_vector);
    }
    let mut is_ruled_out = Vec::new();
    for index in 0..edge_count {
        let never_taken = EdgeVector::from_edges(edge_count, [EdgeId::new(index)]);
        // The laws alone rule out the way into an endless loop, which tests do run.
        is_ruled_out.push(rules.contains(&never_taken) && !laws.contains(&never_taken));
    }
    is_ruled_out
}
