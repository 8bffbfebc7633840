//! Suggests, for each parity rule, a path that breaks the rule and is likely to be feasible. Together the paths
//! complete the span.

use super::examples::{Example, Examples};
use super::parity::ParityRule;
use super::sightings::Sightings;
use super::{Event, SpanMeasurement, matching};
use crate::paths::{EdgeId, EdgeVector, Route};
use itertools::Itertools;

/// How many real executions a search starts from.
const MAX_STARTS: usize = 4;
/// How many times a route is changed so that it obeys a rule that it should not break.
const MAX_REPAIRS: usize = 3;
/// How many of that rule's edges each repair tries to change.
const MAX_EDGES_PER_REPAIR: usize = 4;
/// The limit on gaps × edges × searches. If a function is too large for one search for each gap, its gaps get base
/// paths.
const SEARCH_BUDGET: usize = 2_000_000;

/// What it costs to take an edge or to break a rule. Each price outweighs several of the one before.
mod price {
    pub const EDGE_THAT_RAN: u32 = 1;
    pub const ORDINARY_RULE: u32 = 4;
    pub const EDGE_THAT_NEVER_RAN: u32 = 16;
    pub const STRUCTURAL_RULE: u32 = 64;
    pub const WAIVED_RULE: u32 = 4096;
}

pub struct RouteSuggester<'a> {
    measurement: &'a SpanMeasurement<'a>,
    examples: &'a Examples<'a>,
    rules: &'a [ParityRule],
    /// The cost of taking each edge, or `None` if a waiver rules the edge out.
    edge_costs: Vec<Option<u32>>,
    /// The rules of the gaps, in the order of `rules`, followed by the waived rules.
    priced_rules: Vec<PricedRule<'a>>,
    searches_per_gap: usize,
}

struct PricedRule<'a> {
    vector: &'a EdgeVector,
    /// What it costs to break the rule.
    price: u32,
}

/// What one gap's route must achieve.
struct RouteGoal<'a> {
    /// The index of the gap's rule.
    rule_index: usize,
    /// The route must be odd on this vector, which makes it independent of the routes of the earlier gaps.
    independence: &'a EdgeVector,
}

struct RouteCandidate<'a> {
    route: Route,
    /// How unlikely the route is to be feasible.
    penalty: u64,
    /// The example whose edges were free in the search.
    start: Option<&'a Example<'a>>,
    banned_edges: Vec<EdgeId>,
}

impl<'a> RouteSuggester<'a> {
    pub fn new(
        measurement: &'a SpanMeasurement,
        examples: &'a Examples,
        rules: &'a [ParityRule],
        sightings: &Sightings,
        is_ruled_out: &[bool],
    ) -> Self {
        let mut edge_costs = Vec::new();
        for edge in measurement.plan.graph().edges() {
            let is_open = !is_ruled_out[edge.index()];
            edge_costs.push(is_open.then(|| edge_price(measurement, sightings, edge)));
        }
        // A path should leave the other gaps to their own paths.
        for rule in rules {
            if let [Event::Edge(edge)] = rule.events[..]
                && let Some(cost) = &mut edge_costs[edge.index()]
            {
                *cost += price::ORDINARY_RULE;
            }
        }

        let mut priced_rules = Vec::new();
        for rule in rules {
            let price = if rule.looks_structural { price::STRUCTURAL_RULE } else { price::ORDINARY_RULE };
            priced_rules.push(PricedRule { vector: &rule.vector, price });
        }
        for waived in &measurement.waived {
            priced_rules.push(PricedRule { vector: &waived.rule_vector, price: price::WAIVED_RULE });
        }
        let searches_per_gap = SEARCH_BUDGET / (rules.len() * measurement.search_size()).max(1);
        RouteSuggester { measurement, examples, rules, edge_costs, priced_rules, searches_per_gap }
    }

    /// Returns a route for each rule, in the order of the rules.
    pub fn routes(&self) -> Vec<Route> {
        // This is Gaussian elimination. Each later vector is kept even on all routes found so far, so a route that is
        // odd on such a vector is independent of those routes.
        let mut reduced = self.rules.iter().map(|rule| rule.vector.clone()).collect_vec();
        let mut routes = Vec::new();
        for rule_index in 0..reduced.len() {
            let (done, later) = reduced.split_at_mut(rule_index + 1);
            let goal = RouteGoal { rule_index, independence: &done[rule_index] };
            let Some(route) = self.find_route(&goal) else { continue };
            for vector in later {
                if route.vector.is_odd_on(vector) {
                    *vector ^= goal.independence;
                }
            }
            routes.push(self.examples.embed_in_real_call(route));
        }
        matching::match_routes_to_rules(routes, self.rules)
    }

    fn find_route(&self, goal: &RouteGoal) -> Option<Route> {
        if self.searches_per_gap > 0 {
            let own_rule = &self.rules[goal.rule_index].vector;
            if let Some(route) = self.search(goal, own_rule) {
                return Some(route);
            }
            if own_rule != goal.independence
                && let Some(route) = self.search(goal, goal.independence)
            {
                return Some(route);
            }
        }
        self.best_base_route(goal).cloned()
    }

    /// Picks a base route that meets the goal. It prefers routes that break no proof, then those that also break no
    /// waiver, then those that also break the gap's own rule.
    fn best_base_route(&self, goal: &RouteGoal) -> Option<&Route> {
        let measurement = self.measurement;
        let breaks_waiver = |route: &Route| {
            measurement.waived.iter().any(|waived| route.vector.is_odd_on(&waived.rule_vector))
        };
        let own_rule = &self.rules[goal.rule_index].vector;

        let mut independent =
            measurement.plan.base.iter().filter(|route| route.vector.is_odd_on(goal.independence));
        let mut possible = independent.clone().filter(|route| measurement.ruled_out_by(route).is_none());
        let mut unwaived = possible.clone().filter(|route| !breaks_waiver(route));
        let ideal = unwaived.clone().find(|route| route.vector.is_odd_on(own_rule));
        ideal.or_else(|| unwaived.next()).or_else(|| possible.next()).or_else(|| independent.next())
    }

    /// Searches for the most plausible route that is odd on `target`. Returns `None` if that route misses the goal.
    fn search(&self, goal: &RouteGoal, target: &EdgeVector) -> Option<Route> {
        let mut best = self.find_candidate(goal, target, None, Vec::new())?;

        let gap_edges =
            self.rules[goal.rule_index].events.iter().filter_map(|event| event.edge()).collect_vec();
        let start_count = MAX_STARTS.min(self.searches_per_gap - 1);
        for start in self.examples.best_starts(&best.route, &gap_edges, start_count) {
            // A route that differs from a real execution in one outcome is as good as a route can be.
            if best.penalty <= 1 && best.start.is_some() {
                break;
            }
            let Some(other) = self.find_candidate(goal, target, Some(start), Vec::new()) else { continue };
            if other.penalty < best.penalty || (other.penalty == best.penalty && best.start.is_none()) {
                best = other;
            }
        }

        for _ in 0..MAX_REPAIRS.min(self.searches_per_gap / MAX_STARTS) {
            match self.repair(goal, target, &best) {
                Some(repaired) if repaired.penalty <= best.penalty => best = repaired,
                _ => break,
            }
        }
        if best.route.vector.is_odd_on(goal.independence) { Some(best.route) } else { None }
    }

    /// Finds the cheapest route that is odd on `target` and avoids the banned edges. The edges of `start` are free.
    fn find_candidate(
        &self,
        goal: &RouteGoal,
        target: &EdgeVector,
        start: Option<&'a Example<'a>>,
        banned_edges: Vec<EdgeId>,
    ) -> Option<RouteCandidate<'a>> {
        let route =
            self.measurement.cheapest_odd(target, |edge| self.search_cost(edge, start, &banned_edges))?;
        Some(RouteCandidate { penalty: self.penalty(goal, &route), route, start, banned_edges })
    }

    fn search_cost(&self, edge: EdgeId, start: Option<&Example>, banned_edges: &[EdgeId]) -> Option<u32> {
        /// Scales the prices up, so that the tie-breakers of this many edges add up to no more than one unit of price.
        const PRICE_SCALE: u32 = 4;
        let cost = self.edge_costs[edge.index()]?;
        if banned_edges.contains(&edge) {
            return None;
        }
        if cost == 0 || start.is_some_and(|start| start.edges.contains(edge)) {
            return Some(0);
        }
        // Among changes of equal price the latest wins, because everything before it is known to be feasible.
        let edge_count = self.edge_costs.len() as u32;
        let tie_breaker = edge_count - edge.0;
        Some(cost * edge_count * PRICE_SCALE + tie_breaker)
    }

    /// Estimates how unlikely a route is to be feasible.
    fn penalty(&self, goal: &RouteGoal, route: &Route) -> u64 {
        if !route.vector.is_odd_on(goal.independence) {
            return u64::MAX;
        }
        let rule_prices: u64 = self.other_broken_rules(goal, route).map(|rule| u64::from(rule.price)).sum();
        let differences = self.examples.nearest(route).map_or(0, |nearest| nearest.differences.len());
        rule_prices + differences as u64
    }

    /// Returns the rules that a route breaks, apart from the rule of its own gap.
    fn other_broken_rules(&self, goal: &RouteGoal, route: &Route) -> impl Iterator<Item = &PricedRule<'a>> {
        let others = self.priced_rules.iter().enumerate().filter(|(index, _)| *index != goal.rule_index);
        others.map(|(_, rule)| rule).filter(|rule| route.vector.is_odd_on(rule.vector))
    }

    /// Takes the most expensive structural or waived rule that the candidate breaks, and returns the best route that
    /// goes another way at one of that rule's decisions.
    fn repair(
        &self,
        goal: &RouteGoal,
        target: &EdgeVector,
        candidate: &RouteCandidate<'a>,
    ) -> Option<RouteCandidate<'a>> {
        let graph = self.measurement.plan.graph();
        let broken = self.other_broken_rules(goal, &candidate.route);
        let rule =
            broken.filter(|rule| rule.price >= price::STRUCTURAL_RULE).max_by_key(|rule| rule.price)?;
        let mut repairs = Vec::new();
        for edge in rule.vector.edges().take(MAX_EDGES_PER_REPAIR) {
            let mut banned_edges = candidate.banned_edges.clone();
            if candidate.route.vector.contains(edge) {
                banned_edges.push(edge);
            } else {
                banned_edges.extend(graph.outgoing(graph.source(edge)).filter(|other| *other != edge));
            }
            repairs.extend(self.find_candidate(goal, target, candidate.start, banned_edges));
        }
        repairs.into_iter().min_by_key(|repaired| repaired.penalty)
    }
}

fn edge_price(measurement: &SpanMeasurement, sightings: &Sightings, id: EdgeId) -> u32 {
    let edge = measurement.flow.edge(id);
    let sighting = sightings.get(Event::Edge(id));
    if edge.outcome.is_none() {
        0
    } else if sighting.in_credited_call || sighting.in_indistinct_calls {
        price::EDGE_THAT_RAN
    } else if edge.unobservable {
        price::STRUCTURAL_RULE
    } else {
        price::EDGE_THAT_NEVER_RAN
    }
}
