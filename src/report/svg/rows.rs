//! Stacks the nodes and labels from the top, and draws each edge as far as its lane.

use super::columns::{FRAME_PADDING, MARGIN, NodeColumn, STEM};
use super::frames::FrameRows;
use super::geometry::{Point, Rect, RightContour, WrappedText};
use super::lanes::{self, Lane};
use super::layout::{GraphLayout, PartFrame, PlacedLabel};
use super::outline::NodeOutline;
use crate::paths::{EdgeId, NodeId, PartKind, Plan};
use crate::wording::counted;
use itertools::Itertools;
use std::collections::BTreeMap;

const GAP: i32 = 8;
const ARROW_LENGTH: i32 = 14;

/// All edges with the same key share a lane.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct LaneKey {
    target: NodeId,
    closes_loop: bool,
}

struct RowBuilder<'a> {
    plan: &'a Plan,
    outline: &'a NodeOutline,
    columns: &'a [NodeColumn],
    layout: GraphLayout,
    lanes: BTreeMap<LaneKey, Lane>,
    contour: RightContour,
    /// The top of the next row.
    y: i32,
}

/// Sets the position of everything in `layout`, which so far has only its texts.
pub fn arrange(
    plan: &Plan,
    outline: &NodeOutline,
    columns: &[NodeColumn],
    frames: &[FrameRows],
    layout: GraphLayout,
) -> GraphLayout {
    let builder = RowBuilder {
        plan,
        outline,
        columns,
        layout,
        lanes: BTreeMap::new(),
        contour: RightContour::default(),
        y: MARGIN,
    };
    builder.build(frames)
}

impl RowBuilder<'_> {
    fn build(mut self, frames: &[FrameRows]) -> GraphLayout {
        let mut open_frames = Vec::new();
        let mut drop_edge = None;
        for row in 0..self.outline.order.len() {
            let node = self.outline.order[row];
            let arrivals = self.draw_incoming_edges(node, drop_edge);
            // `layout.frames` grows in the order of `frames`, so its length is the index of the next frame to open.
            while let Some(frame) = frames.get(self.layout.frames.len())
                && frame.first_row == row
            {
                open_frames.push(self.layout.frames.len());
                self.open_frame(frame, node);
            }
            self.place_node(node, &arrivals);
            drop_edge = self.start_outgoing_edges(node, self.outline.order.get(row + 1).copied());
            while let Some(index) = open_frames.pop_if(|index| frames[*index].last_row == row) {
                self.y += FRAME_PADDING;
                self.layout.frames[index].rect.bottom = self.y;
            }
        }
        lanes::place(self.lanes.into_values(), &mut self.layout, &mut self.contour);
        GraphLayout {
            width: self.contour.right_edge(0, self.y) + MARGIN,
            height: self.y + MARGIN,
            ..self.layout
        }
    }

    /// Fills the rows above a node with its branch, and with the point at which its other edges join its stem.
    /// Returns the edges that must still be extended to the node's top.
    fn draw_incoming_edges(&mut self, node: NodeId, drop_edge: Option<EdgeId>) -> Vec<EdgeId> {
        let column = self.columns[node.index()];
        let branch = if column.is_arm { None } else { column.branch };
        if let Some(edge) = branch {
            let stem = self.start_on_stem(edge);
            if stem != column.stem() {
                self.y += GAP + 3;
                self.layout.edges[edge.index()].points.extend([(stem, self.y), (column.stem(), self.y)]);
            }
            self.place_label_on_stem(edge, column.stem());
        }
        let drop_misses_stem =
            drop_edge.is_some_and(|edge| self.layout.edges[edge.index()].points[0].0 != column.stem());
        if self.forward_lane(node).is_some() || drop_misses_stem {
            self.y += GAP + 2;
            let join = (column.stem(), self.y);
            if let Some(lane) = self.forward_lane(node) {
                lane.last_points.push(join);
            }
            if let Some(edge) = drop_edge {
                let points = &mut self.layout.edges[edge.index()].points;
                let (start_x, _) = points[0];
                points.extend([(start_x, self.y), join]);
            }
            self.y += 2;
        }
        branch.into_iter().chain(drop_edge).collect()
    }

    /// Returns the lane of the edges that come down to `target`, if there are any.
    fn forward_lane(&mut self, target: NodeId) -> Option<&mut Lane> {
        self.lanes.get_mut(&LaneKey { target, closes_loop: false })
    }

    fn open_frame(&mut self, frame: &FrameRows, first: NodeId) {
        let (column, part) = (self.columns[first.index()], self.plan.part(frame.part));
        let kind = if part.kind == PartKind::Loop { "loop" } else { "block" };
        let text = WrappedText::new(&format!("{kind} · {}", counted(part.complexity, "path")));
        self.y += GAP;
        let members = self.outline.order[frame.first_row..=frame.last_row].iter();
        let left = members.map(|node| self.columns[node.index()].left).fold(column.left, i32::min);
        let rect = Rect::at((left - frame.depth * FRAME_PADDING, self.y), 0, 0);
        let title = PlacedLabel {
            rect: Rect::at((column.stem() + GAP, self.y + 2), text.width(), text.height()),
            text,
        };
        self.contour.cover(title.rect);
        self.y = title.rect.bottom - GAP;
        self.layout.frames.push(PartFrame { part: frame.part, rect, title });
    }

    fn place_node(&mut self, node: NodeId, arrivals: &[EdgeId]) {
        let column = self.columns[node.index()];
        let text = &self.layout.nodes[node.index()].text;
        let arm = if column.is_arm { column.branch } else { None };
        let (width, height) = if text.is_empty() {
            (12, 12)
        } else {
            ((text.width() + 28).max(2 * STEM + GAP), text.height() + 10)
        };
        let row_height =
            arm.map_or(0, |edge| self.layout.edges[edge.index()].label.text.height()).max(height);
        let left = if text.is_empty() { column.stem() - width / 2 } else { column.left };
        self.y += if arm.is_some() { GAP + 1 } else { ARROW_LENGTH };
        let rect = Rect::at((left, self.y + (row_height - height) / 2), width, height);
        self.y += row_height;
        self.layout.nodes[node.index()].rect = rect;
        self.contour.cover(rect);

        let top = (column.stem(), rect.top);
        for edge in arrivals {
            self.layout.edges[edge.index()].points.push(top);
        }
        if let Some(lane) = self.forward_lane(node) {
            lane.last_points.push(top);
        }
        if let Some(edge) = arm {
            let (stem, y) = (self.start_on_stem(edge), rect.middle());
            self.layout.edges[edge.index()].points.extend([(stem, y), (rect.left, y)]);
            self.place_label_on_line(edge, (stem, y));
        }
    }

    /// Starts the outgoing edges that are not branches. Returns the edge that drops straight down to `next`, if
    /// there is one. The others are added to lanes.
    fn start_outgoing_edges(&mut self, node: NodeId, next: Option<NodeId>) -> Option<EdgeId> {
        let graph = self.plan.graph();
        let rect = self.layout.nodes[node.index()].rect;
        let mut edges = graph.outgoing(node).filter(|&edge| !self.is_branch(edge)).collect_vec();
        let drop_index =
            edges.iter().rposition(|&edge| Some(graph.target(edge)) == next && self.can_drop(edge));
        let drop_edge = drop_index.map(|index| edges.remove(index));

        // A single edge leaves by the node's right side, unless the edges that close a loop arrive there.
        let is_header = graph.incoming(node).any(|edge| self.layout.edges[edge.index()].closes_loop);
        for &edge in &edges {
            let height = self.layout.edges[edge.index()].label.text.height();
            let start = if edges.len() == 1 && !is_header && height <= rect.height() {
                (rect.right, rect.middle())
            } else {
                let stem = self.start_on_stem(edge);
                self.y += GAP + height.max(GAP);
                (stem, self.y - height / 2)
            };
            self.layout.edges[edge.index()].points.push(start);
            self.place_label_on_line(edge, start);

            let (target, closes_loop) = (graph.target(edge), self.layout.edges[edge.index()].closes_loop);
            let lane = self.lanes.entry(LaneKey { target, closes_loop }).or_default();
            lane.edges.push(edge);
            if closes_loop {
                let header = self.layout.nodes[target.index()].rect;
                lane.last_points = vec![(header.right, header.middle())];
            }
        }
        if let Some(edge) = drop_edge {
            let stem = self.start_on_stem(edge);
            self.place_label_on_stem(edge, stem);
        }
        drop_edge
    }

    fn is_branch(&self, edge: EdgeId) -> bool {
        self.columns[self.plan.graph().target(edge).index()].branch == Some(edge)
    }

    /// Returns whether `edge` can go straight down without crossing its target's branch or that branch's label.
    fn can_drop(&self, edge: EdgeId) -> bool {
        let (source, target) = self.plan.graph().ends(edge);
        let target_column = self.columns[target.index()];
        let Some(branch) = target_column.branch else { return true };
        let label_width = self.layout.edges[branch.index()].label.text.width();
        self.columns[source.index()].left > target_column.stem() + label_width
    }

    /// Starts an edge on the stem at the bottom of its source, and returns the stem's x coordinate.
    fn start_on_stem(&mut self, edge: EdgeId) -> i32 {
        let source = self.plan.graph().source(edge).index();
        let stem = self.columns[source].stem();
        self.layout.edges[edge.index()].points.push((stem, self.layout.nodes[source].rect.bottom));
        stem
    }

    /// Gives an edge's label a row of its own. The label covers the stem, so that it is not mistaken for the label
    /// of an edge beside it.
    fn place_label_on_stem(&mut self, edge: EdgeId, stem: i32) {
        let PlacedLabel { text, rect } = &mut self.layout.edges[edge.index()].label;
        if !text.is_empty() {
            let width = text.width() + GAP;
            *rect = Rect::at((stem - STEM.min(width / 2), self.y + GAP), width, text.height());
            self.y = rect.bottom;
            self.contour.cover(*rect);
        }
    }

    /// Places an edge's label on the horizontal line that starts at `(x, y)`.
    fn place_label_on_line(&mut self, edge: EdgeId, (x, y): Point) {
        let PlacedLabel { text, rect } = &mut self.layout.edges[edge.index()].label;
        *rect = Rect::at((x + GAP + 4, y - text.height() / 2), text.width() + GAP, text.height());
        self.contour.cover(*rect);
    }
}
