//! The annihilator of a span: what all its vectors obey, although the graph does not force it.

use super::{EdgeId, FlowGraph, Span, Vector};

/// A basis of the sets of edges that every spanned vector meets an even number of times, and some vector of
/// the path space does not. There is one for each missing dimension, and small sets come first: one edge was
/// never taken, two edges were always taken together.
pub(super) fn dependencies(graph: &FlowGraph, span: &Span) -> Vec<Vector> {
    let mut even = even_sets(graph, span);
    even.sort_by_cached_key(|set| set.edges().count());
    let mut known = conservation_laws(graph);
    even.retain(|set| known.insert(set));
    even
}

/// One set for each edge whose use follows from that of earlier edges.
fn even_sets(graph: &FlowGraph, span: &Span) -> Vec<Vector> {
    let mut earlier = Span::new(span.rank());
    let even_set = |(edge, column): (usize, Vector)| {
        let others = earlier.express(&column);
        earlier.insert(&column);
        others.map(|others| Vector::of(graph.edge_count(), others.into_iter().chain([edge]).map(EdgeId::new)))
    };
    span.columns().enumerate().filter_map(even_set).collect()
}

/// The sets that are even on the whole path space: what enters an inner node also leaves it.
pub fn conservation_laws(graph: &FlowGraph) -> Span {
    let mut laws = Span::new(graph.edge_count());
    for node in graph.nodes().filter(|node| ![graph.begin(), graph.end()].contains(node)) {
        laws.insert(&Vector::of(graph.edge_count(), graph.incoming(node).chain(graph.outgoing(node))));
    }
    laws
}
