//! Finds what the totals of a function's edges prove about the calls that produced those totals.
//!
//! With one more edge, from the end to the begin, every path and every iteration is a simple cycle. Suppose that among
//! the edges that ran, some edge lies on only one such cycle. Then that cycle ran exactly as often as the edge, and can
//! be subtracted from the totals. Of the calls that remain after all such steps, only the sum is known.

use crate::model::{EdgeRole, ExecutionKind, Flow};
use crate::paths::EdgeId;
use itertools::Itertools;
use std::collections::VecDeque;

/// An execution, with how often it ran.
pub struct CountedPiece {
    pub kind: ExecutionKind,
    pub edges: Vec<EdgeId>,
    pub count: u64,
}

/// Returns the paths and iterations that must have run, and then what is known about the other calls. The counts must
/// be balanced.
pub fn proven_pieces(flow: &Flow, counts: Vec<u64>) -> Vec<CountedPiece> {
    let mut graph = CountedGraph::new(flow, counts);
    let mut pieces = Vec::new();
    loop {
        let count_before = pieces.len();
        for edge in 0..flow.edges.len() {
            pieces.extend(graph.subtract_only_cycle_through(edge));
        }
        if pieces.len() == count_before {
            break;
        }
    }
    let remaining_counts = &graph.counts[..flow.edges.len()];
    pieces.extend(sum_of_calls(flow, remaining_counts));
    pieces.extend(single_edges(remaining_counts));
    pieces
}

/// Returns a piece for each edge that ran, which says no more than that.
pub fn single_edges(counts: &[u64]) -> Vec<CountedPiece> {
    let mut pieces = Vec::new();
    for (edge, count) in counts.iter().copied().enumerate() {
        if count > 0 {
            pieces.push(CountedPiece { kind: ExecutionKind::Blend, edges: vec![EdgeId::new(edge)], count });
        }
    }
    pieces
}

/// Returns the sum modulo 2 of the calls with these totals, unless that sum is empty or unsafe to use.
fn sum_of_calls(flow: &Flow, counts: &[u64]) -> Option<CountedPiece> {
    let odd_edges = counts.iter().positions(|count| count % 2 == 1).map(EdgeId::new).collect_vec();
    if odd_edges.is_empty() {
        return None;
    }
    // A setting can leave out the calls that took an edge of some role. If the edges of that role cancel out, nothing
    // would show that the sum contains such calls.
    for (edge, count) in flow.edges.iter().zip(counts) {
        let is_optional_and_ran = *count > 0 && edge.role != EdgeRole::Plain;
        if is_optional_and_ran && !odd_edges.iter().any(|odd| flow.edge(*odd).role == edge.role) {
            return None;
        }
    }
    Some(CountedPiece { kind: ExecutionKind::Sum, edges: odd_edges, count: 1 })
}

/// The flow's graph with a count for each edge. Its last edge is the added one from the end to the begin.
struct CountedGraph {
    edges: Vec<EdgeEnds>,
    counts: Vec<u64>,
    /// The edges that leave each node.
    outgoing: Vec<Vec<usize>>,
}

#[derive(Clone, Copy)]
struct EdgeEnds {
    from: usize,
    to: usize,
}

impl CountedGraph {
    fn new(flow: &Flow, mut counts: Vec<u64>) -> CountedGraph {
        let end = flow.nodes.len() - 1;
        let mut edges = flow
            .edges
            .iter()
            .map(|edge| EdgeEnds { from: edge.from.index(), to: edge.to.index() })
            .collect_vec();
        let mut call_count = 0_u64;
        for (edge, count) in edges.iter().zip(&counts) {
            if edge.to == end {
                call_count = call_count.saturating_add(*count);
            }
        }
        edges.push(EdgeEnds { from: end, to: 0 });
        counts.push(call_count);

        let mut outgoing = vec![Vec::new(); flow.nodes.len()];
        for (index, edge) in edges.iter().enumerate() {
            outgoing[edge.from].push(index);
        }
        CountedGraph { edges, counts, outgoing }
    }

    /// If exactly one cycle of edges with a count passes through `edge`, subtracts that cycle and returns it.
    fn subtract_only_cycle_through(&mut self, edge: usize) -> Option<CountedPiece> {
        let count = self.counts[edge];
        if count == 0 {
            return None;
        }
        let EdgeEnds { from, to } = self.edges[edge];
        let mut cycle = self.shortest_walk(to, from)?;
        if self.has_detour(&cycle) {
            return None;
        }
        cycle.push(edge);
        if cycle.iter().any(|step| self.counts[*step] < count) {
            return None;
        }
        for step in &cycle {
            self.counts[*step] -= count;
        }

        // A path starts at the begin, and an iteration at its loop's header. Either is the node with the lowest number.
        let first = cycle.iter().position_min_by_key(|step| self.edges[*step].from)?;
        cycle.rotate_left(first);
        let added_edge = self.edges.len() - 1;
        let mut kind = ExecutionKind::Iteration;
        if cycle.last() == Some(&added_edge) {
            cycle.pop();
            kind = ExecutionKind::Path;
        }
        Some(CountedPiece { kind, edges: cycle.into_iter().map(EdgeId::new).collect(), count })
    }

    /// Returns the edges that leave `node` and still have a count.
    fn remaining_edges_from(&self, node: usize) -> impl Iterator<Item = usize> {
        self.outgoing[node].iter().copied().filter(|edge| self.counts[*edge] > 0)
    }

    /// Searches breadth first, along the edges that still have a count.
    fn shortest_walk(&self, start: usize, goal: usize) -> Option<Vec<usize>> {
        let mut entered_by = vec![None; self.outgoing.len()];
        let mut to_visit = VecDeque::from([start]);
        while goal != start && entered_by[goal].is_none() {
            for edge in self.remaining_edges_from(to_visit.pop_front()?) {
                let next = self.edges[edge].to;
                if next != start && entered_by[next].is_none() {
                    entered_by[next] = Some(edge);
                    to_visit.push_back(next);
                }
            }
        }
        let mut walk = Vec::new();
        let mut node = goal;
        while let Some(edge) = entered_by[node] {
            walk.push(edge);
            node = self.edges[edge].from;
        }
        walk.reverse();
        Some(walk)
    }

    /// Whether the remaining edges allow leaving the walk and rejoining it further on.
    fn has_detour(&self, walk: &[usize]) -> bool {
        let mut position_on_walk = vec![None; self.outgoing.len()];
        for (index, edge) in walk.iter().enumerate() {
            let EdgeEnds { from, to } = self.edges[*edge];
            position_on_walk[from] = Some(index);
            position_on_walk[to] = Some(index + 1);
        }
        let mut is_visited = vec![false; self.outgoing.len()];
        for (index, step) in walk.iter().enumerate() {
            let mut to_visit = vec![self.edges[*step].from];
            while let Some(node) = to_visit.pop() {
                for edge in self.remaining_edges_from(node).filter(|edge| edge != step) {
                    let next = self.edges[edge].to;
                    match position_on_walk[next] {
                        Some(position) if position > index => return true,
                        None if !is_visited[next] => {
                            is_visited[next] = true;
                            to_visit.push(next);
                        }
                        _ => {}
                    }
                }
            }
        }
        false
    }
}
