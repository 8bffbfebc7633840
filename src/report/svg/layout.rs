//! Where everything is drawn.
//!
//! Each node and each label has a row to itself, so none can collide, and the picture grows downward like
//! the source beside it. An edge leaves by the stem below its source. If it cannot go straight to its target,
//! it takes a lane on the right, which it shares with the other edges to that target.

use super::columns::Column;
use super::geometry::{Point, Rect, Text};
use super::groups::Group;
use super::outline::Outline;
use super::rows;
use crate::paths::{NodeId, PartId};
use crate::report::diagram::Diagram;
use itertools::Itertools;

pub struct Layout {
    pub width: i32,
    pub height: i32,
    pub nodes: Vec<Label>,
    pub edges: Vec<Line>,
    /// The outer before the inner.
    pub frames: Vec<Frame>,
}

#[derive(Clone, Default)]
pub struct Label {
    pub text: Text,
    pub rect: Rect,
}

#[derive(Clone, Default)]
pub struct Line {
    /// Each straight above or beside the last.
    pub points: Vec<Point>,
    pub label: Label,
    pub closes_loop: bool,
}

pub struct Frame {
    pub part: PartId,
    pub rect: Rect,
    pub title: Label,
}

impl Layout {
    pub fn of(diagram: &Diagram) -> Layout {
        let (plan, graph) = (diagram.plan, diagram.plan.graph());
        let outline = Outline::of(plan);
        let groups = Group::all(plan, &outline);
        let labels = diagram.edges.iter().map(|label| Text::new(label)).collect_vec();
        let columns = Column::all(graph, &outline, &groups, &labels);

        let unplaced = |text| Label { text, ..Label::default() };
        let node = |node: NodeId| match diagram.nodes[node.index()].trim() {
            "" if node == graph.begin() => unplaced(Text::new("begin")),
            "" if node == graph.end() => unplaced(Text::new("end")),
            label => unplaced(Text::new(label)),
        };
        let line = |(edge, text)| Line {
            points: Vec::new(),
            label: unplaced(text),
            closes_loop: outline.closes_loop(plan, edge),
        };
        let layout = Layout {
            width: 0,
            height: 0,
            nodes: graph.nodes().map(node).collect(),
            edges: graph.edges().zip(labels).map(line).collect(),
            frames: Vec::new(),
        };
        rows::arrange(plan, &outline, &columns, &groups, layout)
    }
}
