//! Predecessors, dominators and order in the compiler's graph.

use crate::compiler::{Block, BlockId};
use petgraph::algo::dominators::simple_fast;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashSet;
use std::ops::Range;

pub const ENTRY: BlockId = BlockId(0);

pub struct Topology<'a> {
    pub blocks: &'a [Block],
    predecessors: Vec<Vec<BlockId>>,
    /// The immediate dominator of each block.
    dominators: Vec<Option<BlockId>>,
    /// For each block, the indices that its subtree takes in a preorder walk of the dominator tree.
    subtrees: Vec<Range<usize>>,
    /// The rank rises along every edge that closes no loop, and a loop's body has lower ranks than its exits.
    ranks: Vec<usize>,
}

impl<'a> Topology<'a> {
    pub fn new(blocks: &'a [Block]) -> Self {
        let mut predecessors = vec![Vec::new(); blocks.len()];
        let mut graph = DiGraph::<(), (), usize>::default();
        for _ in blocks {
            graph.add_node(());
        }
        for (from, block) in blocks.iter().enumerate() {
            for to in &block.successors {
                predecessors[to.0].push(BlockId(from));
                graph.add_edge(NodeIndex::new(from), NodeIndex::new(to.0), ());
            }
        }
        let tree = simple_fast(&graph, NodeIndex::new(ENTRY.0));
        let dominators: Vec<_> =
            graph.node_indices().map(|node| Some(BlockId(tree.immediate_dominator(node)?.index()))).collect();

        let subtrees = subtrees(&dominators);
        let mut topology = Topology { blocks, predecessors, dominators, subtrees, ranks: Vec::new() };
        // Finding the loops takes ranks, so they are first computed as if there were no loops.
        let mut loop_depths = vec![0; blocks.len()];
        topology.ranks = topology.compute_ranks(&loop_depths);
        for header in topology.ids() {
            for block in topology.loop_at(header) {
                loop_depths[block.0] += 1;
            }
        }
        topology.ranks = topology.compute_ranks(&loop_depths);
        topology
    }

    /// Of a block's successors, the one that is deepest in loops gets the lowest rank.
    fn compute_ranks(&self, loop_depths: &[usize]) -> Vec<usize> {
        let order = reverse_postorder(self.blocks.len(), |block| {
            let mut successors: Vec<_> =
                self.successors(BlockId(block)).iter().map(|successor| successor.0).collect();
            successors.sort_by_key(|successor| std::cmp::Reverse(loop_depths[*successor]));
            successors
        });
        let mut ranks = vec![0; order.len()];
        for (rank, block) in order.into_iter().enumerate() {
            ranks[block] = rank;
        }
        ranks
    }

    pub fn ids(&self) -> impl Iterator<Item = BlockId> + use<> {
        (0..self.blocks.len()).map(BlockId)
    }

    pub fn successors(&self, block: BlockId) -> &'a [BlockId] {
        &self.blocks[block.0].successors
    }

    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        &self.predecessors[block.0]
    }

    pub fn forward_predecessors(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        self.predecessors(block).iter().copied().filter(move |from| !self.closes_loop(*from, block))
    }

    pub fn rank(&self, block: BlockId) -> usize {
        self.ranks[block.0]
    }

    pub fn closes_loop(&self, from: BlockId, to: BlockId) -> bool {
        self.rank(to) <= self.rank(from)
    }

    /// Returns the starts and all blocks after them. A block for which `is_last` is true is included, but not passed.
    pub fn reach_until(
        &self,
        starts: impl IntoIterator<Item = BlockId>,
        is_last: impl Fn(BlockId) -> bool,
    ) -> FxHashSet<BlockId> {
        reach(starts, |block| if is_last(block) { &[] } else { self.successors(block) })
    }

    /// Returns the blocks of the loop that starts at `header`. The set is empty if no loop starts there.
    pub fn loop_at(&self, header: BlockId) -> FxHashSet<BlockId> {
        let latches =
            self.predecessors(header).iter().copied().filter(|latch| self.closes_loop(*latch, header));
        reach(latches, |block| if block == header { &[] } else { self.predecessors(block) })
    }

    /// A block and the blocks that every way to it passes, nearest first.
    pub fn dominators(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(Some(block), |block| self.dominators[block.0])
    }

    pub fn dominates(&self, first: BlockId, later: BlockId) -> bool {
        self.subtrees[first.0].contains(&self.subtrees[later.0].start)
    }

    /// Whether control can get from `start` to an exit, or round a loop, without passing `avoided`.
    pub fn can_avoid(&self, start: BlockId, avoided: BlockId) -> bool {
        let reached =
            self.reach_until([start], |block| block == avoided || self.rank(block) < self.rank(start));
        reached.into_iter().any(|block| {
            let went_round_loop =
                self.rank(block) < self.rank(start) || self.successors(block).contains(&start);
            block != avoided && (went_round_loop || self.blocks[block.0].exit.is_some())
        })
    }

    /// The last block that every way to any of these passes.
    pub fn common_dominator(&self, blocks: impl IntoIterator<Item = BlockId>) -> Option<BlockId> {
        blocks.into_iter().reduce(|mut common, block| {
            while !self.dominates(common, block) {
                common = self.dominators[common.0].unwrap_or(ENTRY);
            }
            common
        })
    }
}

/// Numbers the blocks so that those below any block in the dominator tree follow it without a break.
fn subtrees(dominators: &[Option<BlockId>]) -> Vec<Range<usize>> {
    let mut children = vec![Vec::new(); dominators.len()];
    for (block, parent) in dominators.iter().enumerate().skip(1) {
        children[parent.unwrap_or(ENTRY).0].push(block);
    }
    let order = reverse_postorder(dominators.len(), |block| children[block].clone());
    let mut subtrees = vec![0..0; dominators.len()];
    for (place, &block) in order.iter().enumerate().rev() {
        let end = children[block].iter().map(|child| subtrees[*child].end).max();
        subtrees[block] = place..end.unwrap_or(place + 1);
    }
    subtrees
}

/// The starts, and every block that `next` leads to from them.
pub fn reach<'a>(
    starts: impl IntoIterator<Item = BlockId>,
    next: impl Fn(BlockId) -> &'a [BlockId],
) -> FxHashSet<BlockId> {
    let mut waiting = Vec::from_iter(starts);
    let mut reached = FxHashSet::default();
    while let Some(block) = waiting.pop() {
        if reached.insert(block) {
            waiting.extend(next(block));
        }
    }
    reached
}

/// The nodes reachable from node 0. Where the order is free, a node's successors keep theirs.
pub fn reverse_postorder(count: usize, successors: impl Fn(usize) -> Vec<usize>) -> Vec<usize> {
    let mut order = Vec::new();
    let mut visited = vec![false; count];
    visited[0] = true;
    let mut path = vec![(0, successors(0))];
    while let Some((node, waiting)) = path.last_mut() {
        match waiting.pop() {
            Some(next) if visited[next] => {}
            Some(next) => {
                visited[next] = true;
                path.push((next, successors(next)));
            }
            None => {
                order.push(*node);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    /// Each block but the entry follows an earlier one, so all are reached. The other edges lead anywhere.
    fn blocks(parents: &[usize], edges: &[(usize, usize)]) -> Vec<Block> {
        let mut blocks = vec![Block::default(); parents.len() + 1];
        let tree = parents.iter().zip(1..).map(|(parent, block)| (parent % block, block));
        for (from, to) in tree.chain(edges.iter().copied()) {
            blocks[from].successors.push(BlockId(to));
        }
        blocks
    }

    proptest! {
        #[test]
        fn the_quick_tests_agree_with_climbing_the_dominator_tree(
            parents in prop::collection::vec(0..10_usize, 9),
            edges in prop::collection::vec((0..10_usize, 1..10_usize), 0..6),
        ) {
            let blocks = blocks(&parents, &edges);
            let topology = Topology::new(&blocks);
            for one in topology.ids() {
                for other in topology.ids() {
                    let above_other: Vec<_> = topology.dominators(other).collect();
                    prop_assert_eq!(topology.dominates(one, other), above_other.contains(&one));
                    let nearest = topology.dominators(one).find(|block| above_other.contains(block));
                    prop_assert_eq!(topology.common_dominator([one, other]), nearest);
                }
            }
        }
    }
}
