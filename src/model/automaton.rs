//! The walks of a flow that its code allows.

use super::Flow;
use crate::paths::{EdgeId, NodeId};
use serde::{Deserialize, Serialize};

/// For each state, the edges that may come next, in order, each with the state that it leads to. A call starts in
/// state 0. Every call that can run is a walk from there; some walks may still be impossible.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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

    pub fn step(&self, state: usize, edge: EdgeId) -> Option<usize> {
        let steps = &self.0[state];
        Some(steps[steps.binary_search_by_key(&edge, |(own, _)| *own).ok()?].1)
    }

    /// Whether it takes every walk of the flow, and so says nothing.
    pub fn allows_all_of(&self, flow: &Flow) -> bool {
        let mut out_degrees = vec![0; flow.nodes.len()];
        flow.edges.iter().for_each(|edge| out_degrees[edge.from.index()] += 1);
        self.arrivals(flow).all(|(node, state)| self.0[state].len() == out_degrees[node.index()])
    }

    /// Whether its steps are the flow's edges, and follow each other as they do there.
    pub fn fits(&self, flow: &Flow) -> bool {
        let is_known = |(edge, to): &(EdgeId, usize)| edge.index() < flow.edges.len() && *to < self.0.len();
        let is_ordered = |steps: &Vec<(EdgeId, usize)>| steps.is_sorted_by(|a, b| a.0 < b.0);
        let leaves = |(node, state): (NodeId, usize)| {
            self.0[state].iter().all(|(edge, _)| flow.edge(*edge).from == node)
        };
        !self.0.is_empty()
            && self.0.iter().all(|steps| is_ordered(steps) && steps.iter().all(is_known))
            && self.arrivals(flow).all(leaves)
    }

    fn arrivals(&self, flow: &Flow) -> impl Iterator<Item = (NodeId, usize)> {
        self.0.iter().flatten().map(|(edge, to)| (flow.edge(*edge).to, *to)).chain([(NodeId(0), 0)])
    }
}
