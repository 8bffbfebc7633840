//! Builds the graph of a body that contains probes, which are calls that stand in for rustc's counters.

use super::basic_blocks::{BlockEnd, BlockSummary};
use super::graph::{BlockId, CoverageGraph, MarkerWalker};
use super::probe_copies::GraphWithCopies;
use crate::compiler::mir::text::probes;
use anyhow::{Result, bail};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// The marker of a block that does not start with a probe.
const NO_MARKER: u32 = u32::MAX;

/// Builds the graph from the first probe on. Any code that runs before that probe was added by a macro.
///
/// This replaces rustc's markers in `basic_blocks`. Each new marker is the index of its basic block.
pub fn build(basic_blocks: &mut [BlockSummary], is_coroutine: bool) -> Result<CoverageGraph> {
    for (block, index) in basic_blocks.iter_mut().zip(0..) {
        block.markers = if block.probe.is_some() { vec![index] } else { Vec::new() };
    }
    let entries = MarkerWalker::new(basic_blocks, is_coroutine).entry_markers()?;
    let mut entry_probes = entries.iter().filter_map(|entry| basic_blocks[entry.basic_block].probe);
    let Ok(entry_probe) = entry_probes.all_equal_value() else {
        bail!("a macro may enter the function at more than one place");
    };

    mark_block_starts(basic_blocks);
    let graph = MarkerWalker::new(basic_blocks, is_coroutine).build_graph_from(entries)?;
    let mut probes = vec![None; graph.blocks.len()];
    for (marker, block) in graph.ids {
        probes[block.0] = basic_blocks[marker as usize].probe;
    }
    Ok(GraphWithCopies { blocks: graph.blocks, probes }.merge_copies(entry_probe))
}

/// Puts a marker on each basic block that follows a branch or a probe, or that has several predecessors.
fn mark_block_starts(basic_blocks: &mut [BlockSummary]) {
    let mut has_predecessor = vec![false; basic_blocks.len()];
    let mut needs_marker = vec![false; basic_blocks.len()];
    for block in basic_blocks.iter().filter(|block| !block.is_cleanup) {
        let BlockEnd::Jump(successors) = &block.end else { continue };
        let is_branch_or_probe = successors.len() > 1 || block.probe.is_some();
        for successor in successors.iter().filter(|successor| successor.block < basic_blocks.len()) {
            needs_marker[successor.block] |= is_branch_or_probe || has_predecessor[successor.block];
            has_predecessor[successor.block] = true;
        }
    }
    for (block, index) in basic_blocks.iter_mut().zip(0_u32..) {
        let is_unreachable = matches!(&block.end, BlockEnd::Jump(successors) if successors.is_empty());
        if needs_marker[index as usize] && !is_unreachable {
            block.markers = vec![index];
        }
    }
}

/// Returns the marker of each block.
///
/// The list is empty if a guard may run again, because a walk through the MIR is then not a path of the graph.
pub fn block_markers(graph: &CoverageGraph) -> Vec<u32> {
    if graph.blocks.iter().any(|block| !block.retries.is_empty()) {
        return Vec::new();
    }
    let mut markers = vec![NO_MARKER; graph.blocks.len()];
    for (probe, block) in &graph.ids {
        markers[block.0] = probes::probe_marker(*probe);
    }
    markers
}

/// Returns the numbers of a body's probes: first the probe at the entry, and then the others in ascending order.
pub fn probe_numbers(basic_blocks: &[BlockSummary], probe_blocks: &FxHashMap<u32, BlockId>) -> Vec<u32> {
    let is_entry = |probe: &u32| probe_blocks.get(probe) == Some(&BlockId(0));
    let mut numbers = basic_blocks.iter().filter_map(|block| block.probe).unique().collect_vec();
    numbers.sort_by_key(|probe| (!is_entry(probe), *probe));
    numbers
}
