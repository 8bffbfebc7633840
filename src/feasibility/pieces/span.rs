//! Finds the span of all pieces without listing them. The shortest piece through each step is enough to span the rest.

use super::{PieceGraph, START_VERTEX, StepAction};
use crate::paths::{EdgeVector, Span};
use itertools::Itertools;
use std::collections::VecDeque;

#[derive(Clone, Copy)]
struct DirectedStep {
    from: usize,
    action: StepAction,
    to: usize,
}

impl DirectedStep {
    fn reversed(&self) -> DirectedStep {
        DirectedStep { from: self.to, action: self.action, to: self.from }
    }
}

impl PieceGraph {
    /// Returns independent pieces that span all pieces, the shortest first.
    pub fn basis(&self) -> Vec<EdgeVector> {
        let mut steps = Vec::new();
        let mut piece_ends = Vec::new();
        for (from, vertex) in self.vertices.iter().enumerate() {
            if vertex.stage.is_past_the_piece() {
                piece_ends.push(from);
            } else {
                steps.extend(vertex.steps.iter().map(|step| DirectedStep {
                    from,
                    action: step.action,
                    to: step.to,
                }));
            }
        }
        let prefixes = self.shortest_sums(&[START_VERTEX], steps.iter().copied());
        let suffixes = self.shortest_sums(&piece_ends, steps.iter().map(DirectedStep::reversed));

        // This stays lazy, so that repeated pieces are dropped at once and take no memory.
        let pieces = steps.iter().filter_map(|step| {
            let mut piece = self.sum_after(prefixes[step.from].as_ref()?, step.action);
            piece ^= suffixes[step.to].as_ref()?;
            Some(piece)
        });
        let mut span = Span::new(self.edge_count);
        let mut basis = Vec::new();
        for piece in pieces.unique().sorted_by_cached_key(|piece| piece.edges().count()) {
            let is_independent = span.insert(&piece);
            if is_independent {
                basis.push(piece);
            }
        }
        basis
    }

    /// Returns, for each vertex, the sum of the counted edges on a shortest walk to it from any of `starts`.
    fn shortest_sums(
        &self,
        starts: &[usize],
        steps: impl Iterator<Item = DirectedStep>,
    ) -> Vec<Option<EdgeVector>> {
        let mut outgoing = vec![Vec::new(); self.vertices.len()];
        for step in steps {
            outgoing[step.from].push(step);
        }
        let mut sums = vec![None; self.vertices.len()];
        let mut pending: VecDeque<_> =
            starts.iter().map(|start| (*start, EdgeVector::from_edges(self.edge_count, []))).collect();
        while let Some((vertex, sum)) = pending.pop_front() {
            if sums[vertex].is_some() {
                continue;
            }
            for step in &outgoing[vertex] {
                pending.push_back((step.to, self.sum_after(&sum, step.action)));
            }
            sums[vertex] = Some(sum);
        }
        sums
    }

    fn sum_after(&self, sum: &EdgeVector, action: StepAction) -> EdgeVector {
        let counted_edge = match action {
            StepAction::Count(edge) => Some(edge),
            StepAction::Pass(_) | StepAction::ChangeStage => None,
        };
        let mut new_sum = EdgeVector::from_edges(self.edge_count, counted_edge);
        new_sum ^= sum;
        new_sum
    }
}
