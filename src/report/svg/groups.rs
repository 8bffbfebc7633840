//! Which of a plan's loops and blocks get a frame, and the rows that each encloses.

use super::outline::Outline;
use crate::paths::{Part, PartId, PartKind, Plan};
use std::cmp::Reverse;

pub struct Group {
    pub part: PartId,
    pub first_row: usize,
    pub last_row: usize,
    /// How many frames are nested here, this one included.
    pub depth: i32,
}

impl Group {
    /// Any two are nested or apart. From the top, the outer before the inner.
    pub fn all(plan: &Plan, outline: &Outline) -> Vec<Group> {
        let group = |part| {
            let sources = plan.part(part).edges.iter().map(|&edge| plan.graph().source(edge));
            let rows = sources.map(|node| outline.rows[node.index()]);
            Some(Group { part, first_row: rows.clone().min()?, last_row: rows.max()?, depth: 1 })
        };
        let loops = plan.part_ids().filter(|&id| plan.part(id).kind == PartKind::Loop);
        let mut groups: Vec<_> = loops.filter_map(group).collect();
        let loop_count = groups.len();

        let blocks = plan.part_ids().filter(|&id| stands_out(plan, outline, plan.part(id)));
        for mut block in blocks.filter_map(group) {
            // A block holds only the way across a loop, but its frame goes around all of the loop.
            let later_rows = block.first_row + 1..=block.last_row;
            let crossed = groups[..loop_count].iter().filter(|each| later_rows.contains(&each.first_row));
            block.last_row = crossed.map(|each| each.last_row).fold(block.last_row, usize::max);
            if groups.iter().all(|other| block.fits_with(other)) {
                groups.push(block);
            }
        }

        groups.sort_by_key(|group| (group.first_row, Reverse(group.last_row)));
        for index in (0..groups.len()).rev() {
            let inner =
                groups[index + 1..].iter().take_while(|next| next.first_row <= groups[index].last_row);
            groups[index].depth += inner.map(|group| group.depth).max().unwrap_or(0);
        }
        groups
    }

    fn encloses(&self, other: &Group) -> bool {
        self.first_row <= other.first_row && other.last_row <= self.last_row
    }

    fn fits_with(&self, other: &Group) -> bool {
        let is_apart = self.last_row < other.first_row || other.last_row < self.first_row;
        is_apart || self.encloses(other) != other.encloses(self)
    }
}

/// Whether the part is a block with decisions and ends of its own. After each early exit the rest of a
/// function is a block too, and a frame for each of those would bury the picture.
fn stands_out(plan: &Plan, outline: &Outline, part: &Part) -> bool {
    let mut ancestors = std::iter::successors(part.parent, |&id| plan.part(id).parent);
    let Some(parent) = part.parent.map(|id| plan.part(id)) else { return false };
    let shares_an_end = [PartKind::Block, PartKind::Branch].contains(&parent.kind)
        && (parent.entry == part.entry || parent.exit == part.exit);
    part.kind == PartKind::Block
        && !part.is_straight()
        && !shares_an_end
        && ancestors.find(|&id| plan.part(id).kind == PartKind::Loop).unwrap_or(PartId::WHOLE)
            == outline.loops[part.entry.index()]
}
