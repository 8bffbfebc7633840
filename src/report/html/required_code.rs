//! Tells the code that full span needs from the code that settings, waivers and proofs leave out.

use crate::coverage::{FunctionCoverage, SpanMeasurement};
use crate::model::{DecisionKind, Extent, Position};
use crate::paths::{EdgeId, EdgeVector, conservation_laws};
use std::cmp::Reverse;

pub struct RequiredCode {
    /// Pieces of one function's code, each with whether it is required. This is empty if all of them are.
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

        let mut pieces = Vec::new();
        let mut is_node_required = vec![false; whole_flow.nodes.len()];
        for (edge, measured_edge) in whole_flow.edges.iter().zip(&measurement.edge_ids) {
            let is_required = measured_edge.is_some_and(|id| !is_ruled_out[id.index()]);
            is_node_required[edge.from.index()] |= is_required;
            // The `?` itself is the code of its error side, which may have no node.
            if let Some(outcome) = edge.outcome.as_deref()
                && outcome.kind == DecisionKind::Question
                && !is_required
            {
                pieces.push((outcome.at, false));
            }
        }
        for (node, &is_required) in whole_flow.nodes.iter().zip(&is_node_required) {
            pieces.extend(node.code.iter().map(|extent| (*extent, is_required)));
        }
        let is_rest_required = is_node_required.contains(&true);
        if pieces.iter().all(|(_, is_required)| *is_required) {
            pieces.clear();
        }
        Some(RequiredCode { pieces, is_rest_required })
    }

    /// The innermost piece around the position decides. If several are as small, one that is required does.
    pub fn contains(&self, position: Position) -> bool {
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
