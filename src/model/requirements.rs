//! The part of a flow that tests must span.

use super::{DecisionKind, Edge, Flow, Role};
use crate::paths::{EdgeId, NodeId};
use std::borrow::Cow;

/// Which of the optional edges count toward the span.
#[derive(Clone, Debug)]
pub struct Requirements {
    pub panic_arms: bool,
    pub error_paths: bool,
    pub opaque_macros: Vec<String>,
    /// Whether what is proved impossible is taken off the target.
    pub proofs: bool,
}

impl Default for Requirements {
    fn default() -> Self {
        Requirements { panic_arms: false, error_paths: true, opaque_macros: Vec::new(), proofs: true }
    }
}

impl Requirements {
    fn include(&self, role: &Role) -> bool {
        match role {
            Role::Plain => true,
            Role::Panic => self.panic_arms,
            Role::Error => self.error_paths,
            Role::MacroExit(name) => !self.opaque_macros.contains(name),
        }
    }
}

impl Flow {
    /// The part that tests must span, and for each of this flow's edges its id there. The flow must be valid.
    pub fn required(&self, requirements: &Requirements) -> (Cow<'_, Flow>, Vec<Option<EdgeId>>) {
        let mut kept: Vec<bool> = self.edges.iter().map(|edge| requirements.include(&edge.role)).collect();
        self.drop_doomed_loops(&mut kept);
        let out_degrees = self.drop_dead_ends(&mut kept);

        let mut flow =
            Flow { nodes: Vec::with_capacity(self.nodes.len()), edges: Vec::with_capacity(self.edges.len()) };
        let mut reached = vec![false; self.nodes.len()];
        (reached[0], reached[self.nodes.len() - 1]) = (true, true);
        // Edges are in the order of their sources, and a loop is entered before it is closed.
        for (edge, kept) in self.edges.iter().zip(&mut kept) {
            *kept &= reached[edge.from.index()];
            reached[edge.to.index()] |= *kept;
        }
        let node_ids: Vec<_> = (self.nodes.iter().zip(reached))
            .map(|(node, reached)| {
                flow.nodes.extend(reached.then(|| node.clone()));
                NodeId::new(flow.nodes.len() - 1)
            })
            .collect();
        let edge_ids = self.edges.iter().zip(kept).map(|(edge, kept)| {
            kept.then(|| {
                let outcome = edge.outcome.clone().filter(|_| out_degrees[edge.from.index()] > 1);
                let (from, to) = (node_ids[edge.from.index()], node_ids[edge.to.index()]);
                flow.edges.push(Edge { from, to, outcome, role: edge.role.clone(), ..*edge });
                EdgeId::new(flow.edges.len() - 1)
            })
        });
        let edge_ids = edge_ids.collect();
        (if flow.has_shape_of(self) { Cow::Borrowed(self) } else { Cow::Owned(flow) }, edge_ids)
    }

    /// Drops each `for` and `while` from which no kept edge leads to the end, such as one that prints the
    /// details before a panic. A `loop` may be meant to run for ever, and stays.
    fn drop_doomed_loops(&self, kept: &mut [bool]) {
        let is_test =
            |edge: &Edge| edge.outcome.as_deref().is_some_and(|outcome| outcome.kind == DecisionKind::Loop);
        let mut has_future = vec![false; self.nodes.len()];
        self.edges
            .iter()
            .filter(|edge| edge.to <= edge.from)
            .for_each(|back| has_future[back.to.index()] = true);
        self.edges.iter().filter(|edge| is_test(edge)).for_each(|test| has_future[test.from.index()] = false);
        has_future[self.nodes.len() - 1] = true;
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (edge, _) in self.edges.iter().zip(&*kept).rev().filter(|(_, kept)| **kept) {
                has_grown |= has_future[edge.to.index()]
                    && !std::mem::replace(&mut has_future[edge.from.index()], true);
            }
        }
        self.edges.iter().zip(kept).for_each(|(edge, kept)| *kept &= has_future[edge.from.index()]);
    }

    /// Drops each edge into a node that has lost all its ways out. Gives the ways out that remain.
    fn drop_dead_ends(&self, kept: &mut [bool]) -> Vec<usize> {
        let mut out_degrees = vec![0; self.nodes.len()];
        let mut incoming = vec![Vec::new(); self.nodes.len()];
        for (index, edge) in self.edges.iter().enumerate() {
            out_degrees[edge.from.index()] += 1;
            incoming[edge.to.index()].push(index);
        }
        let mut dropped: Vec<usize> = (0..kept.len()).filter(|index| !kept[*index]).collect();
        while let Some(index) = dropped.pop() {
            let from = self.edges[index].from.index();
            out_degrees[from] -= 1;
            if out_degrees[from] == 0 {
                dropped.extend(incoming[from].iter().filter(|index| std::mem::take(&mut kept[**index])));
            }
        }
        out_degrees
    }
}
