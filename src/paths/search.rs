//! Searches for routes other than the plan's, and substitutes them for rejected base routes (section 7).
//!
//! A route lies outside a span if it is odd on one of the span's [`parity_rules`], so the search visits each node once
//! for each parity. The answers are exact for reducible graphs. With irreducible loops, the search may miss a cheaper
//! route, or one that avoids the forbidden edges or the rejected routes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::{from_fn, successors};

use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::GraphLoop;
use super::parity_rules::parity_rules;
use super::{EdgeId, NodeId, PartId, Plan, Route, Span, Vector, split};

/// The routes that replace some rejected ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Substitution {
    /// The shortest route comes first.
    pub substitutes: Vec<Route>,
    /// The number of dimensions that only rejected routes reach.
    pub lacking: usize,
}

impl Plan {
    /// Returns the cheapest path or extended loop path whose vector is odd on `parity_rule`.
    ///
    /// An edge whose cost is `None` is forbidden, and the shorter walk wins a tie. The route's part is the loopless part
    /// or the route's loop.
    pub fn cheapest_odd(&self, parity_rule: &Vector, cost: impl Fn(EdgeId) -> Option<u32>) -> Option<Route> {
        RouteSearch::new(self, &cost, &[]).odd_route(parity_rule)
    }

    /// Finds the shortest routes that complete the base without the `rejected` ones, which may be base routes or
    /// earlier substitutes.
    pub fn substitute(&self, rejected: &[Route]) -> Substitution {
        let search = RouteSearch::new(self, &|_| Some(1), rejected);
        let mut span = self.span_of(self.base.iter().filter(|route| search.accepts(&route.vector)));
        let mut substitutes = Vec::new();
        while let Some(route) = search.route_outside(&span) {
            span.insert(&route.vector);
            substitutes.push(route);
        }
        Substitution { substitutes, lacking: self.base.len() - span.rank() }
    }
}

struct RouteSearch<'a> {
    plan: &'a Plan,
    cost: &'a dyn Fn(EdgeId) -> Option<u32>,
    rejected: &'a [Route],
    /// The back edges of reducible loops. A walk that takes one has been at the loop's header before.
    back_edges: FxHashSet<EdgeId>,
}

impl<'a> RouteSearch<'a> {
    fn new(plan: &'a Plan, cost: &'a dyn Fn(EdgeId) -> Option<u32>, rejected: &'a [Route]) -> Self {
        let reducible = plan.survey.loops.iter().filter(|the_loop| the_loop.side_entries.is_empty());
        Self {
            plan,
            cost,
            rejected,
            back_edges: reducible.flat_map(|the_loop| the_loop.back_edges(plan.graph())).collect(),
        }
    }

    fn accepts(&self, vector: &Vector) -> bool {
        self.rejected.iter().all(|route| route.vector != *vector)
    }

    fn route_outside(&self, span: &Span) -> Option<Route> {
        self.cheapest(
            parity_rules(self.plan.graph(), span)
                .iter()
                .filter_map(|parity_rule| self.odd_route(parity_rule)),
        )
    }

    fn odd_route(&self, parity_rule: &Vector) -> Option<Route> {
        let iterations =
            self.plan.survey.loops.iter().filter_map(|the_loop| self.odd_iteration(the_loop, parity_rule));
        self.cheapest(self.odd_path(parity_rule).into_iter().chain(iterations))
    }

    fn cheapest(&self, routes: impl Iterator<Item = Route>) -> Option<Route> {
        let price =
            |walk: &[EdgeId]| walk.iter().filter_map(|&edge| (self.cost)(edge)).map(u64::from).sum::<u64>();
        routes.min_by_key(|route| (price(&route.walk), route.walk.len()))
    }

    fn odd_path(&self, parity_rule: &Vector) -> Option<Route> {
        let (survey, graph) = (&self.plan.survey, self.plan.graph());
        let usable = |edge| !self.back_edges.contains(&edge);
        self.walks(graph.begin(), |node| survey.to_end.stops_at(node), usable, parity_rule)
            .filter(|walk| split(graph, walk).iterations.is_empty())
            .map(|walk| survey.path_route(walk, PartId::LOOPLESS))
            .find(|route| self.is_wanted(&route.vector, parity_rule))
    }

    fn odd_iteration(&self, the_loop: &GraphLoop, parity_rule: &Vector) -> Option<Route> {
        let (survey, graph, header) = (&self.plan.survey, self.plan.graph(), the_loop.header);
        let inside = |edge| the_loop.contains(graph.target(edge));
        let advances = |edge| graph.target(edge) == header || !self.back_edges.contains(&edge);
        let iteration = self
            .walks(header, |node| node == header, |edge| inside(edge) && advances(edge), parity_rule)
            .filter(|iteration| self.is_wanted(&survey.vector(iteration), parity_rule))
            .find(|iteration| split(graph, iteration).iterations.len() == 1)?;

        let stop = survey.to_end.from(graph, header).last().map_or(header, |edge| graph.target(edge));
        let before = self.walk(graph.begin(), header, |edge| !the_loop.contains(graph.source(edge)))?;
        let after = self.walk(header, stop, |_| true)?;
        Some(survey.iteration_route([&before, &iteration, &after], self.plan.loop_parts[&header]))
    }

    fn is_wanted(&self, vector: &Vector, parity_rule: &Vector) -> bool {
        vector.is_odd_on(parity_rule) && self.accepts(vector)
    }

    fn walk(&self, from: NodeId, to: NodeId, usable: impl Fn(EdgeId) -> bool) -> Option<Vec<EdgeId>> {
        self.walks(from, |node| node == to, usable, &self.plan.survey.vector(&[])).next()
    }

    /// Returns walks from `start` to a goal, cheapest first. A walk that comes back to `start` ends there.
    ///
    /// For each goal and parity, it finds one more walk than there are rejected routes, so that at least one of those
    /// walks is not rejected.
    fn walks(
        &self,
        start: NodeId,
        is_goal: impl Fn(NodeId) -> bool,
        usable: impl Fn(EdgeId) -> bool,
        parity_rule: &Vector,
    ) -> impl Iterator<Item = Vec<EdgeId>> {
        let graph = self.plan.graph();
        let mut steps: Vec<WalkStep> = Vec::new();
        let mut visits = FxHashMap::<(NodeId, bool), usize>::default();
        let mut queue =
            BinaryHeap::from([Reverse(WalkTip { cost: 0, length: 0, step: None, node: start, odd: false })]);
        from_fn(move || {
            loop {
                let Reverse(tip) = queue.pop()?;
                let earlier = visits.entry((tip.node, tip.odd)).or_default();
                if *earlier > self.rejected.len() {
                    continue;
                }
                *earlier += 1;
                let has_returned = tip.node == start && tip.length > 0;
                let onward = graph.outgoing(tip.node).filter(|_| !has_returned).filter(|&edge| usable(edge));
                for (edge, cost) in onward.filter_map(|edge| Some(edge).zip((self.cost)(edge))) {
                    queue.push(Reverse(WalkTip {
                        cost: tip.cost + u64::from(cost),
                        length: tip.length + 1,
                        step: Some(steps.len()),
                        node: graph.target(edge),
                        odd: tip.odd ^ parity_rule.contains(edge),
                    }));
                    steps.push(WalkStep { edge, previous: tip.step });
                }
                if is_goal(tip.node) {
                    let backwards = successors(tip.step, |&step| steps[step].previous);
                    let mut walk: Vec<_> = backwards.map(|step| steps[step].edge).collect();
                    walk.reverse();
                    return Some(walk);
                }
            }
        })
    }
}

/// The last node of a walk that the search may extend. The search takes these in the order of their fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct WalkTip {
    cost: u64,
    length: usize,
    /// The index of the walk's last step.
    step: Option<usize>,
    node: NodeId,
    odd: bool,
}

/// One edge of a walk. Walks with the same start share their steps, which link backwards.
struct WalkStep {
    edge: EdgeId,
    previous: Option<usize>,
}
