//! Replaces the base routes that the code does not allow with routes that it does allow, as far as there are any.

use crate::feasibility::PieceGraph;
use crate::paths::{BasePlan, EdgeVector, Route, Span};
use itertools::Itertools;

/// The limit on the number of searches times the size of the pieces. A larger function keeps the base of its graph.
const SEARCH_BUDGET: usize = 4_000_000;

/// Changes the plan's base so that only as many routes stay impossible as there are proofs. `basis` is a basis of the
/// pieces.
pub fn replace_impossible_routes(plan: &mut BasePlan, pieces: &PieceGraph, basis: &[EdgeVector]) {
    let is_disallowed = |route: &Route| !enters_endless_loop(plan, route) && !pieces.allows(&route.walk);
    let disallowed_slots = plan.base.iter().positions(is_disallowed).collect_vec();
    if disallowed_slots.len() * pieces.vertex_count() > SEARCH_BUDGET {
        return;
    }

    // A route's iteration may be possible, and only need another walk that leads to it.
    let mut impossible_slots = Vec::new();
    for slot in disallowed_slots {
        match pieces.route_with_piece(plan, &plan.base[slot].vector) {
            Some(route) => plan.base[slot] = Route { part: plan.base[slot].part, ..route },
            None => impossible_slots.push(slot),
        }
    }

    let mut span = Span::new(plan.graph().edge_count());
    for (slot, route) in plan.base.iter().enumerate() {
        if impossible_slots.binary_search(&slot).is_err() {
            span.insert(&route.vector);
        }
    }
    let substitutes = find_substitutes(plan, pieces, basis, &mut span);

    // An impossible route stays if the base needs it to be complete. The backbone is in the first slot, so going
    // backwards makes it the least likely to stay.
    let mut free_slots = Vec::new();
    for slot in impossible_slots.into_iter().rev() {
        if !span.insert(&plan.base[slot].vector) {
            free_slots.push(slot);
        }
    }
    free_slots.reverse();

    for (slot, mut substitute) in free_slots.into_iter().zip(substitutes) {
        let replaced = &plan.base[slot];
        if replaced.iteration.is_some() == substitute.iteration.is_some() {
            substitute.part = replaced.part;
        }
        plan.base[slot] = substitute;
    }
}

/// Returns an allowed route for each vector of `basis` that `span` lacks, and adds those vectors to `span`.
fn find_substitutes(
    plan: &BasePlan,
    pieces: &PieceGraph,
    basis: &[EdgeVector],
    span: &mut Span,
) -> Vec<Route> {
    let mut substitutes = Vec::new();
    for piece in basis {
        if !span.contains(piece)
            && let Some(route) = pieces.route_with_piece(plan, piece)
        {
            span.insert(piece);
            substitutes.push(route);
        }
    }
    substitutes.sort_by_key(|route| route.part);
    substitutes
}

/// Whether a base route stands for a way into an endless loop.
pub fn enters_endless_loop(plan: &BasePlan, route: &Route) -> bool {
    let graph = plan.graph();
    let reaches_end = route.walk.last().is_some_and(|edge| graph.target(*edge) == graph.end());
    route.iteration.is_none() && !reaches_end
}
