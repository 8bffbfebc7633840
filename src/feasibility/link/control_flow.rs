//! Simplifies and orders the graph of a body's basic blocks.

use crate::compiler::mir::statements::{BasicBlock, MirBody, Terminator};
use itertools::Itertools;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{DfsPostOrder, Walker};
use rustc_hash::FxBuildHasher;

/// Replaces each switch on a drop flag by a jump to any of its targets. A drop flag is not worth remembering.
///
/// Each outcome of a real decision starts a coverage block, so any other switch tests a drop flag. That rule does not
/// apply to a body without markers, nor to a body with probes, which mark only some outcomes.
pub fn ignore_drop_flags(body: &mut MirBody) {
    if body.has_probes() || body.blocks.iter().all(|block| block.markers.is_empty()) {
        return;
    }
    let lacks_marker = |block: &BasicBlock| block.markers.is_empty() && !block.terminator.is_dead_end();
    for index in 0..body.blocks.len() {
        let Terminator::Switch { targets, .. } = &body.blocks[index].terminator else { continue };
        if targets.iter().any(|target| lacks_marker(&body.blocks[*target])) {
            body.blocks[index].terminator = Terminator::Goto(targets.iter().copied().unique().collect());
        }
    }
}

/// Puts the reachable blocks in reverse postorder, and drops the others.
pub fn sort_blocks(body: &mut MirBody) {
    let mut graph = DiGraphMap::<usize, (), FxBuildHasher>::default();
    graph.add_node(0);
    for (from, block) in body.blocks.iter().enumerate() {
        for to in block.terminator.targets() {
            graph.add_edge(from, *to, ());
        }
    }
    let postorder = DfsPostOrder::new(&graph, 0).iter(&graph).collect_vec();

    let mut new_indices = vec![0; body.blocks.len()];
    let mut sorted = Vec::with_capacity(postorder.len());
    for old_index in postorder.into_iter().rev() {
        new_indices[old_index] = sorted.len();
        sorted.push(std::mem::take(&mut body.blocks[old_index]));
    }
    for target in sorted.iter_mut().flat_map(|block| block.terminator.targets_mut()) {
        *target = new_indices[*target];
    }
    body.blocks = sorted;
}
