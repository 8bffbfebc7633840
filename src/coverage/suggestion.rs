//! For each dependency, a path that breaks it and is likely to be feasible. Together they complete the span.

use super::dependency::Dependency;
use super::examples::{Example, Examples};
use super::sightings::Sightings;
use super::{Event, Measure};
use crate::paths::{EdgeId, Route, Vector};
use itertools::Itertools;
use std::collections::VecDeque;

/// How many real executions to start from, at most.
const MOST_STARTS: usize = 4;
const MOST_REPAIRS: usize = 3;
/// Bounds gaps × edges × searches. A function too large for one search a gap gets its base paths.
const SEARCH_BUDGET: usize = 2_000_000;

/// What it costs to take an edge, and to break a rule. Each step up outweighs several of the one before.
mod price {
    pub const TAKEN_ELSEWHERE: u32 = 1;
    pub const LOOSE_RULE: u32 = 4;
    pub const NEVER_TAKEN: u32 = 16;
    pub const FIRM_RULE: u32 = 64;
    pub const WAIVER: u32 = 4096;
}

pub struct Suggester<'a> {
    measure: &'a Measure<'a>,
    examples: &'a Examples<'a>,
    dependencies: &'a [Dependency],
    /// By edge; none where a waiver rules it out.
    costs: Vec<Option<u32>>,
    /// The dependencies and then the waivers, each with the price of breaking it.
    rules: Vec<(&'a Vector, u32)>,
    searches: usize,
}

impl<'a> Suggester<'a> {
    pub fn new(
        measure: &'a Measure,
        examples: &'a Examples,
        dependencies: &'a [Dependency],
        sightings: &Sightings,
        is_ruled_out: &[bool],
    ) -> Self {
        let cost = |edge: EdgeId| {
            let (details, seen) = (measure.flow.edge(edge), sightings.of_event(Event::Edge(edge)));
            (!is_ruled_out[edge.index()]).then_some(match () {
                () if details.outcome.is_none() => 0,
                () if seen.credited || seen.blurred => price::TAKEN_ELSEWHERE,
                () if details.unobservable => price::FIRM_RULE,
                () => price::NEVER_TAKEN,
            })
        };
        let mut costs = measure.plan.graph().edges().map(cost).collect_vec();
        // A path should leave the other gaps to their own paths.
        for dependency in dependencies {
            if let [Event::Edge(edge)] = dependency.events[..] {
                costs[edge.index()] = costs[edge.index()].map(|cost| cost + price::LOOSE_RULE);
            }
        }
        let price = |each: &Dependency| {
            if each.looks_structural { price::FIRM_RULE } else { price::LOOSE_RULE }
        };
        let rules = dependencies.iter().map(|each| (&each.vector, price(each)));
        let rules =
            rules.chain(measure.waived.iter().map(|each| (&each.dependency, price::WAIVER))).collect();
        let searches = SEARCH_BUDGET / (dependencies.len() * measure.search_size()).max(1);
        Suggester { measure, examples, dependencies, costs, rules, searches }
    }

    /// One for each dependency, in their order.
    pub fn routes(&self) -> Vec<Route> {
        // Each is kept even on all routes so far, so that a route that is odd on it is independent of them.
        let mut fresh = self.dependencies.iter().map(|each| each.vector.clone()).collect_vec();
        let mut routes = Vec::new();
        for index in 0..fresh.len() {
            let (done, later) = fresh.split_at_mut(index + 1);
            let Some(route) = self.route(index, &done[index]) else { continue };
            later
                .iter_mut()
                .filter(|each| route.vector.is_odd_on(each))
                .for_each(|each| *each ^= &done[index]);
            routes.push(self.examples.in_real_call(route));
        }
        paired(routes, self.dependencies)
    }

    fn route(&self, index: usize, fresh: &Vector) -> Option<Route> {
        let own = &self.dependencies[index].vector;
        let from_base = || {
            let routes = self.measure.plan.base.iter().filter(|route| route.vector.is_odd_on(fresh));
            let is_waived = |route: &Route| {
                self.measure.waived.iter().any(|each| route.vector.is_odd_on(&each.dependency))
            };
            let mut possible = routes.clone().filter(|route| self.measure.ruled_out_by(route).is_none());
            let mut allowed = possible.clone().filter(|route| !is_waived(route));
            let fitting = allowed.clone().find(|route| route.vector.is_odd_on(own));
            fitting
                .or_else(|| allowed.next())
                .or_else(|| possible.next())
                .or_else(|| routes.clone().next())
                .cloned()
        };
        if self.searches == 0 {
            return from_base();
        }
        let found = [own, fresh].into_iter().dedup().find_map(|target| self.search(index, target, fresh));
        found.or_else(from_base)
    }

    fn search(&self, index: usize, target: &Vector, fresh: &Vector) -> Option<Route> {
        let attempt = |start: Option<&'a Example<'a>>, banned: Vec<EdgeId>| {
            let cost = |edge: EdgeId| {
                let cost = self.costs[edge.index()].filter(|_| !banned.contains(&edge))?;
                let is_free = cost == 0 || start.is_some_and(|start| start.edges.contains(edge));
                // Of equal changes the latest wins, since all before it is known to be feasible.
                let edge_count = self.costs.len() as u32;
                Some(if is_free { 0 } else { cost * edge_count * 4 + (edge_count - edge.0) })
            };
            let route = self.measure.cheapest_odd(target, cost)?;
            Some(Attempt { doubt: self.doubt(index, &route, fresh), route, start, banned })
        };
        let mut best = attempt(None, Vec::new())?;
        let edges = self.dependencies[index].events.iter().filter_map(|event| event.edge()).collect_vec();
        for start in self.examples.most_like(&best.route, &edges, MOST_STARTS.min(self.searches - 1)) {
            if best.doubt <= 1 && best.start.is_some() {
                break;
            }
            let is_better = |other: &Attempt| (other.doubt, false) < (best.doubt, best.start.is_none());
            best = attempt(Some(start), Vec::new()).filter(is_better).unwrap_or(best);
        }
        for _ in 0..MOST_REPAIRS.min(self.searches / MOST_STARTS) {
            let bans =
                self.repairs(index, &best.route).into_iter().map(|ban| [ban, best.banned.clone()].concat());
            let repaired =
                bans.filter_map(|banned| attempt(best.start, banned)).min_by_key(|each| each.doubt);
            let Some(repaired) = repaired.filter(|repaired| repaired.doubt <= best.doubt) else { break };
            best = repaired;
        }
        Some(best.route).filter(|route| route.vector.is_odd_on(fresh))
    }

    /// How unlikely a route is to be feasible.
    fn doubt(&self, index: usize, route: &Route, fresh: &Vector) -> u64 {
        if !route.vector.is_odd_on(fresh) {
            return u64::MAX;
        }
        let differences = self.examples.nearest(route).map_or(0, |nearest| nearest.differences.len());
        self.broken(index, route).map(|(_, price)| u64::from(price)).sum::<u64>() + differences as u64
    }

    fn broken(&self, index: usize, route: &Route) -> impl Iterator<Item = (&'a Vector, u32)> {
        let others = self.rules.iter().enumerate().filter(move |(other, _)| *other != index);
        others.map(|(_, rule)| *rule).filter(|(rule, _)| route.vector.is_odd_on(rule))
    }

    /// Sets of edges to avoid, each of which turns one decision of the firmest rule that the route breaks.
    fn repairs(&self, index: usize, route: &Route) -> Vec<Vec<EdgeId>> {
        let graph = self.measure.plan.graph();
        let firm = self.broken(index, route).filter(|(_, price)| *price >= price::FIRM_RULE);
        let turn = |edge: EdgeId| match route.vector.contains(edge) {
            true => vec![edge],
            false => graph.outgoing(graph.source(edge)).filter(|other| *other != edge).collect(),
        };
        let firmest = firm.max_by_key(|(_, price)| *price).into_iter();
        firmest.flat_map(|(rule, _)| rule.edges().take(MOST_STARTS)).map(turn).collect()
    }
}

struct Attempt<'a> {
    route: Route,
    doubt: u64,
    start: Option<&'a Example<'a>>,
    banned: Vec<EdgeId>,
}

/// Reorders the routes so that each breaks the dependency in its place. Their table of parities is
/// invertible, so such a matching exists; it is found by augmenting paths from the pairs that already fit.
fn paired(routes: Vec<Route>, dependencies: &[Dependency]) -> Vec<Route> {
    let breaks = |route: usize, place: usize| routes[route].vector.is_odd_on(&dependencies[place].vector);
    let mut places = (0..routes.len()).map(|route| breaks(route, route).then_some(route)).collect_vec();
    for open in (0..routes.len()).filter(|place| !breaks(*place, *place)) {
        // For each route, the place that wants it and the route that this place would give up.
        let mut wanted_by = vec![None; routes.len()];
        let mut waiting = VecDeque::from([(open, None)]);
        let mut free = None;
        while let Some((place, held)) = waiting.pop_front().filter(|_| free.is_none()) {
            for route in (0..routes.len()).filter(|route| breaks(*route, place)) {
                if wanted_by[route].is_none() {
                    wanted_by[route] = Some((place, held));
                    waiting.extend(places[route].map(|holder| (holder, Some(route))));
                    free = free.or(places[route].is_none().then_some(route));
                }
            }
        }
        while let Some((route, (place, held))) = free.and_then(|route| Some((route, wanted_by[route]?))) {
            places[route] = Some(place);
            free = held;
        }
    }
    routes.into_iter().zip(places).sorted_by_key(|(_, place)| *place).map(|(route, _)| route).collect()
}
