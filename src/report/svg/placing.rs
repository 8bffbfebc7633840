//! Runs the steps of the layout in order: the outline, the frames, the columns, and then the rows and lanes.

use super::columns::NodeColumn;
use super::frames::FrameRows;
use super::geometry::WrappedText;
use super::layout::{EdgeLine, GraphLayout, PlacedLabel};
use super::outline::NodeOutline;
use super::rows;
use crate::report::diagram::Diagram;
use itertools::Itertools;

impl GraphLayout {
    pub fn new(diagram: &Diagram) -> GraphLayout {
        let (plan, graph) = (diagram.plan, diagram.plan.graph());
        let outline = NodeOutline::new(plan);
        let frames = FrameRows::find_all(plan, &outline);
        let edge_texts = diagram.edges.iter().map(|label| WrappedText::new(label)).collect_vec();
        let columns = NodeColumn::assign_all(graph, &outline, &frames, &edge_texts);

        let mut nodes = Vec::new();
        for node in graph.nodes() {
            let label = match diagram.nodes[node.index()].trim() {
                "" if node == graph.begin() => "begin",
                "" if node == graph.end() => "end",
                label => label,
            };
            nodes.push(PlacedLabel { text: WrappedText::new(label), ..PlacedLabel::default() });
        }
        let mut edges = Vec::new();
        for (edge, text) in graph.edges().zip(edge_texts) {
            let label = PlacedLabel { text, ..PlacedLabel::default() };
            edges.push(EdgeLine { points: Vec::new(), label, closes_loop: outline.closes_loop(plan, edge) });
        }
        let layout = GraphLayout { width: 0, height: 0, nodes, edges, frames: Vec::new() };
        rows::arrange(plan, &outline, &columns, &frames, layout)
    }
}
