//! A planned graph with everything that is needed to talk about it.

use crate::analysis::coverage::Measure;
use crate::compiler::Position;
use crate::paths::{EdgeId, NodeId, Plan};
use crate::report::diagram::Diagram;
use crate::source::{Flow, Function, Outcome};
use rustc_hash::FxHashMap;

pub struct Chart<'a> {
    pub diagram: Diagram<'a>,
    pub file: &'a str,
    /// A unique name for each edge that a path mentions. The others follow from those.
    pub names: Vec<Option<String>>,
    /// Where each node is in the file.
    pub positions: Vec<Option<Position>>,
    /// Absent for a graph file.
    pub origin: Option<Origin<'a>>,
}

#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub function: &'a Function,
    pub flow: &'a Flow,
}

impl<'a> Chart<'a> {
    /// An outcome is named by its line and a letter: `23a`, `23b`.
    pub fn of_function(function: &'a Function, measure: &'a Measure) -> Self {
        let flow = &measure.flow;
        let mut named_on_line = FxHashMap::<u32, usize>::default();
        let names = flow.edges.iter().map(|edge| {
            let line = edge.outcome.as_ref().filter(|outcome| !outcome.implied)?.at.start.line;
            let count = named_on_line.entry(line).or_default();
            *count += 1;
            Some(format!("{line}{}", letters(*count)))
        });
        let graph = measure.plan.graph();
        let position = |node: NodeId| {
            let decision = graph.outgoing(node).find_map(|edge| flow.edge(edge).outcome.as_ref());
            decision
                .map(|outcome| outcome.at.start)
                .or(flow.nodes[node.index()].code.first().map(|code| code.start))
        };
        Chart {
            diagram: Diagram::of_function(function, measure),
            file: &function.file,
            names: names.collect(),
            positions: graph.nodes().map(position).collect(),
            origin: Some(Origin { function, flow }),
        }
    }

    pub fn plan(&self) -> &'a Plan {
        self.diagram.plan
    }

    pub fn title(&self) -> &str {
        &self.diagram.title
    }

    pub fn name(&self, edge: EdgeId) -> Option<&str> {
        self.names[edge.index()].as_deref()
    }

    pub fn names_of(&self, edges: &[EdgeId]) -> Vec<&str> {
        edges.iter().filter_map(|&edge| self.name(edge)).collect()
    }

    /// What a named edge of a function means.
    pub fn outcome(&self, edge: EdgeId) -> Option<&'a Outcome> {
        self.origin?.flow.edge(edge).outcome.as_ref().filter(|outcome| !outcome.implied)
    }

    /// A node, as a sentence mentions it.
    pub fn place(&self, node: NodeId) -> String {
        let label = &self.diagram.nodes[node.index()];
        match self.origin.and(self.positions[node.index()]) {
            Some(position) => format!("line {}", position.line),
            None => format!("`{label}`"),
        }
    }

    /// As in `src/lib.rs:21`.
    pub fn location(&self) -> String {
        match self.origin {
            Some(origin) => format!("{}:{}", self.file, origin.function.line),
            None => self.file.to_owned(),
        }
    }
}

/// From 1: `a` to `z`, then `aa`.
fn letters(mut number: usize) -> String {
    let mut letters = String::new();
    while number > 0 {
        number -= 1;
        letters.insert(0, char::from(b'a' + (number % 26) as u8));
        number /= 26;
    }
    letters
}
