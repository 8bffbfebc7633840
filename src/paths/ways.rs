//! Shortest ways from the begin to each node, and from each node on. Ties go to lower edge ids.

use std::collections::VecDeque;
use std::iter::successors;

use super::{EdgeId, FlowGraph, NodeId};

/// The tree of shortest ways from the begin.
#[derive(Clone, Debug)]
pub(super) struct WaysIn {
    /// The reachable nodes, nearest first.
    pub order: Vec<NodeId>,
    last_edge: Vec<Option<EdgeId>>,
}

impl WaysIn {
    pub fn of(graph: &FlowGraph) -> Self {
        let mut ways = Self { order: Vec::new(), last_edge: vec![None; graph.node_count()] };
        let mut seen = vec![false; graph.node_count()];
        seen[graph.begin().index()] = true;
        let mut queue = VecDeque::from([graph.begin()]);
        while let Some(node) = queue.pop_front() {
            ways.order.push(node);
            for edge in graph.outgoing(node) {
                let target = graph.target(edge);
                if !std::mem::replace(&mut seen[target.index()], true) {
                    ways.last_edge[target.index()] = Some(edge);
                    queue.push_back(target);
                }
            }
        }
        ways
    }

    /// Whether the edge is in the tree.
    pub fn uses(&self, graph: &FlowGraph, edge: EdgeId) -> bool {
        self.last_edge[graph.target(edge).index()] == Some(edge)
    }

    pub fn to(&self, graph: &FlowGraph, node: NodeId) -> Vec<EdgeId> {
        let last_edge = |node: NodeId| self.last_edge[node.index()];
        let mut way: Vec<_> = successors(last_edge(node), |&edge| last_edge(graph.source(edge))).collect();
        way.reverse();
        way
    }
}

/// The shortest ways to the end or, from nodes that cannot reach it, to the nearest trap.
#[derive(Clone, Debug)]
pub(super) struct WaysOut {
    /// Counted from 0 at the end and from the number of nodes at a trap, so that any way to the end is shorter.
    distance: Vec<usize>,
    first_edge: Vec<Option<EdgeId>>,
}

impl WaysOut {
    pub fn of(graph: &FlowGraph, traps: &[NodeId]) -> Self {
        let nodes = graph.node_count();
        let mut ways = Self { distance: vec![usize::MAX; nodes], first_edge: vec![None; nodes] };
        ways.spread(graph, &[graph.end()], 0);
        ways.spread(graph, traps, nodes);
        ways
    }

    fn spread(&mut self, graph: &FlowGraph, goals: &[NodeId], start: usize) {
        goals.iter().for_each(|goal| self.distance[goal.index()] = start);
        let mut queue: VecDeque<_> = goals.iter().copied().collect();
        while let Some(node) = queue.pop_front() {
            let distance = self.distance[node.index()] + 1;
            for edge in graph.incoming(node) {
                let source = graph.source(edge);
                if self.distance[source.index()] == usize::MAX {
                    queue.push_back(source);
                }
                let known = (&mut self.distance[source.index()], &mut self.first_edge[source.index()]);
                (*known.0, *known.1) = (*known.0, *known.1).min((distance, Some(edge)));
            }
        }
    }

    pub fn distance(&self, node: NodeId) -> usize {
        self.distance[node.index()]
    }

    pub fn reaches_end(&self, node: NodeId) -> bool {
        self.distance(node) < self.distance.len()
    }

    /// Whether the node is the end or a trap.
    pub fn stops_at(&self, node: NodeId) -> bool {
        self.first_edge[node.index()].is_none()
    }

    pub fn from<'a>(&'a self, graph: &'a FlowGraph, node: NodeId) -> impl Iterator<Item = EdgeId> + 'a {
        successors(self.first_edge[node.index()], |&edge| self.first_edge[graph.target(edge).index()])
    }
}
