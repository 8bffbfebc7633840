//! Slow and plain answers to compare with.

use std::collections::HashSet;

use crate::paths::{EdgeId, EdgeVector, FlowGraph, NodeId};

/// Every walk from one node to another that repeats no node between them: iterations, if the two are the same.
pub fn simple_walks(graph: &FlowGraph, from: NodeId, to: NodeId) -> Vec<Vec<EdgeId>> {
    let mut found = Vec::new();
    let mut pending: Vec<_> = graph.outgoing(from).map(|edge| vec![edge]).collect();
    while let Some(walk) = pending.pop() {
        let last = graph.last_node(&walk);
        if last == to {
            found.push(walk);
        } else if walk.iter().all(|&edge| graph.source(edge) != last) {
            pending.extend(graph.outgoing(last).map(|edge| [&walk[..], &[edge]].concat()));
        }
    }
    found
}

pub fn paths(graph: &FlowGraph) -> Vec<Vec<EdgeId>> {
    simple_walks(graph, graph.begin(), graph.end())
}

/// Every cycle, once from each of its nodes.
pub fn iterations(graph: &FlowGraph) -> Vec<Vec<EdgeId>> {
    graph.nodes().flat_map(|node| simple_walks(graph, node, node)).collect()
}

/// Whether every cycle has a node at which all walks from the begin meet it first.
pub fn is_reducible(graph: &FlowGraph) -> bool {
    iterations(graph).iter().all(|cycle| {
        let nodes: Vec<_> = cycle.iter().map(|&edge| graph.source(edge)).collect();
        let first_met = |walk: Vec<EdgeId>| {
            walk.into_iter().map(|edge| graph.target(edge)).find(|node| nodes.contains(node))
        };
        let walks = nodes.iter().flat_map(|&node| simple_walks(graph, graph.begin(), node));
        nodes.contains(&graph.begin()) || walks.map(first_met).collect::<HashSet<_>>().len() == 1
    })
}

/// The least cost of a walk between two nodes.
pub fn distance(
    graph: &FlowGraph,
    from: NodeId,
    to: NodeId,
    cost: impl Fn(EdgeId) -> Option<u32>,
) -> Option<u32> {
    let walks = if from == to { vec![Vec::new()] } else { simple_walks(graph, from, to) };
    walks.iter().filter_map(|walk| walk.iter().map(|&edge| cost(edge)).sum()).min()
}

/// Whether the flow is conserved at every node but the begin and the end.
pub fn is_in_path_space(graph: &FlowGraph, vector: &EdgeVector) -> bool {
    let degree =
        |node| graph.incoming(node).chain(graph.outgoing(node)).filter(|&edge| vector.contains(edge)).count();
    graph.nodes().all(|node| node == graph.begin() || node == graph.end() || degree(node) % 2 == 0)
}

pub fn is_walk(graph: &FlowGraph, walk: &[EdgeId]) -> bool {
    (0..walk.len()).all(|step| graph.source(walk[step]) == graph.last_node(&walk[..step]))
}

/// The rank of vectors of up to 128 edges, without [`crate::paths::Span`].
pub fn rank(vectors: impl IntoIterator<Item = EdgeVector>) -> usize {
    let mut basis: Vec<u128> = Vec::new();
    for vector in vectors {
        let bits: u128 = vector.edges().map(|edge| 1 << edge.index()).sum();
        let rest = basis.iter().fold(bits, |rest, row| rest.min(rest ^ row));
        basis.extend((rest != 0).then_some(rest));
    }
    basis.len()
}
