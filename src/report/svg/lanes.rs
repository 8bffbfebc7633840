//! The lanes on the right of the nodes, and the right sides of the frames.

use super::columns::FRAME_PADDING;
use super::geometry::{Point, Rect, Skyline};
use super::layout::{Frame, Layout};
use crate::paths::EdgeId;
use itertools::Itertools;

const SPACING: i32 = 16;

/// Edges that run up or down together, and then turn left to their target.
#[derive(Default)]
pub struct Lane {
    pub edges: Vec<EdgeId>,
    /// From the lane to the target.
    pub last_points: Vec<Point>,
}

enum Item {
    Lane(Lane),
    Frame(usize),
}

/// The shortest go first and so lie innermost, where the fewest edges cross them.
pub fn place(lanes: impl Iterator<Item = Lane>, layout: &mut Layout, skyline: &mut Skyline) {
    let Layout { edges, frames, .. } = layout;
    let lanes = lanes.map(|lane| {
        let starts = lane.edges.iter().filter_map(|edge| edges[edge.index()].points.last());
        let turn = lane.last_points[0].1;
        let rows = starts.fold((turn, turn), |(top, bottom), &(_, y)| (top.min(y), bottom.max(y)));
        (rows, Item::Lane(lane))
    });
    let boxes = frames.iter().enumerate();
    let boxes = boxes.map(|(index, Frame { rect, .. })| ((rect.top, rect.bottom), Item::Frame(index)));
    for ((top, bottom), item) in lanes.chain(boxes).sorted_by_key(|((top, bottom), _)| bottom - top) {
        let spacing = if matches!(item, Item::Lane(_)) { SPACING } else { FRAME_PADDING + 2 };
        let right = skyline.reach(top, bottom) + spacing;
        skyline.cover(Rect { left: 0, top, right, bottom });
        match item {
            Item::Frame(index) => frames[index].rect.right = right,
            Item::Lane(lane) => {
                for edge in lane.edges {
                    let points = &mut edges[edge.index()].points;
                    points.extend([(right, points[points.len() - 1].1), (right, lane.last_points[0].1)]);
                    points.extend(&lane.last_points);
                }
            }
        }
    }
}
