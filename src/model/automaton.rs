//! An automaton that accepts the walks of a flow which its code may allow.

use super::Flow;
use crate::paths::{EdgeId, NodeId};
use serde::{Deserialize, Serialize};

/// For each state, this lists the edges that may come next, in ascending order, each with the state that it leads to.
///
/// Every call that can run is a walk that starts in state 0. Some of the walks may still be impossible.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
// RENAME: WalkAutomaton
pub struct Automaton(pub Vec<Vec<(EdgeId, usize)>>);

impl Automaton {
    pub fn from_numbers(states: &[Vec<(u32, usize)>]) -> Automaton {
        Automaton(
            states.iter().map(|steps| steps.iter().map(|&(edge, to)| (EdgeId(edge), to)).collect()).collect(),
        )
    }

    pub fn to_numbers(&self) -> Vec<Vec<(u32, usize)>> {
        self.0.iter().map(|steps| steps.iter().map(|&(edge, to)| (edge.0, to)).collect()).collect()
    }

    /// Returns the state after `edge`, or `None` if that edge cannot be taken in `state`.
    pub fn step(&self, state: usize, edge: EdgeId) -> Option<usize> {
        let steps = &self.0[state];
        let index = steps.binary_search_by_key(&edge, |(allowed, _)| *allowed).ok()?;
        Some(steps[index].1)
    }

    /// Whether the automaton accepts every walk of `flow`, and so rules nothing out.
    pub fn allows_all_of(&self, flow: &Flow) -> bool {
        let mut out_degrees = vec![0; flow.nodes.len()];
        for edge in &flow.edges {
            out_degrees[edge.from.index()] += 1;
        }
        self.arrivals(flow).all(|(node, state)| self.0[state].len() == out_degrees[node.index()])
    }

    /// Whether the automaton is well formed, and its steps are edges of `flow` that follow each other as they do there.
    pub fn fits(&self, flow: &Flow) -> bool {
        if self.0.is_empty() {
            return false;
        }
        for steps in &self.0 {
            let is_ordered = steps.is_sorted_by(|earlier, later| earlier.0 < later.0);
            let is_in_range =
                steps.iter().all(|(edge, to)| edge.index() < flow.edges.len() && *to < self.0.len());
            if !is_ordered || !is_in_range {
                return false;
            }
        }
        self.arrivals(flow)
            .all(|(node, state)| self.0[state].iter().all(|(edge, _)| flow.edge(*edge).from == node))
    }

    /// Returns the node and the state at which each step arrives, and those at which a call starts.
    fn arrivals(&self, flow: &Flow) -> impl Iterator<Item = (NodeId, usize)> {
        self.0.iter().flatten().map(|(edge, to)| (flow.edge(*edge).to, *to)).chain([(NodeId(0), 0)])
    }
}
