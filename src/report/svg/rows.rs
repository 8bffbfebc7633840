//! Stacks the nodes and labels from the top, and draws each edge as far as its lane.

use super::columns::{Column, FRAME_PADDING, MARGIN, STEM};
use super::geometry::{Point, Rect, Skyline, Text};
use super::groups::Group;
use super::lanes::{self, Lane};
use super::layout::{Frame, Label, Layout};
use super::outline::Outline;
use crate::paths::{EdgeId, NodeId, PartKind, Plan};
use crate::wording::counted;
use itertools::Itertools;
use std::collections::BTreeMap;

const GAP: i32 = 8;
const ARROW: i32 = 14;

struct Builder<'a> {
    plan: &'a Plan,
    outline: &'a Outline,
    columns: &'a [Column],
    layout: Layout,
    /// By target, and whether they close a loop.
    lanes: BTreeMap<(NodeId, bool), Lane>,
    skyline: Skyline,
    /// The top of the next row.
    y: i32,
}

/// Gives a place to everything in a layout that has only its texts.
pub fn arrange(
    plan: &Plan,
    outline: &Outline,
    columns: &[Column],
    groups: &[Group],
    layout: Layout,
) -> Layout {
    let (lanes, skyline) = Default::default();
    Builder { plan, outline, columns, layout, lanes, skyline, y: MARGIN }.build(groups)
}

impl Builder<'_> {
    fn build(mut self, groups: &[Group]) -> Layout {
        let (mut open, mut drop) = (Vec::new(), None);
        for row in 0..self.outline.order.len() {
            let node = self.outline.order[row];
            let arrivals = self.arrive(node, drop);
            while let Some(group) = groups.get(self.layout.frames.len()).filter(|next| next.first_row == row)
            {
                open.push(self.layout.frames.len());
                self.open_frame(group, node);
            }
            self.place(node, &arrivals);
            drop = self.leave(node, self.outline.order.get(row + 1).copied());
            while let Some(frame) = open.pop_if(|frame| groups[*frame].last_row == row) {
                self.y += FRAME_PADDING;
                self.layout.frames[frame].rect.bottom = self.y;
            }
        }
        lanes::place(self.lanes.into_values(), &mut self.layout, &mut self.skyline);
        Layout { width: self.skyline.reach(0, self.y) + MARGIN, height: self.y + MARGIN, ..self.layout }
    }

    /// The rows above a node: its branch, and the join of its other edges. Gives those that enter its top.
    fn arrive(&mut self, node: NodeId, drop: Option<EdgeId>) -> Vec<EdgeId> {
        let column = self.columns[node.index()];
        let branch = column.branch.filter(|_| !column.is_arm);
        if let Some(edge) = branch {
            let stem = self.start_on_stem(edge);
            if stem != column.stem() {
                self.y += GAP + 3;
                self.layout.edges[edge.index()].points.extend([(stem, self.y), (column.stem(), self.y)]);
            }
            self.label_row(edge, column.stem());
        }
        let is_beside = |edge: EdgeId| self.layout.edges[edge.index()].points[0].0 != column.stem();
        if self.lanes.contains_key(&(node, false)) || drop.is_some_and(is_beside) {
            self.y += GAP + 2;
            let join = (column.stem(), self.y);
            self.lanes.entry((node, false)).and_modify(|lane| lane.last_points.push(join));
            if let Some(points) = drop.map(|edge| &mut self.layout.edges[edge.index()].points) {
                points.extend([(points[0].0, join.1), join]);
            }
            self.y += 2;
        }
        branch.into_iter().chain(drop).collect()
    }

    fn open_frame(&mut self, group: &Group, first: NodeId) {
        let (column, part) = (self.columns[first.index()], self.plan.part(group.part));
        let kind = if part.kind == PartKind::Loop { "loop" } else { "block" };
        let text = Text::new(&format!("{kind} · {}", counted(part.complexity, "path")));
        self.y += GAP;
        let members = self.outline.order[group.first_row..=group.last_row].iter();
        let left = members.map(|node| self.columns[node.index()].left).fold(column.left, i32::min);
        let rect = Rect::at((left - group.depth * FRAME_PADDING, self.y), 0, 0);
        let title =
            Label { rect: Rect::at((column.stem() + GAP, self.y + 2), text.width(), text.height()), text };
        self.skyline.cover(title.rect);
        self.y = title.rect.bottom - GAP;
        self.layout.frames.push(Frame { part: group.part, rect, title });
    }

    fn place(&mut self, node: NodeId, arrivals: &[EdgeId]) {
        let (column, text) = (self.columns[node.index()], &self.layout.nodes[node.index()].text);
        let arm = column.branch.filter(|_| column.is_arm);
        let (width, height) = if text.is_empty() {
            (12, 12)
        } else {
            ((text.width() + 28).max(2 * STEM + GAP), text.height() + 10)
        };
        let row_height =
            arm.map_or(0, |edge| self.layout.edges[edge.index()].label.text.height()).max(height);
        let left = if text.is_empty() { column.stem() - width / 2 } else { column.left };
        self.y += if arm.is_some() { GAP + 1 } else { ARROW };
        let rect = Rect::at((left, self.y + (row_height - height) / 2), width, height);
        self.y += row_height;
        self.layout.nodes[node.index()].rect = rect;
        self.skyline.cover(rect);

        let top = (column.stem(), rect.top);
        arrivals.iter().for_each(|edge| self.layout.edges[edge.index()].points.push(top));
        self.lanes.entry((node, false)).and_modify(|lane| lane.last_points.push(top));
        if let Some(edge) = arm {
            let (stem, y) = (self.start_on_stem(edge), rect.middle());
            self.layout.edges[edge.index()].points.extend([(stem, y), (rect.left, y)]);
            self.label_on_line(edge, (stem, y));
        }
    }

    /// Starts the edges that are no branches. Gives the one that drops straight to the next node.
    fn leave(&mut self, node: NodeId, next: Option<NodeId>) -> Option<EdgeId> {
        let (graph, rect) = (self.plan.graph(), self.layout.nodes[node.index()].rect);
        let is_branch = |edge| self.columns[graph.target(edge).index()].branch == Some(edge);
        let mut edges = graph.outgoing(node).filter(|&edge| !is_branch(edge)).collect_vec();
        let drop = (edges.iter().rposition(|&edge| Some(graph.target(edge)) == next && self.can_drop(edge)))
            .map(|index| edges.remove(index));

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
            self.label_on_line(edge, start);

            let (target, closes_loop) = (graph.target(edge), self.layout.edges[edge.index()].closes_loop);
            let lane = self.lanes.entry((target, closes_loop)).or_default();
            lane.edges.push(edge);
            if closes_loop {
                let header = self.layout.nodes[target.index()].rect;
                lane.last_points = vec![(header.right, header.middle())];
            }
        }
        drop.inspect(|&edge| {
            let stem = self.start_on_stem(edge);
            self.label_row(edge, stem);
        })
    }

    /// Whether the way down to the next node is clear of that node's own branch and its label.
    fn can_drop(&self, edge: EdgeId) -> bool {
        let (source, target) = self.plan.graph().ends(edge);
        let (from, to) = (self.columns[source.index()], self.columns[target.index()]);
        let label = |branch: EdgeId| self.layout.edges[branch.index()].label.text.width();
        to.branch.is_none_or(|branch| from.left > to.stem() + label(branch))
    }

    /// Gives the stem's distance from the left.
    fn start_on_stem(&mut self, edge: EdgeId) -> i32 {
        let source = self.plan.graph().source(edge).index();
        let stem = self.columns[source].stem();
        self.layout.edges[edge.index()].points.push((stem, self.layout.nodes[source].rect.bottom));
        stem
    }

    /// The label sits on its stem, so that it is not taken for that of an edge beside it.
    fn label_row(&mut self, edge: EdgeId, stem: i32) {
        let Label { text, rect } = &mut self.layout.edges[edge.index()].label;
        if !text.is_empty() {
            let width = text.width() + GAP;
            *rect = Rect::at((stem - STEM.min(width / 2), self.y + GAP), width, text.height());
            self.y = rect.bottom;
            self.skyline.cover(*rect);
        }
    }

    fn label_on_line(&mut self, edge: EdgeId, (x, y): Point) {
        let Label { text, rect } = &mut self.layout.edges[edge.index()].label;
        *rect = Rect::at((x + GAP + 4, y - text.height() / 2), text.width() + GAP, text.height());
        self.skyline.cover(*rect);
    }
}
