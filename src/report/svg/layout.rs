//! The position of everything in the picture.
//!
//! Each node and each label has a row to itself, so nothing can collide, and the picture grows downward like
//! the source beside it. The modules of this folder use these words:
//!
//! | Word | Meaning |
//! |---|---|
//! | stem | The vertical line near a node's left side, on which edges enter and leave the node. |
//! | branch | The edge to a node from its parent in the outline. It runs down the parent's stem. |
//! | tip | A node that has at most one incoming edge, and no children in the outline. |
//! | arm | An indented tip, which shares its row with the label of its branch. |
//! | drop | An edge that is not a branch, but can go straight down to the node in the next row. |
//! | lane | A vertical line to the right of the nodes, shared by all other edges to one target. |
//! | frame | The box around a loop or a block. |

use super::geometry::{Point, Rect, WrappedText};
use crate::paths::PartId;

pub struct GraphLayout {
    pub width: i32,
    pub height: i32,
    pub nodes: Vec<PlacedLabel>,
    pub edges: Vec<EdgeLine>,
    /// Outer frames come before the frames inside them.
    pub frames: Vec<PartFrame>,
}

#[derive(Clone, Default)]
pub struct PlacedLabel {
    pub text: WrappedText,
    pub rect: Rect,
}

#[derive(Clone, Default)]
pub struct EdgeLine {
    /// The corners of the line. Each segment between them is horizontal or vertical.
    pub points: Vec<Point>,
    pub label: PlacedLabel,
    pub closes_loop: bool,
}

pub struct PartFrame {
    pub part: PartId,
    pub rect: Rect,
    pub title: PlacedLabel,
}
