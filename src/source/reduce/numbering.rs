//! Joins straight runs of vertices into nodes, and numbers nodes and edges by the author's order of outcomes,
//! so that two builds of one function give equal graphs.

use super::contraction::{Contraction, Link, Vertex};
use super::outcomes::LinkMeaning;
use super::topology::reverse_postorder;
use crate::model::{Edge, Extent, Flow, Node, Role};
use crate::paths::{EdgeId, NodeId};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Returns the flow, and the edge that each link became. A link inside a node became no edge.
pub fn build_flow(
    graph: &Contraction,
    code: &[Vec<Extent>],
    mut meanings: Vec<Option<LinkMeaning>>,
) -> (Flow, Vec<Option<EdgeId>>) {
    let mut links_from: Vec<Vec<(Vertex, Link)>> = Vec::new();
    for outgoing in &graph.outgoing {
        let mut links = outgoing.iter().map(|(to, link)| (*to, *link)).collect_vec();
        links.sort_by_key(|(_, link)| meanings[*link].as_ref().map(|meaning| meaning.order));
        links_from.push(links);
    }
    let order = reverse_postorder(links_from.len(), |vertex| {
        let targets = links_from[vertex].iter().map(|(to, _)| *to);
        targets.filter(|to| *to != graph.end && *to != graph.panic).collect()
    });

    let mut nodes: Vec<Node> = Vec::new();
    let mut node_of: FxHashMap<Vertex, NodeId> = FxHashMap::default();
    let mut is_joined_to_next = vec![false; links_from.len()];
    for &vertex in &order {
        let node = if let Ok(&from) = graph.sources(vertex).iter().exactly_one()
            && links_from[from].len() == 1
            && let Some(&node) = node_of.get(&from)
        {
            is_joined_to_next[from] = true;
            node
        } else {
            nodes.push(Node::default());
            NodeId::new(nodes.len() - 1)
        };
        node_of.insert(vertex, node);
        nodes[node.index()].code.extend(&code[vertex]);
    }
    for node in &mut nodes {
        node.code.sort();
        node.code.shrink_to_fit();
    }
    let end = NodeId::new(nodes.len());
    nodes.push(Node::default());

    let mut edges = Vec::new();
    let mut edge_ids = vec![None; graph.link_count()];
    let last_vertices = order.into_iter().filter(|vertex| !is_joined_to_next[*vertex]);
    for vertex in last_vertices.sorted_by_key(|vertex| node_of[vertex]) {
        for &(to, link) in &links_from[vertex] {
            let (outcome, role) = match meanings[link].take() {
                Some(meaning) => (Some(meaning.outcome), meaning.role),
                None => (None, Role::Plain),
            };
            let role = if to == graph.panic { Role::Panic } else { role };
            edge_ids[link] = Some(EdgeId::new(edges.len()));
            edges.push(Edge {
                from: node_of[&vertex],
                to: node_of.get(&to).copied().unwrap_or(end),
                outcome: outcome.map(Arc::new),
                role,
                unobservable: false,
            });
        }
    }
    make_keys_unique(&mut edges);
    // The graphs of all functions are in memory at once, so spare capacity adds up.
    edges.shrink_to_fit();
    nodes.shrink_to_fit();
    (Flow { nodes, edges }, edge_ids)
}

/// A condition that is written twice is told apart by its order in the source.
fn make_keys_unique(edges: &mut [Edge]) {
    let mut seen = FxHashMap::default();
    let outcomes = edges.iter_mut().filter_map(|edge| edge.outcome.as_mut().map(Arc::make_mut));
    for outcome in outcomes.sorted_by_key(|outcome| outcome.at) {
        let count = seen.entry(outcome.key.clone()).and_modify(|count| *count += 1).or_insert(1);
        if *count > 1 {
            outcome.key += &format!("#{count}");
        }
    }
}
