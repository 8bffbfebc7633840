//! Finds the loops of a graph, and how they nest.
//!
//! The header of a cycle is its node nearest to the begin. A loop is every node that a walk can pass on its way from a
//! header back to that header, using only nodes that are farther from the begin. In a reducible graph these are the
//! natural loops. In any graph, two loops are nested or disjoint, and the shortest walk to a header stays outside its loop.

use fixedbitset::FixedBitSet;
use petgraph::graph::NodeIndex;
use petgraph::visit::{Dfs, NodeFiltered, Reversed, Walker};

use super::shortest::WalksFromBegin;
use super::{EdgeId, FlowGraph, NodeId};

#[derive(Clone, Debug)]
pub(super) struct GraphLoop {
    pub header: NodeId,
    /// The header of the loop that directly encloses this one.
    pub outer: Option<NodeId>,
    /// The loop's nodes, including those of nested loops.
    pub nodes: FixedBitSet,
    /// The edges between those nodes, in ascending order.
    pub edges: Vec<EdgeId>,
    pub exits: Vec<EdgeId>,
    /// The edges that enter the loop at a node other than its header. They make the loop irreducible.
    pub side_entries: Vec<EdgeId>,
}

impl GraphLoop {
    /// Returns every loop, each before the loops that are nested in it.
    pub fn find_all(graph: &FlowGraph, from_begin: &WalksFromBegin) -> Vec<Self> {
        let mut loops = Vec::new();
        let mut innermost = vec![None; graph.node_count()];
        let mut farther: FixedBitSet = (0..graph.node_count()).collect();
        for &header in &from_begin.order {
            let nodes = strong_component(graph, header, &farther);
            if graph.incoming(header).any(|edge| nodes.contains(graph.source(edge).index())) {
                let outer = innermost[header.index()];
                nodes.ones().for_each(|node| innermost[node] = Some(header));
                loops.push(Self::new(graph, header, outer, nodes));
            }
            farther.remove(header.index());
        }
        loops
    }

    fn new(graph: &FlowGraph, header: NodeId, outer: Option<NodeId>, nodes: FixedBitSet) -> Self {
        let members = || nodes.ones().map(NodeId::new);
        let inside = |node: NodeId| nodes.contains(node.index());
        let (mut edges, exits): (Vec<_>, _) =
            members().flat_map(|node| graph.outgoing(node)).partition(|&edge| inside(graph.target(edge)));
        edges.sort();
        let past_header = members().filter(|&node| node != header).flat_map(|node| graph.incoming(node));
        let side_entries = past_header.filter(|&edge| !inside(graph.source(edge))).collect();
        Self { header, outer, nodes, edges, exits, side_entries }
    }

    pub fn contains(&self, node: NodeId) -> bool {
        self.nodes.contains(node.index())
    }

    /// The edges that end an iteration.
    pub fn back_edges<'a>(&'a self, graph: &'a FlowGraph) -> impl Iterator<Item = EdgeId> + 'a {
        graph.incoming(self.header).filter(|&edge| self.contains(graph.source(edge)))
    }
}

/// Returns the nodes that `node` reaches and that reach `node`, using only the nodes in `within`.
fn strong_component(graph: &FlowGraph, node: NodeId, within: &FixedBitSet) -> FixedBitSet {
    let backward = NodeFiltered(Reversed(graph.digraph()), within);
    let reaching: FixedBitSet =
        Dfs::new(&backward, node.into()).iter(&backward).map(NodeIndex::index).collect();
    let forward = NodeFiltered(graph.digraph(), &reaching);
    Dfs::new(&forward, node.into()).iter(&forward).map(NodeIndex::index).collect()
}
