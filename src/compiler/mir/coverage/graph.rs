//! Builds the graph of coverage blocks by walking MIR from each marker to the next markers.
//!
//! Drop flags, overflow checks and cleanup blocks have no markers, so they do not appear in the graph.

use super::basic_blocks::{BlockEnd, BlockSummary, Successor};
use crate::compiler::mir::text::{FIRST_SUSPENDED_STATE, UNSTARTED_STATE};
use anyhow::{Context, Result, ensure};
use rustc_hash::{FxHashMap, FxHashSet};

/// An index into a body's blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub usize);

/// A stretch of code that rustc counts as one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CoverageBlock {
    pub successors: Vec<BlockId>,
    pub exit: Option<BlockExit>,
    /// Whether the block calls a function that returns.
    pub has_call: bool,
    /// The probes that control may go back to from this probe, to run a guard again. No path takes these edges.
    pub retries: Vec<BlockId>,
}

/// How control leaves the function from a block.
#[derive(Clone, Debug, PartialEq)]
pub enum BlockExit {
    Return,
    /// The block calls the function with this path, which never returns.
    Diverge(String),
    /// An `.await` is pending. The block's successor is where the coroutine resumes.
    Suspend,
}

#[derive(Default)]
pub struct CoverageGraph {
    /// The entry is the first block.
    pub blocks: Vec<CoverageBlock>,
    /// The block of each marker. In a graph of probes, the keys are the probes' numbers.
    pub ids: FxHashMap<u32, BlockId>,
}

impl CoverageGraph {
    /// Returns the block of a marker, and adds the block if the marker is new.
    fn block_for(&mut self, marker: u32) -> BlockId {
        *self.ids.entry(marker).or_insert_with(|| {
            self.blocks.push(CoverageBlock::default());
            BlockId(self.blocks.len() - 1)
        })
    }
}

/// A point in a basic block: just before one of its markers, or after the last one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MarkerPosition {
    pub basic_block: usize,
    marker_index: usize,
}

impl MarkerPosition {
    fn start_of(basic_block: usize) -> Self {
        MarkerPosition { basic_block, marker_index: 0 }
    }

    fn after_marker(self) -> Self {
        MarkerPosition { marker_index: self.marker_index + 1, ..self }
    }
}

/// The markers that control reaches first from some position, and what happens before it gets there.
#[derive(Default)]
struct NextMarkers {
    positions: Vec<MarkerPosition>,
    exit: Option<BlockExit>,
    has_call: bool,
}

pub struct MarkerWalker<'a> {
    basic_blocks: &'a [BlockSummary],
    is_coroutine: bool,
    /// The basic block at which a coroutine continues in each state. It is empty for other bodies.
    resume_points: &'a [Successor],
}

impl<'a> MarkerWalker<'a> {
    pub fn new(basic_blocks: &'a [BlockSummary], is_coroutine: bool) -> Self {
        let resume_points = match basic_blocks.first().map(|first| &first.end) {
            Some(BlockEnd::Jump(successors)) if is_coroutine => successors.as_slice(),
            _ => &[],
        };
        MarkerWalker { basic_blocks, is_coroutine, resume_points }
    }

    pub fn build_graph(&self) -> Result<CoverageGraph> {
        let entries = self.entry_markers()?;
        ensure!(entries.len() == 1, "the function does not start with exactly one coverage block");
        self.build_graph_from(entries)
    }

    /// Returns the markers that a call of the function reaches first.
    pub fn entry_markers(&self) -> Result<Vec<MarkerPosition>> {
        let first_block = if self.is_coroutine {
            self.resume_point(UNSTARTED_STATE).context("the coroutine has no initial state")?
        } else {
            0
        };
        Ok(self.next_markers(MarkerPosition::start_of(first_block))?.positions)
    }

    /// Builds the graph of the markers that can be reached from `entries`.
    pub fn build_graph_from(&self, entries: Vec<MarkerPosition>) -> Result<CoverageGraph> {
        let mut graph = CoverageGraph::default();
        let mut visited = FxHashSet::from_iter(entries.iter().copied());
        let mut pending = entries;
        while let Some(position) = pending.pop() {
            let id = graph.block_for(self.marker_at(position));
            let next = self.next_markers(position.after_marker())?;
            graph.blocks[id.0].exit = next.exit;
            graph.blocks[id.0].has_call = next.has_call;
            for next_position in next.positions {
                let successor = graph.block_for(self.marker_at(next_position));
                if !graph.blocks[id.0].successors.contains(&successor) {
                    graph.blocks[id.0].successors.push(successor);
                }
                if visited.insert(next_position) {
                    pending.push(next_position);
                }
            }
        }
        Ok(graph)
    }

    fn marker_at(&self, position: MarkerPosition) -> u32 {
        self.basic_blocks[position.basic_block].markers[position.marker_index]
    }

    fn resume_point(&self, state: u128) -> Option<usize> {
        let successor = self.resume_points.iter().find(|successor| successor.switch_value == Some(state))?;
        Some(successor.block)
    }

    /// Returns where the coroutine continues, if `block` suspends it at an `.await`.
    fn resume_point_after(&self, block: &BlockSummary) -> Option<usize> {
        match block.new_state {
            Some(state) if state >= FIRST_SUSPENDED_STATE => self.resume_point(state),
            _ => None,
        }
    }

    fn next_markers(&self, start: MarkerPosition) -> Result<NextMarkers> {
        let mut next = NextMarkers::default();
        let mut pending = vec![start];
        let mut visited = FxHashSet::default();
        while let Some(position) = pending.pop() {
            let block = self
                .basic_blocks
                .get(position.basic_block)
                .context("a jump leads to a basic block that does not exist")?;
            if block.is_cleanup || !visited.insert(position) {
                continue;
            }
            if position.marker_index < block.markers.len() {
                next.positions.push(position);
                continue;
            }
            next.has_call |= block.has_call;
            match &block.end {
                BlockEnd::Return => match self.resume_point_after(block) {
                    Some(resume_point) => {
                        next.exit = Some(BlockExit::Suspend);
                        pending.push(MarkerPosition::start_of(resume_point));
                    }
                    None => next.exit = Some(BlockExit::Return),
                },
                BlockEnd::Diverge(callee) => next.exit = Some(BlockExit::Diverge(callee.clone())),
                BlockEnd::Jump(successors) => {
                    // The last one pushed is visited first, so this keeps the order of the targets.
                    for successor in successors.iter().rev() {
                        pending.push(MarkerPosition::start_of(successor.block));
                    }
                }
            }
        }
        Ok(next)
    }
}
