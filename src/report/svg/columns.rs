//! Decides how far each node is indented, and which edges are branches that run down the stem of their source.

use super::frames::FrameRows;
use super::geometry::WrappedText;
use super::outline::NodeOutline;
use crate::paths::{EdgeId, FlowGraph};

/// The distance from a node's left side to its stem.
pub const STEM: i32 = 20;
pub const FRAME_PADDING: i32 = 8;
pub const MARGIN: i32 = 12;
const INDENT: i32 = 34;
/// The shortest horizontal line to an arm. It leaves room for a short label on the stem beside the arm.
const MIN_ARM_LENGTH: i32 = 58;
/// How much longer the line to an arm is than the label on it.
const ARM_LABEL_PADDING: i32 = 38;

#[derive(Clone, Copy, Default)]
pub struct NodeColumn {
    pub left: i32,
    /// The edge that comes down the stem of this node's parent in the outline.
    pub branch: Option<EdgeId>,
    /// Whether the node is an indented tip, which shares a row with the label of its branch.
    pub is_arm: bool,
}

impl NodeColumn {
    /// Returns the column of each node.
    pub fn assign_all(
        graph: &FlowGraph,
        outline: &NodeOutline,
        frames: &[FrameRows],
        labels: &[WrappedText],
    ) -> Vec<NodeColumn> {
        let frame_room = room_for_frames(outline, frames);
        let start = NodeColumn { left: MARGIN + frame_room[graph.begin().index()], ..NodeColumn::default() };
        let mut columns = vec![start; graph.node_count()];
        for &node in &outline.order {
            let left = columns[node.index()].left;
            let children = &outline.children[node.index()];
            let mut branches = Vec::new();
            for &child in children {
                branches.push(graph.incoming(child).find(|&edge| graph.source(edge) == node));
            }

            // The stem ends at the last branch, so that child is not indented. The exception is a tip among
            // three or more outcomes, as in a `match`, which lines up with the other arms.
            let last_branch = branches.iter().rposition(Option::is_some).unwrap_or(0);
            let indents_last_branch = graph.outgoing(node).nth(2).is_some()
                && children.get(last_branch).is_some_and(|child| outline.tips[child.index()]);
            let indented_count = if indents_last_branch { last_branch + 1 } else { last_branch };

            let mut arm_length = MIN_ARM_LENGTH;
            for (child, branch) in children[..indented_count].iter().zip(&branches) {
                if let Some(edge) = branch
                    && outline.tips[child.index()]
                {
                    arm_length = arm_length.max(labels[edge.index()].width() + ARM_LABEL_PADDING);
                }
            }
            for (index, (&child, branch)) in children.iter().zip(branches).enumerate() {
                let is_indented = index < indented_count;
                let is_arm = is_indented && branch.is_some() && outline.tips[child.index()];
                let indent = if is_arm {
                    STEM + arm_length + frame_room[child.index()]
                } else if is_indented {
                    INDENT + frame_room[child.index()]
                } else {
                    0
                };
                columns[child.index()] = NodeColumn { left: left + indent, branch, is_arm };
            }
        }
        columns
    }

    pub fn stem(self) -> i32 {
        self.left + STEM
    }
}

/// Returns the room that each node needs on its left for the frames that start at it or at its descendants.
fn room_for_frames(outline: &NodeOutline, frames: &[FrameRows]) -> Vec<i32> {
    let mut room = vec![0; outline.order.len()];
    for frame in frames.iter().rev() {
        room[outline.order[frame.first_row].index()] = frame.depth * FRAME_PADDING;
    }
    for node in outline.order.iter().rev() {
        for child in &outline.children[node.index()] {
            room[node.index()] = room[node.index()].max(room[child.index()]);
        }
    }
    room
}
