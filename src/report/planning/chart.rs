//! A graph's plan, together with the labels, edge names and positions that are needed to print it.

use crate::coverage::{Measure, Proof};
use crate::model::{Flow, Function, Outcome, Position};
use crate::paths::{EdgeId, NodeId, Plan, Route};
use crate::planning::PathNotation;
use crate::planning::graph_file::GraphFile;
use crate::report::diagram::Diagram;

// RENAME: PlanChart
pub struct Chart<'a> {
    pub diagram: Diagram<'a>,
    pub file: &'a str,
    pub notation: PathNotation<'a>,
    /// The position of each node in `file`.
    pub positions: Vec<Option<Position>>,
    /// The function that the graph was made from, or `None` for a graph file.
    pub origin: Option<ChartOrigin<'a>>,
}

#[derive(Clone, Copy)]
pub struct ChartOrigin<'a> {
    pub function: &'a Function,
    pub flow: &'a Flow,
    measure: &'a Measure<'a>,
}

impl<'a> Chart<'a> {
    // RENAME: for_function
    pub fn of_function(function: &'a Function, measure: &'a Measure) -> Self {
        let flow = &measure.flow;
        let graph = measure.plan.graph();
        let mut positions = Vec::new();
        for node in graph.nodes() {
            // A node is located at its decision if it has one, and otherwise at the start of its code.
            let position = match graph.outgoing(node).find_map(|edge| flow.edge(edge).outcome.as_deref()) {
                Some(outcome) => Some(outcome.at.start),
                None => flow.nodes[node.index()].code.first().map(|code| code.start),
            };
            positions.push(position);
        }
        Chart {
            diagram: Diagram::of_function(function, measure),
            file: &function.file,
            notation: PathNotation::for_function(measure),
            positions,
            origin: Some(ChartOrigin { function, flow, measure }),
        }
    }

    // RENAME: for_graph_file
    pub fn of_procedure(graph_file: &'a GraphFile, file: &'a str) -> Self {
        let diagram = Diagram {
            title: graph_file.title.as_deref().unwrap_or(file).to_owned(),
            plan: &graph_file.plan,
            nodes: graph_file.nodes.iter().map(|node| node.label.clone()).collect(),
            edges: graph_file.edge_labels.clone(),
        };
        let positions = graph_file.nodes.iter().map(|node| node.position).collect();
        Chart { diagram, file, notation: PathNotation::for_graph_file(graph_file), positions, origin: None }
    }

    pub fn plan(&self) -> &'a Plan {
        self.diagram.plan
    }

    pub fn title(&self) -> &str {
        &self.diagram.title
    }

    pub fn proofs(&self) -> &'a [Proof] {
        self.origin.map_or(&[], |origin| &origin.measure.proofs)
    }

    pub fn ruled_out_by(&self, route: &Route) -> Option<&'a Proof> {
        self.origin?.measure.ruled_out_by(route)
    }

    /// Returns the outcome on a function's edge, unless it is implied. Edges of a graph file have no outcomes.
    pub fn outcome(&self, edge: EdgeId) -> Option<&'a Outcome> {
        self.origin?.flow.edge(edge).outcome.as_deref().filter(|outcome| !outcome.is_implied())
    }

    /// Names a node for use in a sentence: by its line in a function, and by its label in a graph file.
    pub fn describe_node(&self, node: NodeId) -> String {
        let label = &self.diagram.nodes[node.index()];
        match self.origin.and(self.positions[node.index()]) {
            Some(position) => format!("line {}", position.line),
            None => format!("`{label}`"),
        }
    }

    /// Returns the file and, for a function, its line, as in `src/lib.rs:21`.
    pub fn location(&self) -> String {
        match self.origin {
            Some(origin) => format!("{}:{}", self.file, origin.function.line),
            None => self.file.to_owned(),
        }
    }
}
