//! Decides which of a plan's loops and blocks get a frame, and which rows each frame encloses.

use super::outline::NodeOutline;
use crate::paths::{Part, PartId, PartKind, Plan};
use std::cmp::Reverse;

pub struct FrameRows {
    pub part: PartId,
    pub first_row: usize,
    pub last_row: usize,
    /// The number of levels of frames from this frame inward. It is 1 if the frame contains no other.
    pub depth: i32,
}

impl FrameRows {
    /// Returns the frames from top to bottom, with outer frames before inner ones. No two frames cross.
    pub fn find_all(plan: &Plan, outline: &NodeOutline) -> Vec<FrameRows> {
        let loops = plan.part_ids().filter(|&id| plan.part(id).kind == PartKind::Loop);
        let mut frames: Vec<_> = loops.filter_map(|id| FrameRows::for_part(plan, outline, id)).collect();
        let loop_count = frames.len();

        for id in plan.part_ids().filter(|&id| is_framed_block(plan, outline, plan.part(id))) {
            let Some(mut block) = FrameRows::for_part(plan, outline, id) else { continue };
            // A block contains only the edges that lead across a loop, but its frame surrounds the whole loop.
            let later_rows = block.first_row + 1..=block.last_row;
            for loop_frame in &frames[..loop_count] {
                if later_rows.contains(&loop_frame.first_row) {
                    block.last_row = block.last_row.max(loop_frame.last_row);
                }
            }
            if frames.iter().all(|other| block.fits_with(other)) {
                frames.push(block);
            }
        }

        frames.sort_by_key(|frame| (frame.first_row, Reverse(frame.last_row)));
        for index in (0..frames.len()).rev() {
            let inner =
                frames[index + 1..].iter().take_while(|next| next.first_row <= frames[index].last_row);
            frames[index].depth += inner.map(|frame| frame.depth).max().unwrap_or(0);
        }
        frames
    }

    fn for_part(plan: &Plan, outline: &NodeOutline, part: PartId) -> Option<FrameRows> {
        let sources = plan.part(part).edges.iter().map(|&edge| plan.graph().source(edge));
        let rows = sources.map(|node| outline.rows[node.index()]);
        Some(FrameRows { part, first_row: rows.clone().min()?, last_row: rows.max()?, depth: 1 })
    }

    fn encloses(&self, other: &FrameRows) -> bool {
        self.first_row <= other.first_row && other.last_row <= self.last_row
    }

    /// Returns whether the two frames share no row, or one lies inside the other without being equal to it.
    fn fits_with(&self, other: &FrameRows) -> bool {
        let is_apart = self.last_row < other.first_row || other.last_row < self.first_row;
        is_apart || self.encloses(other) != other.encloses(self)
    }
}

/// Returns whether `part` is a block that has a decision and shares neither end with the block around it.
/// The rest of a function after each early exit is also a block, and framing all of those would be clutter.
fn is_framed_block(plan: &Plan, outline: &NodeOutline, part: &Part) -> bool {
    if part.kind != PartKind::Block || part.is_straight() {
        return false;
    }
    let Some(parent) = part.parent.map(|id| plan.part(id)) else { return false };
    let shares_an_end = [PartKind::Block, PartKind::Branch].contains(&parent.kind)
        && (parent.entry == part.entry || parent.exit == part.exit);
    if shares_an_end {
        return false;
    }
    // The block must start in the loop that it belongs to, and not inside a nested one.
    let mut ancestors = std::iter::successors(part.parent, |&id| plan.part(id).parent);
    let enclosing_loop = ancestors.find(|&id| plan.part(id).kind == PartKind::Loop).unwrap_or(PartId::WHOLE);
    enclosing_loop == outline.loops[part.entry.index()]
}
