//! A flow graph as Mermaid, PlantUML or DOT.

use crate::analysis::coverage::Measure;
use crate::paths::Plan;
use crate::source::Function;

/// A planned graph with words on it. All text is plain: each format escapes it.
pub struct Diagram<'a> {
    pub title: String,
    pub plan: &'a Plan,
    /// A label for each node.
    pub nodes: Vec<String>,
    /// A label for each edge, which may be empty.
    pub edges: Vec<String>,
}

impl<'a> Diagram<'a> {
    pub fn of_function(function: &Function, measure: &'a Measure) -> Self {
        let mut nodes: Vec<_> = (measure.flow.nodes.iter())
            .map(|node| node.code.first().map(|code| format!("line {}", code.start.line)).unwrap_or_default())
            .collect();
        let mut edges = Vec::new();
        for edge in &measure.flow.edges {
            edge.outcome.iter().for_each(|outcome| nodes[edge.from.index()].clone_from(&outcome.subject));
            edges.push(edge.outcome.as_ref().map(|outcome| outcome.label.clone()).unwrap_or_default());
        }
        Diagram { title: function.name.clone(), plan: &measure.plan, nodes, edges }
    }
}
