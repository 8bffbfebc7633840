//! The test plan of a graph: its backbone, its parts, and a base of its path space.

use rustc_hash::FxHashMap;

use super::acyclic::AcyclicGraph;
use super::survey::GraphSurvey;
use super::{EdgeId, FlowGraph, NodeId, Part, PartId, PartKind, Route, Span, split};

#[derive(Clone, Debug)]
// RENAME: BasePlan
pub struct Plan {
    /// The shortest complete path. It is empty if the end cannot be reached.
    pub backbone: Vec<EdgeId>,
    /// As many independent routes as the graph's complexity, in the order of their parts. The backbone is the first.
    pub base: Vec<Route>,
    /// The tree of parts, each after its parent. The first two are [`PartId::WHOLE`] and [`PartId::LOOPLESS`].
    pub parts: Vec<Part>,
    pub(super) survey: GraphSurvey,
    /// For each loop's header, the part that stands for the loop.
    pub(super) loop_parts: FxHashMap<NodeId, PartId>,
    /// How many base routes each part gave. This cannot be counted from `base` later, because a route that replaces
    /// one there may belong to another part.
    pub(super) route_counts: Vec<usize>,
}

impl Plan {
    // RENAME: new
    pub fn of(graph: &FlowGraph) -> Self {
        let survey = GraphSurvey::new(graph);
        let ends = (graph.begin(), graph.end());
        let whole = Part::new(PartKind::Whole, None, ends, graph.edges().collect());
        let mut parts = vec![Part { complexity: graph.complexity(), ..whole }];

        let loopless = survey.loopless_part();
        let edges = loopless.iter().flat_map(AcyclicGraph::edges).copied().collect();
        parts.push(Part::new(PartKind::Loopless, Some(PartId::WHOLE), ends, edges));
        let paths = loopless.iter().flat_map(|acyclic| acyclic.compute_paths(&mut parts));
        let mut base: Vec<_> = paths.map(|(path, part)| survey.path_route(path, part)).collect();

        let mut loop_parts = FxHashMap::default();
        for the_loop in &survey.loops {
            let parent = the_loop.outer.map_or(PartId::WHOLE, |outer| loop_parts[&outer]);
            loop_parts.insert(the_loop.header, PartId::new(parts.len()));
            parts.push(Part::new(
                PartKind::Loop,
                Some(parent),
                (the_loop.header, the_loop.header),
                the_loop.edges.clone(),
            ));
            let iterations =
                survey.loop_graph(the_loop).into_iter().flat_map(|acyclic| acyclic.compute_paths(&mut parts));
            base.extend(iterations.map(|(iteration, part)| survey.extend(&iteration, part)));
        }

        let backbone = survey.from_begin.to(graph, graph.end());
        let mut plan = Self { backbone, base, parts, survey, loop_parts, route_counts: Vec::new() };
        if plan.base.len() < graph.complexity() {
            plan.add_remainder();
        }
        plan.route_counts = vec![0; plan.parts.len()];
        for route in &plan.base {
            plan.route_counts[route.part.index()] += 1;
        }
        // A run can have tens of thousands of plans, so their spare capacity adds up.
        plan.parts.shrink_to_fit();
        plan.base.shrink_to_fit();
        plan
    }

    pub fn graph(&self) -> &FlowGraph {
        &self.survey.graph
    }

    pub fn part(&self, id: PartId) -> &Part {
        &self.parts[id.index()]
    }

    pub fn part_ids(&self) -> impl DoubleEndedIterator<Item = PartId> + use<> {
        (0..self.parts.len()).map(PartId::new)
    }

    pub fn children(&self, id: PartId) -> impl Iterator<Item = PartId> + '_ {
        self.part_ids().filter(move |&child| self.part(child).parent == Some(id))
    }

    /// Returns the deepest part that contains all of `edges`, within the innermost loop that contains them.
    pub fn smallest_part(&self, edges: &[EdgeId]) -> PartId {
        let contains_all = |&id: &PartId| edges.iter().all(|&edge| self.part(id).holds(edge));
        self.part_ids().rfind(contains_all).unwrap_or(PartId::WHOLE)
    }

    /// Returns the fewest base routes that complete `span`.
    pub fn complete(&self, span: &Span) -> Vec<Route> {
        let mut span = span.clone();
        self.base.iter().filter(|route| span.insert(&route.vector)).cloned().collect()
    }

    /// Completes the base with the shortest walk through each edge that is not in the tree of shortest walks. The
    /// pieces of those walks span the path space of any graph.
    fn add_remainder(&mut self) {
        let (graph, part) = (self.graph(), PartId::new(self.parts.len()));
        let mut span = self.span_of(&self.base);
        let off_tree = graph.edges().filter(|&edge| !self.survey.from_begin.uses(graph, edge));
        let candidates = off_tree.flat_map(|edge| self.routes_through(edge, part));
        let routes: Vec<_> = candidates.filter(|route| span.insert(&route.vector)).collect();

        // The remainder has the edges of the new routes that belong to no other part but the root.
        let mut used = vec![false; graph.edge_count()];
        routes.iter().flat_map(|route| route.vector.edges()).for_each(|edge| used[edge.index()] = true);
        self.parts[1..].iter().flat_map(|part| &part.edges).for_each(|edge| used[edge.index()] = false);
        let edges = graph.edges().filter(|edge| used[edge.index()]).collect();
        let remainder =
            Part::new(PartKind::Remainder, Some(PartId::WHOLE), (graph.begin(), graph.end()), edges);
        self.parts.push(Part { complexity: routes.len(), ..remainder });
        self.base.extend(routes);
    }

    /// Returns a route for each piece of the shortest walk through `edge`.
    fn routes_through(&self, edge: EdgeId, part: PartId) -> Vec<Route> {
        let GraphSurvey { graph, from_begin, to_end, .. } = &self.survey;
        let mut walk = from_begin.to(graph, graph.source(edge));
        walk.push(edge);
        walk.extend(to_end.from(graph, graph.target(edge)));
        let pieces = split(graph, &walk);
        let iterations = pieces
            .iterations
            .into_iter()
            .map(|iteration| self.survey.extend(&self.rotate_to_header(iteration), part));
        [self.survey.path_route(pieces.path, part)].into_iter().chain(iterations).collect()
    }

    /// Rotates an iteration so that it starts at its outermost header. A walk may enter an irreducible loop anywhere.
    fn rotate_to_header(&self, mut iteration: Vec<EdgeId>) -> Vec<EdgeId> {
        let headed_loop =
            |(step, &edge)| self.loop_parts.get(&self.graph().source(edge)).map(|part| (part, step));
        let start = iteration.iter().enumerate().filter_map(headed_loop).min().map_or(0, |(_, step)| step);
        iteration.rotate_left(start);
        iteration
    }

    pub(super) fn span_of<'a>(&self, routes: impl IntoIterator<Item = &'a Route>) -> Span {
        let mut span = Span::new(self.graph().edge_count());
        for route in routes {
            span.insert(&route.vector);
        }
        span
    }
}
