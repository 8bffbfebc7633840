//! Cuts a flow down to the part that tests must span.

use super::{DecisionKind, EdgeRole, Flow, FlowEdge};
use crate::paths::{EdgeId, NodeId};
use std::borrow::Cow;

/// Which of the optional edges count toward the span.
#[derive(Clone, Debug)]
pub struct SpanRequirements {
    pub panic_arms: bool,
    /// The error side of a `?`, unless it is known to pass on only an error of a dependency.
    pub own_errors: bool,
    pub dependency_errors: bool,
    pub opaque_macros: Vec<String>,
    /// Whether paths that are proved impossible are taken off the target.
    pub proofs: bool,
}

impl Default for SpanRequirements {
    fn default() -> Self {
        SpanRequirements {
            panic_arms: false,
            own_errors: true,
            dependency_errors: true,
            opaque_macros: Vec::new(),
            proofs: true,
        }
    }
}

impl SpanRequirements {
    fn include(&self, role: &EdgeRole, is_dependency_error: bool) -> bool {
        match role {
            EdgeRole::Plain => true,
            EdgeRole::Panic => self.panic_arms,
            EdgeRole::Error if is_dependency_error => self.dependency_errors,
            EdgeRole::Error => self.own_errors,
            EdgeRole::MacroExit(name) => !self.opaque_macros.contains(name),
        }
    }
}

impl Flow {
    /// Returns the part of this flow that tests must span, and the id that each edge has in that part, if it is there.
    /// The flow must be valid. `dependency_errors` are those of the flow's function.
    pub fn required(
        &self,
        requirements: &SpanRequirements,
        dependency_errors: &[EdgeId],
    ) -> (Cow<'_, Flow>, Vec<Option<EdgeId>>) {
        let mut is_kept = Vec::with_capacity(self.edges.len());
        for (index, edge) in self.edges.iter().enumerate() {
            is_kept.push(requirements.include(&edge.role, dependency_errors.contains(&EdgeId::new(index))));
        }
        self.drop_loops_that_cannot_finish(&mut is_kept);
        let out_degrees = self.drop_dead_ends(&mut is_kept);
        let is_reached = self.drop_unreached_edges(&mut is_kept);

        let mut flow =
            Flow { nodes: Vec::with_capacity(self.nodes.len()), edges: Vec::with_capacity(self.edges.len()) };
        // No kept edge touches a node that is dropped, so the id that such a node gets here is never used.
        let mut node_ids = Vec::with_capacity(self.nodes.len());
        for (node, is_reached) in self.nodes.iter().zip(is_reached) {
            node_ids.push(NodeId::new(flow.nodes.len()));
            if is_reached {
                flow.nodes.push(node.clone());
            }
        }
        let mut edge_ids = vec![None; self.edges.len()];
        for (index, edge) in self.edges.iter().enumerate().filter(|(index, _)| is_kept[*index]) {
            let is_still_a_decision = out_degrees[edge.from.index()] > 1;
            edge_ids[index] = Some(EdgeId::new(flow.edges.len()));
            flow.edges.push(FlowEdge {
                from: node_ids[edge.from.index()],
                to: node_ids[edge.to.index()],
                outcome: if is_still_a_decision { edge.outcome.clone() } else { None },
                role: edge.role.clone(),
                unobservable: edge.unobservable,
            });
        }
        (if flow.has_shape_of(self) { Cow::Borrowed(self) } else { Cow::Owned(flow) }, edge_ids)
    }

    /// Drops each `for` and `while` from which no kept edge leads to the end, such as one that prints details before a
    /// panic. A `loop` stays, because it may be meant to run for ever.
    fn drop_loops_that_cannot_finish(&self, is_kept: &mut [bool]) {
        // The goals are the end, and the header of each loop that has no test of its own.
        let mut reaches_goal = vec![false; self.nodes.len()];
        for back_edge in self.edges.iter().filter(|edge| edge.to <= edge.from) {
            reaches_goal[back_edge.to.index()] = true;
        }
        for edge in &self.edges {
            if edge.outcome.as_deref().is_some_and(|outcome| outcome.kind == DecisionKind::Loop) {
                reaches_goal[edge.from.index()] = false;
            }
        }
        reaches_goal[self.nodes.len() - 1] = true;

        let mut has_changed = true;
        while has_changed {
            has_changed = false;
            for (index, edge) in self.edges.iter().enumerate().rev() {
                if is_kept[index] && reaches_goal[edge.to.index()] && !reaches_goal[edge.from.index()] {
                    reaches_goal[edge.from.index()] = true;
                    has_changed = true;
                }
            }
        }
        for (edge, is_kept) in self.edges.iter().zip(is_kept) {
            *is_kept &= reaches_goal[edge.from.index()];
        }
    }

    /// Drops each edge into a node that has lost all its outgoing edges. Returns how many each node still has.
    fn drop_dead_ends(&self, is_kept: &mut [bool]) -> Vec<usize> {
        let mut out_degrees = vec![0; self.nodes.len()];
        let mut incoming = vec![Vec::new(); self.nodes.len()];
        for (index, edge) in self.edges.iter().enumerate() {
            out_degrees[edge.from.index()] += 1;
            incoming[edge.to.index()].push(index);
        }
        let mut dropped: Vec<usize> = (0..is_kept.len()).filter(|index| !is_kept[*index]).collect();
        while let Some(index) = dropped.pop() {
            let from = self.edges[index].from.index();
            out_degrees[from] -= 1;
            if out_degrees[from] > 0 {
                continue;
            }
            for &entering in &incoming[from] {
                if is_kept[entering] {
                    is_kept[entering] = false;
                    dropped.push(entering);
                }
            }
        }
        out_degrees
    }

    /// Drops the edges that the begin no longer reaches. Returns which nodes it reaches; the end always counts as one.
    fn drop_unreached_edges(&self, is_kept: &mut [bool]) -> Vec<bool> {
        let mut is_reached = vec![false; self.nodes.len()];
        is_reached[0] = true;
        is_reached[self.nodes.len() - 1] = true;
        // One pass is enough: edges are in the order of their sources, and a loop is entered before it is closed.
        for (edge, is_kept) in self.edges.iter().zip(is_kept) {
            *is_kept &= is_reached[edge.from.index()];
            is_reached[edge.to.index()] |= *is_kept;
        }
        is_reached
    }
}
