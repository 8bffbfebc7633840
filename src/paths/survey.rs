//! Finds a graph's loops and shortest walks, and uses them to extend a path or an iteration to a route that can be run.

use std::ops::Range;

use super::acyclic::AcyclicGraph;
use super::loops::GraphLoop;
use super::shortest::{WalksFromBegin, WalksToEnd};
use super::{EdgeId, FlowGraph, NodeId, PartId, Vector};

/// A walk that a test could run, and the vector of the path space that it stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    /// A walk from the begin to the end. If it cannot reach the end, it stops at an endless loop or a dead end.
    pub walk: Vec<EdgeId>,
    /// For a loop's route, the steps of the walk that make its one iteration, from the header to the header.
    pub iteration: Option<Range<usize>>,
    /// The vector of the iteration if there is one, and otherwise of the walk. If the walk cannot reach the end, the
    /// shortest walk to its last node is added to it, which makes the vector a cycle.
    pub vector: Vector,
    /// The part in which the route makes its own choice.
    pub part: PartId,
}

#[derive(Clone, Debug)]
pub(super) struct GraphSurvey {
    pub graph: FlowGraph,
    pub from_begin: WalksFromBegin,
    pub to_end: WalksToEnd,
    pub loops: Vec<GraphLoop>,
    /// For each edge, the header of the innermost loop that contains it.
    innermost_headers: Vec<Option<NodeId>>,
}

impl GraphSurvey {
    pub fn new(graph: &FlowGraph) -> Self {
        let from_begin = WalksFromBegin::new(graph);
        let loops = GraphLoop::find_all(graph, &from_begin);
        let mut innermost_headers = vec![None; graph.edge_count()];
        for the_loop in &loops {
            the_loop.edges.iter().for_each(|edge| innermost_headers[edge.index()] = Some(the_loop.header));
        }
        let endless =
            loops.iter().filter(|the_loop| the_loop.exits.is_empty()).map(|the_loop| the_loop.header);
        let sinks = graph.nodes().filter(|&node| graph.outgoing(node).next().is_none());
        let traps: Vec<_> = endless.chain(sinks).filter(|&node| node != graph.end()).collect();
        Self {
            graph: graph.clone(),
            from_begin,
            to_end: WalksToEnd::new(graph, &traps),
            loops,
            innermost_headers,
        }
    }

    /// The complete paths that cross each loop by the shortest walk to one of its exits.
    pub fn loopless_part(&self) -> Option<AcyclicGraph> {
        AcyclicGraph::between(&self.graph, self.graph.begin(), self.graph.end(), |edge| {
            self.may_use(None, edge)
        })
    }

    /// The iterations of a loop that cross each nested loop by the shortest walk to one of its exits.
    pub fn loop_graph(&self, the_loop: &GraphLoop) -> Option<AcyclicGraph> {
        let header = the_loop.header;
        let usable = |edge| the_loop.contains(self.graph.target(edge)) && self.may_use(Some(header), edge);
        AcyclicGraph::between(&self.graph, header, header, usable)
    }

    /// Whether the loop graph at `header`, or the loopless part for `None`, may use `edge`.
    ///
    /// These acyclic graphs share only edges of the tree of shortest walks, so their spaces are independent. That is
    /// the paper's direct sum.
    fn may_use(&self, header: Option<NodeId>, edge: EdgeId) -> bool {
        self.innermost_headers[edge.index()] == header || self.from_begin.uses(&self.graph, edge)
    }

    pub fn vector(&self, edges: &[EdgeId]) -> Vector {
        Vector::of(self.graph.edge_count(), edges.iter().copied())
    }

    /// Returns the vector of a loopless walk that stops at the end, or at a node that cannot reach the end.
    pub fn path_vector(&self, path: &[EdgeId]) -> Vector {
        let mut vector = self.vector(path);
        let last = self.graph.last_node(path);
        if last != self.graph.end() {
            vector ^= &self.vector(&self.from_begin.to(&self.graph, last));
        }
        vector
    }

    pub fn path_route(&self, walk: Vec<EdgeId>, part: PartId) -> Route {
        Route { vector: self.path_vector(&walk), walk, iteration: None, part }
    }

    pub fn iteration_route(&self, [before, iteration, after]: [&[EdgeId]; 3], part: PartId) -> Route {
        let steps = before.len()..before.len() + iteration.len();
        Route {
            walk: [before, iteration, after].concat(),
            iteration: Some(steps),
            vector: self.vector(iteration),
            part,
        }
    }

    /// Returns the paper's extended loop path for an iteration that starts at its header.
    pub fn extend(&self, iteration: &[EdgeId], part: PartId) -> Route {
        let header = self.graph.source(iteration[0]);
        let after: Vec<_> = self.to_end.from(&self.graph, header).collect();
        self.iteration_route([&self.from_begin.to(&self.graph, header), iteration, &after], part)
    }
}
