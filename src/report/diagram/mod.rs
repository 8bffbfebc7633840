//! Writes a flow graph as Mermaid, PlantUML or DOT.

mod activity;
mod clusters;
pub mod dot;
mod labels;
pub mod mermaid;
pub mod plantuml;

use crate::coverage::Measure;
use crate::model::Function;
use crate::paths::Plan;

/// A graph's plan with a label for each node and edge. The labels are plain text, which each format escapes.
// RENAME: FlowDiagram
pub struct Diagram<'a> {
    pub title: String,
    pub plan: &'a Plan,
    /// A label for each node. It is empty for a node at which paths only join.
    pub nodes: Vec<String>,
    /// A label for each edge, which may be empty.
    pub edges: Vec<String>,
}

impl<'a> Diagram<'a> {
    // RENAME: for_function
    pub fn of_function(function: &Function, measure: &'a Measure) -> Self {
        let nodes = labels::node_labels(&measure.flow, measure.plan.graph());
        let edges = labels::edge_labels(&measure.flow, measure.plan.graph());
        Diagram { title: function.name.clone(), plan: &measure.plan, nodes, edges }
    }
}
