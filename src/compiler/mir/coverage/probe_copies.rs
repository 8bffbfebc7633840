//! Merges the copies of each probe into one block.
//!
//! A probe can occur several times in MIR: rustc compiles a guard once for each alternative of its pattern, and a
//! macro may repeat an argument. If one copy can run after another, merging them would make a loop that the source
//! does not have. Only the last run counts as part of the path, so the edges from copy to copy are cut first.

use super::graph::{BlockId, CoverageBlock, CoverageGraph};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

pub struct GraphWithCopies {
    pub blocks: Vec<CoverageBlock>,
    /// For each block, the number of the probe that the block is a copy of.
    pub probes: Vec<Option<u32>>,
}

/// After probe `from`, control may go back and run probe `to` again.
#[derive(PartialEq, Eq, Hash)]
struct Retry {
    from: u32,
    to: u32,
}

impl GraphWithCopies {
    /// Returns the part of the graph that `entry_probe` leads to, with one block for each probe.
    pub fn merge_copies(mut self, entry_probe: u32) -> CoverageGraph {
        let mut copies_by_probe = self.copies_by_probe();
        let mut retries = Vec::new();
        for (probe, copies) in &copies_by_probe {
            if copies.len() > 1 {
                for copy in copies {
                    retries.extend(self.cut_retries(*copy, *probe));
                }
            }
        }

        let entries = copies_by_probe.remove(&entry_probe).unwrap_or_default();
        let mut graph = self.merge_blocks(&self.reachable_from(entries, |_| true));
        for retry in retries.iter().unique() {
            if let (Some(from), Some(to)) = (graph.ids.get(&retry.from), graph.ids.get(&retry.to)) {
                graph.blocks[from.0].retries.push(*to);
            }
        }
        graph
    }

    fn copies_by_probe(&self) -> BTreeMap<u32, Vec<BlockId>> {
        let mut copies: BTreeMap<u32, Vec<BlockId>> = BTreeMap::new();
        for (index, probe) in self.probes.iter().enumerate() {
            if let Some(probe) = probe {
                copies.entry(*probe).or_default().push(BlockId(index));
            }
        }
        copies
    }

    /// Builds the graph of the `reachable` blocks, in their order. All copies of a probe become one block.
    fn merge_blocks(&self, reachable: &[BlockId]) -> CoverageGraph {
        let mut graph = CoverageGraph::default();
        let mut new_ids = FxHashMap::default();
        for &old_id in reachable {
            let unused_id = BlockId(graph.blocks.len());
            let new_id = match self.probes[old_id.0] {
                Some(probe) => *graph.ids.entry(probe).or_insert(unused_id),
                None => unused_id,
            };
            if new_id == unused_id {
                graph.blocks.push(CoverageBlock::default());
            }
            new_ids.insert(old_id, new_id);
        }
        for old_id in reachable {
            let old = &self.blocks[old_id.0];
            let new = &mut graph.blocks[new_ids[old_id].0];
            let added = old.successors.iter().map(|successor| new_ids[successor]);
            new.successors = new.successors.iter().copied().chain(added).unique().collect();
            new.exit = old.exit.clone();
            new.has_call = old.has_call;
        }
        graph
    }

    /// Returns `starts` and then, breadth first, the blocks that they lead to through blocks that `may_enter` accepts.
    fn reachable_from(&self, starts: Vec<BlockId>, may_enter: impl Fn(BlockId) -> bool) -> Vec<BlockId> {
        let mut seen = FxHashSet::from_iter(starts.iter().copied());
        let mut reachable = starts;
        let mut next = 0;
        while let Some(&block) = reachable.get(next) {
            for &successor in &self.blocks[block.0].successors {
                if may_enter(successor) && seen.insert(successor) {
                    reachable.push(successor);
                }
            }
            next += 1;
        }
        reachable
    }

    /// Cuts every walk from `copy` to another copy of the same probe, and returns the retries that were cut.
    ///
    /// Other walks may share the blocks in between. So `copy` gets its own duplicates of those blocks, and only the
    /// duplicates lose their edges to the other copies.
    fn cut_retries(&mut self, copy: BlockId, probe: u32) -> Vec<Retry> {
        let all_blocks = (0..self.blocks.len()).map(BlockId);
        let other_copies: FxHashSet<BlockId> =
            all_blocks.filter(|block| *block != copy && self.probes[block.0] == Some(probe)).collect();
        let between = self.blocks_between(copy, probe, &other_copies);

        let mut duplicates = FxHashMap::default();
        for &block in between.iter().filter(|block| **block != copy) {
            duplicates.insert(block, BlockId(self.blocks.len() + duplicates.len()));
        }
        let mut retries = Vec::new();
        for block in between {
            let mut cut_block = self.blocks[block.0].clone();
            cut_block.successors.retain(|successor| !other_copies.contains(successor));
            for successor in &mut cut_block.successors {
                if let Some(duplicate) = duplicates.get(successor) {
                    *successor = *duplicate;
                }
            }
            if block == copy {
                self.blocks[block.0] = cut_block;
            } else {
                self.blocks.push(cut_block);
                self.probes.push(self.probes[block.0]);
            }
            if let Some(from) = self.probes[block.0] {
                retries.push(Retry { from, to: probe });
            }
        }
        retries
    }

    /// Returns the blocks on the walks from `copy` to any of `other_copies`, starting with `copy` if there is a walk.
    fn blocks_between(&self, copy: BlockId, probe: u32, other_copies: &FxHashSet<BlockId>) -> Vec<BlockId> {
        // Probes are numbered in source order. A walk that passes an earlier probe goes round a real loop.
        let is_later = |block: BlockId| self.probes[block.0].is_none_or(|other| other > probe);
        let mut candidates = self.reachable_from(vec![copy], is_later);

        let mut between = FxHashSet::default();
        let mut has_grown = true;
        while has_grown {
            has_grown = false;
            for &block in &candidates {
                let leads_to_other_copy = self.blocks[block.0].successors.iter().any(|successor| {
                    other_copies.contains(successor) || (*successor != copy && between.contains(successor))
                });
                if leads_to_other_copy && between.insert(block) {
                    has_grown = true;
                }
            }
        }
        candidates.retain(|block| between.contains(block));
        candidates
    }
}
