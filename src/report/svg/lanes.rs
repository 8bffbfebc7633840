//! Places the lanes to the right of the nodes, and the right sides of the frames.

use super::columns::FRAME_PADDING;
use super::geometry::{Point, Rect, RightContour};
use super::layout::GraphLayout;
use crate::paths::EdgeId;

const LANE_SPACING: i32 = 16;

/// Edges that run up or down together, and then turn left to their target.
#[derive(Default)]
pub struct Lane {
    pub edges: Vec<EdgeId>,
    /// The points that lead from the lane to the target.
    pub last_points: Vec<Point>,
}

/// A vertical line that must pass to the right of everything between `top` and `bottom`.
struct VerticalLine {
    top: i32,
    bottom: i32,
    owner: LineOwner,
}

enum LineOwner {
    Lane(Lane),
    /// The index of a frame in the layout.
    Frame(usize),
}

pub fn place(lanes: impl Iterator<Item = Lane>, layout: &mut GraphLayout, contour: &mut RightContour) {
    let mut lines = Vec::new();
    for lane in lanes {
        let (_, turn_y) = lane.last_points[0];
        let (mut top, mut bottom) = (turn_y, turn_y);
        for edge in &lane.edges {
            if let Some(&(_, y)) = layout.edges[edge.index()].points.last() {
                top = top.min(y);
                bottom = bottom.max(y);
            }
        }
        lines.push(VerticalLine { top, bottom, owner: LineOwner::Lane(lane) });
    }
    for (index, frame) in layout.frames.iter().enumerate() {
        lines.push(VerticalLine {
            top: frame.rect.top,
            bottom: frame.rect.bottom,
            owner: LineOwner::Frame(index),
        });
    }

    // Short lines are placed first and so end up innermost, where the fewest edges cross them.
    lines.sort_by_key(|line| line.bottom - line.top);
    for VerticalLine { top, bottom, owner } in lines {
        let spacing = if matches!(owner, LineOwner::Lane(_)) { LANE_SPACING } else { FRAME_PADDING + 2 };
        let right = contour.right_edge(top, bottom) + spacing;
        contour.cover(Rect { left: 0, top, right, bottom });
        match owner {
            LineOwner::Frame(index) => layout.frames[index].rect.right = right,
            LineOwner::Lane(lane) => {
                let (_, turn_y) = lane.last_points[0];
                for edge in lane.edges {
                    let points = &mut layout.edges[edge.index()].points;
                    let (_, start_y) = points[points.len() - 1];
                    points.extend([(right, start_y), (right, turn_y)]);
                    points.extend(&lane.last_points);
                }
            }
        }
    }
}
