//! Finds the parity rules that all vectors of a span obey, although the graph does not force them to.
//!
//! In the terms of linear algebra, these rules are the annihilator of the span, modulo that of the path space.

use super::{EdgeId, FlowGraph, Span, Vector};

/// Returns one rule for each missing dimension: a set of edges that every spanned vector meets an even number of
/// times, and that some vector of the path space does not.
///
/// Small sets come first. A set of one edge says that the edge was never taken, and a set of two says that they were
/// always taken together.
pub(super) fn parity_rules(graph: &FlowGraph, span: &Span) -> Vec<Vector> {
    let mut rules = even_sets(graph, span);
    rules.sort_by_cached_key(|rule| rule.edges().count());
    let mut implied = conservation_laws(graph);
    rules.retain(|rule| implied.insert(rule));
    rules
}

/// Returns a set for each edge whose use follows from the use of earlier edges. The set is that edge and those others.
fn even_sets(graph: &FlowGraph, span: &Span) -> Vec<Vector> {
    let mut earlier_columns = Span::new(span.rank());
    let sets = span.columns().enumerate().filter_map(|(edge, column)| {
        let others = earlier_columns.express(&column);
        earlier_columns.insert(&column);
        others.map(|others| Vector::of(graph.edge_count(), others.into_iter().chain([edge]).map(EdgeId::new)))
    });
    sets.collect()
}

/// Returns the parity rules that the whole path space obeys: a walk that enters an inner node also leaves it.
pub fn conservation_laws(graph: &FlowGraph) -> Span {
    let mut laws = Span::new(graph.edge_count());
    for node in graph.nodes().filter(|node| ![graph.begin(), graph.end()].contains(node)) {
        laws.insert(&Vector::of(graph.edge_count(), graph.incoming(node).chain(graph.outgoing(node))));
    }
    laws
}
