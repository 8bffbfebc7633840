//! Known answers, and comparisons with brute force on seeded random graphs.

mod brute_force;
mod examples;
mod findings;
mod large;
mod properties;
mod random;
mod space;

use super::{EdgeId, EdgeVector, FlowGraph, NodeId, Route, Span, split};

/// The paper's worked example: a to i are its edges.
const PAPER: &str = "B1 B5 12 23 13 3E 5E 34 4E";

/// A graph whose edges, named a, b, c and so on, are pairs of nodes: `B` is the begin, `E` the end, and the
/// digits from 1 are the others.
fn drawn(edges: &str) -> FlowGraph {
    let pairs: Vec<_> = edges.split_whitespace().map(|pair| (node(&pair[..1]), node(&pair[1..]))).collect();
    let last = pairs.iter().flat_map(|&(source, target)| [source, target]).fold(node("E"), NodeId::max);
    FlowGraph::new(last.index() + 1, node("B"), node("E"), pairs).unwrap()
}

fn node(name: &str) -> NodeId {
    NodeId::new("BE123456789".find(name).unwrap())
}

fn edges(names: &str) -> Vec<EdgeId> {
    names.bytes().map(|name| EdgeId::new(usize::from(name - b'a'))).collect()
}

fn names(edges: &[EdgeId]) -> String {
    edges.iter().map(|edge| char::from(b'a' + edge.0 as u8)).collect()
}

/// The walks, with each iteration in parentheses.
fn written(routes: &[Route]) -> Vec<String> {
    let write = |route: &Route| {
        let mut text = names(&route.walk);
        if let Some(iteration) = &route.iteration {
            text.insert(iteration.end, ')');
            text.insert(iteration.start, '(');
        }
        text
    };
    routes.iter().map(write).collect()
}

fn vector(graph: &FlowGraph, edges: &[EdgeId]) -> EdgeVector {
    EdgeVector::from_edges(graph.edge_count(), edges.iter().copied())
}

/// The span of some complete executions.
fn observed(graph: &FlowGraph, walks: &[&str]) -> Span {
    let mut span = Span::new(graph.edge_count());
    for pieces in walks.iter().map(|walk| split(graph, &edges(walk))) {
        for piece in pieces.iterations.iter().chain([&pieces.path]) {
            span.insert(&vector(graph, piece));
        }
    }
    span
}
