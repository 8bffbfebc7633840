//! The test plan of a graph: its backbone, its parts, and a base of its path space.

use rustc_hash::FxHashMap;

use super::layout::Layout;
use super::region::Region;
use super::{EdgeId, FlowGraph, NodeId, Part, PartId, PartKind, Route, Span, split};

#[derive(Clone, Debug)]
pub struct Plan {
    /// The shortest complete path; empty if the end is out of reach.
    pub backbone: Vec<EdgeId>,
    /// As many independent routes as the graph's complexity, in the order of their parts; the backbone first.
    pub base: Vec<Route>,
    /// A tree, each part after its parent. The first two are [`PartId::WHOLE`] and [`PartId::LOOPLESS`].
    pub parts: Vec<Part>,
    pub(super) layout: Layout,
    /// The part of the loop at each header.
    pub(super) loop_parts: FxHashMap<NodeId, PartId>,
}

impl Plan {
    pub fn of(graph: &FlowGraph) -> Self {
        let layout = Layout::of(graph);
        let ends = (graph.begin(), graph.end());
        let whole = Part::new(PartKind::Whole, None, ends, graph.edges().collect());
        let mut parts = vec![Part { complexity: graph.complexity(), ..whole }];

        let loopless = layout.loopless_part();
        let edges = loopless.iter().flat_map(Region::edges).copied().collect();
        parts.push(Part::new(PartKind::Loopless, Some(PartId::WHOLE), ends, edges));
        let paths = loopless.iter().flat_map(|region| region.compute_paths(&mut parts));
        let mut base: Vec<_> = paths.map(|(path, part)| layout.path_route(path, part)).collect();

        let mut loop_parts = FxHashMap::default();
        for each in &layout.loops {
            let parent = each.outer.map_or(PartId::WHOLE, |outer| loop_parts[&outer]);
            loop_parts.insert(each.header, PartId::new(parts.len()));
            parts.push(Part::new(
                PartKind::Loop,
                Some(parent),
                (each.header, each.header),
                each.edges.clone(),
            ));
            let laps =
                layout.loop_graph(each).into_iter().flat_map(|region| region.compute_paths(&mut parts));
            base.extend(laps.map(|(lap, part)| layout.extend(&lap, part)));
        }

        let mut plan =
            Self { backbone: layout.ways_in.to(graph, graph.end()), base, parts, layout, loop_parts };
        if plan.base.len() < graph.complexity() {
            plan.add_remainder();
        }
        plan
    }

    pub fn graph(&self) -> &FlowGraph {
        &self.layout.graph
    }

    /// The fewest base routes that complete the span.
    pub fn complete(&self, span: &Span) -> Vec<Route> {
        let mut span = span.clone();
        self.base.iter().filter(|route| span.insert(&route.vector)).cloned().collect()
    }

    /// Completes the base from the shortest walks through the edges off the tree of shortest ways. Their
    /// pieces span the path space of any graph.
    fn add_remainder(&mut self) {
        let (graph, part) = (self.graph(), PartId::new(self.parts.len()));
        let mut span = self.span_of(&self.base);
        let off_tree = graph.edges().filter(|&edge| !self.layout.ways_in.uses(graph, edge));
        let candidates = off_tree.flat_map(|edge| self.routes_through(edge, part));
        let routes: Vec<_> = candidates.filter(|route| span.insert(&route.vector)).collect();

        let mut used = vec![false; graph.edge_count()];
        routes.iter().flat_map(|route| route.vector.edges()).for_each(|edge| used[edge.index()] = true);
        self.parts[1..].iter().flat_map(|part| &part.edges).for_each(|edge| used[edge.index()] = false);
        let edges = graph.edges().filter(|edge| used[edge.index()]).collect();
        let remainder =
            Part::new(PartKind::Remainder, Some(PartId::WHOLE), (graph.begin(), graph.end()), edges);
        self.parts.push(Part { complexity: routes.len(), ..remainder });
        self.base.extend(routes);
    }

    /// A route for each piece of the shortest walk through the edge.
    fn routes_through(&self, edge: EdgeId, part: PartId) -> Vec<Route> {
        let Layout { graph, ways_in, ways_out, .. } = &self.layout;
        let mut walk = ways_in.to(graph, graph.source(edge));
        walk.push(edge);
        walk.extend(ways_out.from(graph, graph.target(edge)));
        let pieces = split(graph, &walk);
        let laps =
            pieces.cycles.into_iter().map(|cycle| self.layout.extend(&self.turned_to_header(cycle), part));
        [self.layout.path_route(pieces.path, part)].into_iter().chain(laps).collect()
    }

    /// A cycle of an irreducible loop may be met anywhere, but a lap starts at the outermost header on it.
    fn turned_to_header(&self, mut cycle: Vec<EdgeId>) -> Vec<EdgeId> {
        let headed_loop =
            |(step, &edge)| self.loop_parts.get(&self.graph().source(edge)).map(|part| (part, step));
        let start = cycle.iter().enumerate().filter_map(headed_loop).min().map_or(0, |(_, step)| step);
        cycle.rotate_left(start);
        cycle
    }

    pub(super) fn span_of<'a>(&self, routes: impl IntoIterator<Item = &'a Route>) -> Span {
        let mut span = Span::new(self.graph().edge_count());
        for route in routes {
            span.insert(&route.vector);
        }
        span
    }
}
