//! Treats the loopless part, or one loop graph, as an acyclic flow graph of its own, and chooses a base of its paths.

use petgraph::visit::{DfsPostOrder, EdgeFiltered, EdgeRef, Walker};

use super::blocks::{self, PartDivision};
use super::shortest::{WalksFromBegin, WalksToEnd};
use super::{EdgeId, FlowGraph, NodeId, Part, PartId};

pub(super) struct AcyclicGraph {
    /// Every edge is on a complete path, and leads to a higher node. A loop's header is both begin and end.
    graph: FlowGraph,
    /// The ids that this graph's nodes and edges have in the whole graph.
    nodes: Vec<NodeId>,
    edges: Vec<EdgeId>,
    from_begin: WalksFromBegin,
    to_end: WalksToEnd,
}

impl AcyclicGraph {
    /// Returns the graph of the paths from `entry` to `exit` over `usable` edges, or `None` if there is no such path.
    /// Every cycle of usable edges must pass through `exit`.
    pub fn between(
        whole: &FlowGraph,
        entry: NodeId,
        exit: NodeId,
        usable: impl Fn(EdgeId) -> bool,
    ) -> Option<Self> {
        let usable = &usable;
        let steps = |node| whole.outgoing(node).filter(move |&edge| usable(edge));
        let inner = EdgeFiltered::from_fn(whole.digraph(), |edge| {
            usable(*edge.weight()) && edge.target() != exit.into()
        });

        // Nodes are numbered from the exit backwards. A node gets a number once it is known to lead to the exit.
        let mut nodes = vec![exit];
        let mut number = vec![None; whole.node_count()];
        number[exit.index()] = Some(0);
        let mut arcs = Vec::new();
        for node in DfsPostOrder::new(&inner, entry.into()).iter(&inner).map(NodeId::from) {
            let earlier_arc_count = arcs.len();
            arcs.extend(
                steps(node)
                    .filter_map(|edge| number[whole.target(edge).index()].map(|to| (edge, nodes.len(), to))),
            );
            if arcs.len() > earlier_arc_count {
                number[node.index()] = Some(nodes.len());
                nodes.push(node);
            }
        }

        let last = arcs.last()?.1;
        let local = |number: usize| NodeId::new(last - number);
        let (edges, ends) = arcs.into_iter().map(|(edge, from, to)| (edge, (local(from), local(to)))).unzip();
        let graph = FlowGraph::trusted(nodes.len(), local(last), local(0), ends);
        nodes.reverse();
        Some(Self {
            from_begin: WalksFromBegin::new(&graph),
            to_end: WalksToEnd::new(&graph, &[]),
            graph,
            nodes,
            edges,
        })
    }

    /// Divides the last of `parts`, which stands for this graph, and appends its blocks to `parts`. Returns a base of
    /// the graph's paths, backbone first, with the part that each path comes from.
    ///
    /// This is the paper's `compute_paths`, with its recursion unrolled. There, `count` lists the paths of a
    /// block and `combine_paths` joins two lists along their backbones. Here each path is made whole at once,
    /// from its one turn off those backbones.
    pub fn compute_paths(&self, parts: &mut Vec<Part>) -> Vec<(Vec<EdgeId>, PartId)> {
        let mut edges: Vec<_> = self.graph.edges().collect();
        edges.sort_by_key(|&edge| (self.graph.source(edge), self.to_end.distance(self.graph.target(edge))));
        let backbone = (edges[0], PartId::new(parts.len() - 1));
        let owners = self.graph.edges().zip(self.divide(edges, parts));
        let mut turns: Vec<_> = owners.filter_map(|(edge, owner)| Some(edge).zip(owner)).collect();
        turns.sort_by_key(|&(_, part)| part);
        [backbone].into_iter().chain(turns).map(|(turn, part)| (self.path_through(turn), part)).collect()
    }

    /// Divides the last of `parts` into its smallest units, depth first. Returns, for each edge, the smallest part in
    /// which that edge is a turn.
    fn divide(&self, mut edges: Vec<EdgeId>, parts: &mut Vec<Part>) -> Vec<Option<PartId>> {
        let mut owners = vec![None; edges.len()];
        let mut pending = Vec::new();
        loop {
            let id = PartId::new(parts.len() - 1);
            let turns = self.turns(&edges);
            turns.iter().for_each(|turn| owners[turn.index()] = Some(id));
            let PartDivision { cut_vertices, kind, children } = blocks::divide(&self.graph, &edges);
            let part = &mut parts[id.index()];
            part.complexity = 1 + turns.len();
            part.cut_vertices = cut_vertices.iter().map(|node| self.nodes[node.index()]).collect();
            pending.extend(children.into_iter().rev().map(|child| (kind, id, child)));

            let Some((kind, parent, next)) = pending.pop() else { return owners };
            edges = next;
            let (entry, exit) = blocks::terminals(&self.graph, &edges);
            let ends = (self.nodes[entry.index()], self.nodes[exit.index()]);
            parts.push(Part::new(kind, Some(parent), ends, self.ids_in_whole_graph(edges.iter().copied())));
        }
    }

    /// Returns the *turns* of a part: at each node, every edge but the one that starts the shortest walk to the exit.
    /// Whatever the part's shape, each turn gives a path that is independent of the backbone and of the other turns.
    fn turns(&self, edges: &[EdgeId]) -> Vec<EdgeId> {
        blocks::by_source(&self.graph, edges).flat_map(|outgoing| &outgoing[1..]).copied().collect()
    }

    /// Returns the path that takes `turn`, and that follows the backbone of every block before and after it.
    fn path_through(&self, turn: EdgeId) -> Vec<EdgeId> {
        let (source, target) = self.graph.ends(turn);
        let before = self.from_begin.to(&self.graph, source);
        self.ids_in_whole_graph(before.into_iter().chain([turn]).chain(self.to_end.from(&self.graph, target)))
    }

    /// Returns this graph's edges, by their ids in the whole graph.
    pub fn edges(&self) -> &[EdgeId] {
        &self.edges
    }

    fn ids_in_whole_graph(&self, edges: impl Iterator<Item = EdgeId>) -> Vec<EdgeId> {
        edges.map(|edge| self.edges[edge.index()]).collect()
    }
}
