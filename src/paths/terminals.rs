//! Adds a single begin and a single end to a procedure that has several entries or exits.

use super::graph::check_nodes_exist;
use super::{EdgeId, FlowGraph, GraphError, NodeId};

/// The nodes and edges that [`FlowGraph::with_terminals`] added. Their ids come after those that the caller gave.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AddedTerminals {
    pub begin: Option<NodeId>,
    pub end: Option<NodeId>,
    pub edges: Vec<EdgeId>,
}

impl FlowGraph {
    /// Builds a graph from any number of entries and exits. If there is only one entry, it is the begin. If there is
    /// only one exit, it is the end, unless it is also the begin or an edge leaves it.
    pub fn with_terminals(
        node_count: usize,
        entries: &[NodeId],
        exits: &[NodeId],
        edges: impl IntoIterator<Item = (NodeId, NodeId)>,
    ) -> Result<(Self, AddedTerminals), GraphError> {
        let mut edges: Vec<_> = edges.into_iter().collect();
        let joined = edges.iter().flat_map(|&(source, target)| [source, target]);
        check_nodes_exist(node_count, joined.chain(entries.iter().chain(exits).copied()))?;
        let given_edge_count = edges.len();
        let mut total = node_count;
        let mut add_node = || {
            total += 1;
            NodeId::new(total - 1)
        };
        let begin = only_node(entries).unwrap_or_else(&mut add_node);
        let can_be_end =
            |&exit: &NodeId| edges.iter().map(|edge| edge.0).chain([begin]).all(|node| node != exit);
        let end = only_node(exits).filter(can_be_end).unwrap_or_else(add_node);
        edges.extend(entries.iter().filter(|&&entry| entry != begin).map(|&entry| (begin, entry)));
        edges.extend(exits.iter().filter(|&&exit| exit != end).map(|&exit| (exit, end)));
        let if_new = |node: NodeId| (node.index() >= node_count).then_some(node);
        let added = AddedTerminals {
            begin: if_new(begin),
            end: if_new(end),
            edges: (given_edge_count..edges.len()).map(EdgeId::new).collect(),
        };
        Ok((Self::new(total, begin, end, edges)?, added))
    }
}

fn only_node(nodes: &[NodeId]) -> Option<NodeId> {
    nodes.first().copied().filter(|_| nodes.len() == 1)
}
