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

/// The flow, and the edge that each link became. A link inside a node became none.
pub fn number(
    graph: &Contraction,
    code: &[Vec<Extent>],
    mut meanings: Vec<Option<LinkMeaning>>,
) -> (Flow, Vec<Option<EdgeId>>) {
    let links_from: Vec<Vec<(Vertex, Link)>> = (graph.outgoing.iter())
        .map(|links| {
            let links = links.iter().map(|(to, link)| (*to, *link));
            links.sorted_by_key(|(_, link)| meanings[*link].as_ref().map(|meaning| meaning.order)).collect()
        })
        .collect();
    let is_end = |vertex: Vertex| vertex == graph.end || vertex == graph.panic;
    let order = reverse_postorder(links_from.len(), |vertex| {
        links_from[vertex].iter().map(|(to, _)| *to).filter(|to| !is_end(*to)).collect()
    });

    let mut nodes: Vec<Node> = Vec::new();
    let mut node_of: FxHashMap<Vertex, NodeId> = FxHashMap::default();
    let mut joined = vec![false; links_from.len()];
    for &vertex in &order {
        let only_source =
            graph.sources(vertex).iter().exactly_one().ok().filter(|from| links_from[**from].len() == 1);
        let earlier = only_source.and_then(|from| Some((*from, *node_of.get(from)?)));
        let node = match earlier {
            Some((from, node)) => {
                joined[from] = true;
                node
            }
            None => {
                nodes.push(Node::default());
                NodeId::new(nodes.len() - 1)
            }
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

    let (mut edges, mut edge_ids) = (Vec::new(), vec![None; graph.link_count()]);
    for vertex in order.into_iter().filter(|vertex| !joined[*vertex]).sorted_by_key(|vertex| node_of[vertex])
    {
        for &(to, link) in &links_from[vertex] {
            let (outcome, role) = meanings[link]
                .take()
                .map_or((None, Role::Plain), |meaning| (Some(meaning.outcome), meaning.role));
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
    // Every function's graph is held at once.
    edges.shrink_to_fit();
    nodes.shrink_to_fit();
    (Flow { nodes, edges }, edge_ids)
}

/// A condition that is written twice is told apart by its order in the source.
fn make_keys_unique(edges: &mut [Edge]) {
    let mut seen = FxHashMap::default();
    for outcome in edges
        .iter_mut()
        .filter_map(|edge| edge.outcome.as_mut().map(Arc::make_mut))
        .sorted_by_key(|outcome| outcome.at)
    {
        let count = seen.entry(outcome.key.clone()).and_modify(|count| *count += 1).or_insert(1);
        if *count > 1 {
            outcome.key += &format!("#{count}");
        }
    }
}
