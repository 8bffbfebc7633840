//! The flow graph: one begin, one end, and numbered edges.

use std::fmt;

use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Walker};
use serde::{Deserialize, Serialize};

macro_rules! typed_index {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub u32);

        impl $name {
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(super) use typed_index;

typed_index! {
    /// A node of a [`FlowGraph`].
    NodeId
}

typed_index! {
    /// An edge of a [`FlowGraph`]: its position in the list that the graph was made from.
    EdgeId
}

impl From<NodeId> for NodeIndex {
    fn from(node: NodeId) -> Self {
        Self::new(node.index())
    }
}

impl From<NodeIndex> for NodeId {
    fn from(node: NodeIndex) -> Self {
        Self::new(node.index())
    }
}

/// Why some nodes and edges are not a flow graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphError {
    UnknownNode(NodeId),
    BeginIsEnd,
    LeavesEnd(EdgeId),
    Unreachable(NodeId),
}

impl fmt::Display for GraphError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownNode(node) => write!(f, "the graph has no node {}", node.0),
            Self::BeginIsEnd => write!(f, "the begin and the end are the same node"),
            Self::LeavesEnd(edge) => write!(f, "edge {} leaves the end", edge.0),
            Self::Unreachable(node) => write!(f, "node {} cannot be reached from the begin", node.0),
        }
    }
}

impl std::error::Error for GraphError {}

/// A directed multigraph whose begin reaches every node, except perhaps its end.
#[derive(Clone, Debug)]
pub struct FlowGraph {
    digraph: DiGraph<(), EdgeId>,
    ends: Vec<(NodeId, NodeId)>,
    begin: NodeId,
    end: NodeId,
}

impl FlowGraph {
    /// Builds and checks a graph. The id of each edge is its position in `edges`.
    pub fn new(
        node_count: usize,
        begin: NodeId,
        end: NodeId,
        edges: impl IntoIterator<Item = (NodeId, NodeId)>,
    ) -> Result<Self, GraphError> {
        let ends: Vec<_> = edges.into_iter().collect();
        check_nodes_exist(
            node_count,
            ends.iter().flat_map(|&(source, target)| [source, target]).chain([begin, end]),
        )?;
        if begin == end {
            return Err(GraphError::BeginIsEnd);
        }
        let graph = Self::trusted(node_count, begin, end, ends);
        if let Some(edge) = graph.outgoing(end).next() {
            return Err(GraphError::LeavesEnd(edge));
        }
        let mut reached = vec![false; node_count];
        reached[end.index()] = true;
        Dfs::new(&graph.digraph, begin.into())
            .iter(&graph.digraph)
            .for_each(|node| reached[node.index()] = true);
        match reached.iter().position(|reached| !reached) {
            Some(node) => Err(GraphError::Unreachable(NodeId::new(node))),
            None => Ok(graph),
        }
    }

    /// Builds a graph that the caller knows to be well formed, without checking it.
    pub(super) fn trusted(
        node_count: usize,
        begin: NodeId,
        end: NodeId,
        ends: Vec<(NodeId, NodeId)>,
    ) -> Self {
        let mut digraph = DiGraph::with_capacity(node_count, ends.len());
        for _ in 0..node_count {
            digraph.add_node(());
        }
        // petgraph lists a node's newest edge first.
        for (edge, &(source, target)) in ends.iter().enumerate().rev() {
            digraph.add_edge(source.into(), target.into(), EdgeId::new(edge));
        }
        Self { digraph, ends, begin, end }
    }

    pub fn begin(&self) -> NodeId {
        self.begin
    }

    pub fn end(&self) -> NodeId {
        self.end
    }

    pub fn node_count(&self) -> usize {
        self.digraph.node_count()
    }

    pub fn edge_count(&self) -> usize {
        self.ends.len()
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.node_count()).map(NodeId::new)
    }

    pub fn edges(&self) -> impl Iterator<Item = EdgeId> + use<> {
        (0..self.edge_count()).map(EdgeId::new)
    }

    /// The edge's source and target.
    pub fn ends(&self, edge: EdgeId) -> (NodeId, NodeId) {
        self.ends[edge.index()]
    }

    pub fn source(&self, edge: EdgeId) -> NodeId {
        self.ends(edge).0
    }

    pub fn target(&self, edge: EdgeId) -> NodeId {
        self.ends(edge).1
    }

    /// The edges that leave the node, in ascending order.
    pub fn outgoing(&self, node: NodeId) -> impl Iterator<Item = EdgeId> + Clone + '_ {
        self.digraph.edges_directed(node.into(), Direction::Outgoing).map(|edge| *edge.weight())
    }

    /// The edges that enter the node, in ascending order.
    pub fn incoming(&self, node: NodeId) -> impl Iterator<Item = EdgeId> + Clone + '_ {
        self.digraph.edges_directed(node.into(), Direction::Incoming).map(|edge| *edge.weight())
    }

    /// The dimension of the path space, e - v + 2: the number of independent cycles once a virtual edge
    /// joins the end to the begin.
    pub fn complexity(&self) -> usize {
        self.edge_count() + 2 - self.node_count()
    }

    /// Returns the node at which a walk from the begin stops.
    pub(super) fn last_node(&self, walk: &[EdgeId]) -> NodeId {
        walk.last().map_or(self.begin, |&edge| self.target(edge))
    }

    pub(super) fn digraph(&self) -> &DiGraph<(), EdgeId> {
        &self.digraph
    }
}

pub(super) fn check_nodes_exist(
    node_count: usize,
    mut nodes: impl Iterator<Item = NodeId>,
) -> Result<(), GraphError> {
    nodes.find(|node| node.index() >= node_count).map(GraphError::UnknownNode).map_or(Ok(()), Err)
}
