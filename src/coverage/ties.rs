//! Finds the ways in which a test can tell two tied outcomes apart.

use super::{Event, SpanMeasurement, TieBreak};
use crate::paths::{EdgeId, EdgeVector, Route};

/// The limit on the number of gaps times the work of one search.
const SEARCH_BUDGET: usize = 1_000_000;

/// Returns up to two ways, one for each outcome that a test can take without the other. Returns none if the rule
/// does not have exactly two edges, or if the function is too large to search.
pub fn find_tie_breaks(measurement: &SpanMeasurement, events: &[Event], gap_count: usize) -> Vec<TieBreak> {
    let &[Event::Edge(first), Event::Edge(second)] = events else { return Vec::new() };
    if gap_count * measurement.search_size() > SEARCH_BUDGET {
        return Vec::new();
    }
    let mut tie_breaks = Vec::new();
    tie_breaks.extend(find_tie_break(measurement, first, second));
    tie_breaks.extend(find_tie_break(measurement, second, first));
    tie_breaks
}

fn find_tie_break(measurement: &SpanMeasurement, taken: EdgeId, avoided: EdgeId) -> Option<TieBreak> {
    let graph = measurement.plan.graph();
    let any_route = find_route(measurement, taken, &[taken], |edge| edge != avoided)?;

    // "`a` is true but `b` is false" is more useful than "`a` is true without `b`", so prefer a route that reaches
    // the other decision and leaves it by the opposite side.
    let alternatives: Vec<_> =
        graph.outgoing(graph.source(avoided)).filter(|edge| *edge != avoided).collect();
    if let [opposite] = alternatives[..]
        && opposite != taken
    {
        let is_open = |edge| edge != avoided && (edge == taken || graph.source(edge) != graph.source(taken));
        let route = find_route(measurement, taken, &[opposite], is_open).unwrap_or(any_route);
        if route.vector.contains(opposite) {
            return Some(TieBreak::TakeOpposite { taken, opposite });
        }
    }
    Some(TieBreak::Avoid { taken, avoided })
}

/// Returns the shortest route over open edges that takes an odd number of `wanted`, if that route includes `taken`.
fn find_route(
    measurement: &SpanMeasurement,
    taken: EdgeId,
    wanted: &[EdgeId],
    is_open: impl Fn(EdgeId) -> bool,
) -> Option<Route> {
    let wanted = EdgeVector::from_edges(measurement.flow.edges.len(), wanted.iter().copied());
    let route = measurement.cheapest_odd(&wanted, |edge| if is_open(edge) { Some(1) } else { None });
    route.filter(|route| route.vector.contains(taken))
}
