//! Writes a flow graph as Mermaid, PlantUML or DOT.

mod activity;
mod clusters;
pub mod dot;
mod labels;
pub mod mermaid;
pub mod plantuml;

use crate::coverage::SpanMeasurement;
use crate::model::Function;
use crate::paths::BasePlan;

/// A graph's plan with a label for each node and edge. The labels are plain text, which each format escapes.
pub struct FlowDiagram<'a> {
    pub title: String,
    pub plan: &'a BasePlan,
    /// A label for each node. It is empty for a node at which paths only join.
    pub nodes: Vec<String>,
    /// A label for each edge, which may be empty.
    pub edges: Vec<String>,
}

impl<'a> FlowDiagram<'a> {
    pub fn for_function(function: &Function, measure: &'a SpanMeasurement) -> Self {
        let nodes = labels::node_labels(&measure.flow, measure.plan.graph());
        let edges = labels::edge_labels(&measure.flow, measure.plan.graph());
        FlowDiagram { title: function.name.clone(), plan: &measure.plan, nodes, edges }
    }
}
