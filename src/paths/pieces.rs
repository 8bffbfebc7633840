//! An execution as the direct sum of its loopless path and its iterations.

use super::{EdgeId, FlowGraph};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pieces {
    /// The walk with every iteration erased.
    pub path: Vec<EdgeId>,
    /// One cycle for each iteration, in the order in which they ended, without the iterations nested in it.
    pub cycles: Vec<Vec<EdgeId>>,
}

/// Splits a walk, which need not be complete: each return to a node closes a cycle.
pub fn split(graph: &FlowGraph, walk: &[EdgeId]) -> Pieces {
    let mut pieces = Pieces::default();
    let mut left_at = vec![None; graph.node_count()];
    for &edge in walk {
        let (source, target) = graph.ends(edge);
        left_at[source.index()] = Some(pieces.path.len());
        pieces.path.push(edge);
        if let Some(start) = left_at[target.index()] {
            let cycle = pieces.path.split_off(start);
            cycle.iter().for_each(|&erased| left_at[graph.source(erased).index()] = None);
            pieces.cycles.push(cycle);
        }
    }
    pieces
}
