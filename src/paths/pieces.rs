//! Splits a walk into its loopless path and its iterations. The walk is the direct sum of these pieces.

use super::{EdgeId, FlowGraph};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
// RENAME: WalkPieces
pub struct Pieces {
    /// The walk with every iteration erased.
    pub path: Vec<EdgeId>,
    /// The iterations in the order in which they ended, each without the iterations that are nested in it.
    pub iterations: Vec<Vec<EdgeId>>,
}

/// Splits a walk, which need not be complete: each return to a node closes an iteration.
pub fn split(graph: &FlowGraph, walk: &[EdgeId]) -> Pieces {
    let mut pieces = Pieces::default();
    // For each node on the path so far, this is the step at which the path leaves it.
    let mut left_at = vec![None; graph.node_count()];
    for &edge in walk {
        let (source, target) = graph.ends(edge);
        left_at[source.index()] = Some(pieces.path.len());
        pieces.path.push(edge);
        if let Some(start) = left_at[target.index()] {
            let iteration = pieces.path.split_off(start);
            iteration.iter().for_each(|&erased| left_at[graph.source(erased).index()] = None);
            pieces.iterations.push(iteration);
        }
    }
    pieces
}
