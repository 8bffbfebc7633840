//! Gives each parity rule a suggested route that breaks it.
//!
//! The routes are chosen to be independent, so a route may break the rule of another gap and not its own. The table
//! that says which route breaks which rule is invertible, so a perfect matching exists. It is found by augmenting
//! paths, starting from the pairs that already fit.

use super::parity::ParityRule;
use crate::paths::Route;
use itertools::Itertools;
use std::collections::VecDeque;

/// A rule that is looking for a route.
#[derive(Clone, Copy)]
struct RouteRequest {
    rule: usize,
    /// The route that the rule has now, and would give up.
    current_route: Option<usize>,
}

/// Reorders the routes so that each breaks the rule with the same index.
pub fn match_routes_to_rules(routes: Vec<Route>, rules: &[ParityRule]) -> Vec<Route> {
    let breaks = |route: usize, rule: usize| routes[route].vector.is_odd_on(&rules[rule].vector);
    let mut rule_of_route =
        (0..routes.len()).map(|index| breaks(index, index).then_some(index)).collect_vec();
    for rule in 0..routes.len() {
        if !breaks(rule, rule) {
            assign_route(rule, &mut rule_of_route, breaks);
        }
    }
    let matched = routes.into_iter().zip(rule_of_route).sorted_by_key(|(_, rule)| *rule);
    matched.map(|(route, _)| route).collect()
}

/// Finds a route for a rule that has none, and moves other rules to other routes where that is necessary.
fn assign_route(
    unmatched_rule: usize,
    rule_of_route: &mut [Option<usize>],
    breaks: impl Fn(usize, usize) -> bool,
) {
    // Search breadth first for a route that no rule has, and note which rule first asked for each route.
    let mut requests: Vec<Option<RouteRequest>> = vec![None; rule_of_route.len()];
    let mut pending = VecDeque::from([RouteRequest { rule: unmatched_rule, current_route: None }]);
    let mut free_route = None;
    'search: while let Some(request) = pending.pop_front() {
        for (route, owner) in rule_of_route.iter().enumerate() {
            if requests[route].is_some() || !breaks(route, request.rule) {
                continue;
            }
            requests[route] = Some(request);
            match *owner {
                Some(rule) => pending.push_back(RouteRequest { rule, current_route: Some(route) }),
                None => {
                    free_route = Some(route);
                    break 'search;
                }
            }
        }
    }
    // Each rule on the way back takes the route that it asked for, which frees the route that it had.
    while let Some(route) = free_route
        && let Some(request) = requests[route]
    {
        rule_of_route[route] = Some(request.rule);
        free_route = request.current_route;
    }
}
