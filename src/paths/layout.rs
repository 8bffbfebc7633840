//! A graph with its loops and shortest ways, which extend a path or a cycle to a route that can be run.

use std::ops::Range;

use super::loops::Loop;
use super::region::Region;
use super::ways::{WaysIn, WaysOut};
use super::{EdgeId, FlowGraph, NodeId, PartId, Vector};

/// Something to run, and the vector of the path space that it stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    /// A walk from the begin to the end; where that is out of reach, to an endless loop or a dead end.
    pub walk: Vec<EdgeId>,
    /// For a loop's route, the steps of the walk that make its one iteration, from the header to the header.
    pub lap: Option<Range<usize>>,
    /// The lap alone if there is one, else the walk. A walk that cannot reach the end is summed with the
    /// shortest way to where it stops.
    pub vector: Vector,
    /// The part in which the route makes its own choice.
    pub part: PartId,
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub graph: FlowGraph,
    pub ways_in: WaysIn,
    pub ways_out: WaysOut,
    pub loops: Vec<Loop>,
    /// For each edge, the header of the innermost loop that holds it.
    owners: Vec<Option<NodeId>>,
}

impl Layout {
    pub fn of(graph: &FlowGraph) -> Self {
        let ways_in = WaysIn::of(graph);
        let loops = Loop::all(graph, &ways_in);
        let mut owners = vec![None; graph.edge_count()];
        for each in &loops {
            each.edges.iter().for_each(|edge| owners[edge.index()] = Some(each.header));
        }
        let endless = loops.iter().filter(|each| each.exits.is_empty()).map(|each| each.header);
        let sinks = graph.nodes().filter(|&node| graph.outgoing(node).next().is_none());
        let traps: Vec<_> = endless.chain(sinks).filter(|&node| node != graph.end()).collect();
        Self { graph: graph.clone(), ways_in, ways_out: WaysOut::of(graph, &traps), loops, owners }
    }

    /// The complete paths that cross each loop by the shortest way to one of its exits.
    pub fn loopless_part(&self) -> Option<Region> {
        Region::between(&self.graph, self.graph.begin(), self.graph.end(), |edge| self.serves(None, edge))
    }

    /// The iterations of a loop that cross each nested loop by the shortest way to one of its exits.
    pub fn loop_graph(&self, of: &Loop) -> Option<Region> {
        let usable = |edge| of.contains(self.graph.target(edge)) && self.serves(Some(of.header), edge);
        Region::between(&self.graph, of.header, of.header, usable)
    }

    /// Regions share only edges of one tree, so their spaces are independent: the paper's direct sum.
    fn serves(&self, header: Option<NodeId>, edge: EdgeId) -> bool {
        self.owners[edge.index()] == header || self.ways_in.uses(&self.graph, edge)
    }

    pub fn vector(&self, edges: &[EdgeId]) -> Vector {
        Vector::of(self.graph.edge_count(), edges.iter().copied())
    }

    /// The vector of a loopless walk that stops at the end, or where the end is out of reach.
    pub fn path_vector(&self, path: &[EdgeId]) -> Vector {
        let mut vector = self.vector(path);
        let last = self.graph.last_node(path);
        if last != self.graph.end() {
            vector ^= &self.vector(&self.ways_in.to(&self.graph, last));
        }
        vector
    }

    pub fn path_route(&self, walk: Vec<EdgeId>, part: PartId) -> Route {
        Route { vector: self.path_vector(&walk), walk, lap: None, part }
    }

    pub fn lap_route(&self, [before, lap, after]: [&[EdgeId]; 3], part: PartId) -> Route {
        let steps = before.len()..before.len() + lap.len();
        Route { walk: [before, lap, after].concat(), lap: Some(steps), vector: self.vector(lap), part }
    }

    /// The extended loop path of a cycle that starts at its header.
    pub fn extend(&self, lap: &[EdgeId], part: PartId) -> Route {
        let header = self.graph.source(lap[0]);
        let after: Vec<_> = self.ways_out.from(&self.graph, header).collect();
        self.lap_route([&self.ways_in.to(&self.graph, header), lap, &after], part)
    }
}
