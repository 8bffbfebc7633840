//! The added begin and end that give one flow graph to a procedure with several entries or exits.

use super::graph::check_known;
use super::{EdgeId, FlowGraph, GraphError, NodeId};

/// What [`FlowGraph::with_terminals`] added. New ids follow the caller's own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Added {
    pub begin: Option<NodeId>,
    pub end: Option<NodeId>,
    pub edges: Vec<EdgeId>,
}

impl FlowGraph {
    /// A graph with any number of entries and exits. A lone entry is the begin. A lone exit is the end,
    /// unless it is also the begin or an edge leaves it.
    pub fn with_terminals(
        node_count: usize,
        entries: &[NodeId],
        exits: &[NodeId],
        edges: impl IntoIterator<Item = (NodeId, NodeId)>,
    ) -> Result<(Self, Added), GraphError> {
        let mut edges: Vec<_> = edges.into_iter().collect();
        let joined = edges.iter().flat_map(|&(source, target)| [source, target]);
        check_known(node_count, joined.chain(entries.iter().chain(exits).copied()))?;
        let own_edges = edges.len();
        let mut total = node_count;
        let mut add_node = || {
            total += 1;
            NodeId::new(total - 1)
        };
        let begin = lone(entries).unwrap_or_else(&mut add_node);
        let is_last =
            |&exit: &NodeId| edges.iter().map(|edge| edge.0).chain([begin]).all(|node| node != exit);
        let end = lone(exits).filter(is_last).unwrap_or_else(add_node);
        edges.extend(entries.iter().filter(|&&entry| entry != begin).map(|&entry| (begin, entry)));
        edges.extend(exits.iter().filter(|&&exit| exit != end).map(|&exit| (exit, end)));
        let if_new = |node: NodeId| (node.index() >= node_count).then_some(node);
        let added = Added {
            begin: if_new(begin),
            end: if_new(end),
            edges: (own_edges..edges.len()).map(EdgeId::new).collect(),
        };
        Ok((Self::new(total, begin, end, edges)?, added))
    }
}

fn lone(nodes: &[NodeId]) -> Option<NodeId> {
    nodes.first().copied().filter(|_| nodes.len() == 1)
}
