//! Finds the shortest walks from the begin to each node, and from each node to the end. Lower edge ids win ties.

use std::collections::VecDeque;
use std::iter::successors;

use super::{EdgeId, FlowGraph, NodeId};

/// The tree of shortest walks from the begin.
#[derive(Clone, Debug)]
pub(super) struct WalksFromBegin {
    /// The reachable nodes, nearest first.
    pub order: Vec<NodeId>,
    last_edge: Vec<Option<EdgeId>>,
}

impl WalksFromBegin {
    pub fn new(graph: &FlowGraph) -> Self {
        let mut walks = Self { order: Vec::new(), last_edge: vec![None; graph.node_count()] };
        let mut seen = vec![false; graph.node_count()];
        seen[graph.begin().index()] = true;
        let mut queue = VecDeque::from([graph.begin()]);
        while let Some(node) = queue.pop_front() {
            walks.order.push(node);
            for edge in graph.outgoing(node) {
                let target = graph.target(edge);
                if !std::mem::replace(&mut seen[target.index()], true) {
                    walks.last_edge[target.index()] = Some(edge);
                    queue.push_back(target);
                }
            }
        }
        walks
    }

    /// Whether `edge` is in the tree.
    pub fn uses(&self, graph: &FlowGraph, edge: EdgeId) -> bool {
        self.last_edge[graph.target(edge).index()] == Some(edge)
    }

    /// Returns the shortest walk from the begin to `node`.
    pub fn to(&self, graph: &FlowGraph, node: NodeId) -> Vec<EdgeId> {
        let last_edge = |node: NodeId| self.last_edge[node.index()];
        let mut walk: Vec<_> = successors(last_edge(node), |&edge| last_edge(graph.source(edge))).collect();
        walk.reverse();
        walk
    }
}

/// The shortest walks to the end. From a node that cannot reach the end, the walk leads to the nearest *trap*, which
/// is a dead end or the header of an endless loop.
#[derive(Clone, Debug)]
pub(super) struct WalksToEnd(Vec<OnwardWalk>);

/// The best known walk from one node. The fields are ordered so that the better of two walks compares as less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct OnwardWalk {
    trapped: bool,
    length: usize,
    first_edge: Option<EdgeId>,
}

impl OnwardWalk {
    const UNKNOWN: Self = Self { trapped: true, length: usize::MAX, first_edge: None };
}

impl WalksToEnd {
    pub fn new(graph: &FlowGraph, traps: &[NodeId]) -> Self {
        let mut walks = Self(vec![OnwardWalk::UNKNOWN; graph.node_count()]);
        walks.search_back_from(graph, &[graph.end()], false);
        walks.search_back_from(graph, traps, true);
        walks
    }

    /// Searches backwards from `goals`, breadth first, and records the best walk from each node that it finds.
    fn search_back_from(&mut self, graph: &FlowGraph, goals: &[NodeId], trapped: bool) {
        goals
            .iter()
            .for_each(|goal| self.0[goal.index()] = OnwardWalk { trapped, length: 0, first_edge: None });
        let mut queue: VecDeque<_> = goals.iter().copied().collect();
        while let Some(node) = queue.pop_front() {
            let length = self.distance(node) + 1;
            for edge in graph.incoming(node) {
                let source = graph.source(edge);
                let known = &mut self.0[source.index()];
                if *known == OnwardWalk::UNKNOWN {
                    queue.push_back(source);
                }
                *known = OnwardWalk { trapped, length, first_edge: Some(edge) }.min(*known);
            }
        }
    }

    pub fn distance(&self, node: NodeId) -> usize {
        self.0[node.index()].length
    }

    pub fn reaches_end(&self, node: NodeId) -> bool {
        !self.0[node.index()].trapped
    }

    /// Whether the node is the end or a trap.
    pub fn stops_at(&self, node: NodeId) -> bool {
        self.distance(node) == 0
    }

    /// Returns the shortest walk from `node` to the end or to a trap.
    pub fn from<'a>(&'a self, graph: &'a FlowGraph, node: NodeId) -> impl Iterator<Item = EdgeId> + 'a {
        let first_edge = |node: NodeId| self.0[node.index()].first_edge;
        successors(first_edge(node), move |&edge| first_edge(graph.target(edge)))
    }
}
