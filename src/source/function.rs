//! A source function and its graph of the author's decisions. These types are part of the stored run.

use crate::compiler::Extent;
use crate::paths::{EdgeId, FlowGraph, GraphError, NodeId};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Function {
    /// The Rust path, ending in the function's own name.
    pub name: String,
    /// The name, made unique. It does not depend on lines, so it survives formatting and moves in a module.
    pub key: String,
    pub kind: FunctionKind,
    pub package: String,
    pub module: String,
    /// Relative to the workspace root.
    pub file: String,
    /// The line of the function's name.
    pub line: u32,
    /// From the first attribute to the closing brace.
    pub extent: Extent,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_const: bool,
    /// Which build this is, where builds of one source function differ in shape.
    #[serde(default, skip_serializing_if = "is_default")]
    pub variant: Option<String>,
    /// The graph, or why the function is unmeasured.
    pub flow: Result<Flow, String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FunctionKind {
    Function,
    /// A closure or an `async` block.
    Closure,
}

/// The first node is the begin and the last is the end. An edge to the same or an earlier node closes a loop.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Flow {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

/// Code that runs straight through, up to a decision or a join.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Node {
    /// In source order. Empty for the end, and for some joins.
    pub code: Vec<Extent>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    /// Present exactly when other edges leave `from`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub outcome: Option<Outcome>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub role: Role,
    /// The counters cannot tell this edge from another way, so no execution is ever credited to it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unobservable: bool,
}

/// What a setting needs to know to leave an edge out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    #[default]
    Plain,
    /// Leads to the end by panicking.
    Panic,
    /// The error side of `?`.
    Error,
    /// Leaves a function or loop from inside a call of the named macro.
    MacroExit(String),
}

/// One way that a decision can go.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub kind: DecisionKind,
    /// What is tested, on one line and shortened: `n > 0`.
    pub subject: String,
    /// The condition, pattern, `?` or macro name.
    pub at: Extent,
    /// The outcome alone: `true`, `returns early`, or the pattern of an arm.
    pub label: String,
    /// A whole clause: "`n > 0` is true".
    pub text: String,
    /// Unique in the function, and the same however the source is formatted.
    pub key: String,
    /// The next step says it all ("a later arm"), so a path in words leaves this one out.
    #[serde(default, skip_serializing_if = "is_default")]
    pub implied: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DecisionKind {
    /// An `if`, a `let else`, or an operand of `&&` or `||`.
    Condition,
    /// The test of a `for` or `while`.
    Loop,
    Arm,
    Guard,
    Question,
    Macro,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Which of the optional edges count toward the span.
#[derive(Clone, Debug)]
pub struct Requirements {
    pub panic_arms: bool,
    pub error_paths: bool,
    pub opaque_macros: Vec<String>,
}

impl Default for Requirements {
    fn default() -> Self {
        Requirements { panic_arms: false, error_paths: true, opaque_macros: Vec::new() }
    }
}

impl Requirements {
    fn include(&self, role: &Role) -> bool {
        match role {
            Role::Plain => true,
            Role::Panic => self.panic_arms,
            Role::Error => self.error_paths,
            Role::MacroExit(name) => !self.opaque_macros.contains(name),
        }
    }
}

impl Flow {
    pub fn graph(&self) -> Result<FlowGraph, GraphError> {
        let end = NodeId::new(self.nodes.len().saturating_sub(1));
        FlowGraph::new(self.nodes.len(), NodeId(0), end, self.edges.iter().map(|edge| (edge.from, edge.to)))
    }

    pub fn edge(&self, edge: EdgeId) -> &Edge {
        &self.edges[edge.index()]
    }

    /// Whether two builds of a function have the same decisions, wired the same way.
    pub fn has_shape_of(&self, other: &Flow) -> bool {
        self.edges == other.edges
    }

    /// The part that tests must span, and for each of this flow's edges its id there. The flow must be valid.
    pub fn required(&self, requirements: &Requirements) -> (Flow, Vec<Option<EdgeId>>) {
        let mut kept: Vec<bool> = self.edges.iter().map(|edge| requirements.include(&edge.role)).collect();
        self.drop_doomed_loops(&mut kept);
        let out_degrees = self.drop_dead_ends(&mut kept);

        let mut flow = Flow { nodes: Vec::new(), edges: Vec::new() };
        let mut reached = vec![false; self.nodes.len()];
        (reached[0], reached[self.nodes.len() - 1]) = (true, true);
        // Edges are in the order of their sources, and a loop is entered before it is closed.
        for (edge, kept) in self.edges.iter().zip(&mut kept) {
            *kept &= reached[edge.from.index()];
            reached[edge.to.index()] |= *kept;
        }
        let node_ids: Vec<_> = (self.nodes.iter().zip(reached))
            .map(|(node, reached)| {
                flow.nodes.extend(reached.then(|| node.clone()));
                NodeId::new(flow.nodes.len() - 1)
            })
            .collect();
        let edge_ids = self.edges.iter().zip(kept).map(|(edge, kept)| {
            kept.then(|| {
                let outcome = edge.outcome.clone().filter(|_| out_degrees[edge.from.index()] > 1);
                let (from, to) = (node_ids[edge.from.index()], node_ids[edge.to.index()]);
                flow.edges.push(Edge { from, to, outcome, role: edge.role.clone(), ..*edge });
                EdgeId::new(flow.edges.len() - 1)
            })
        });
        let edge_ids = edge_ids.collect();
        (flow, edge_ids)
    }

    /// Drops each `for` and `while` from which no kept edge leads to the end, such as one that prints the
    /// details before a panic. A `loop` may be meant to run for ever, and stays.
    fn drop_doomed_loops(&self, kept: &mut [bool]) {
        let is_test =
            |edge: &Edge| edge.outcome.as_ref().is_some_and(|outcome| outcome.kind == DecisionKind::Loop);
        let mut has_future = vec![false; self.nodes.len()];
        self.edges
            .iter()
            .filter(|edge| edge.to <= edge.from)
            .for_each(|back| has_future[back.to.index()] = true);
        self.edges.iter().filter(|edge| is_test(edge)).for_each(|test| has_future[test.from.index()] = false);
        has_future[self.nodes.len() - 1] = true;
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (edge, _) in self.edges.iter().zip(&*kept).rev().filter(|(_, kept)| **kept) {
                has_grown |= has_future[edge.to.index()]
                    && !std::mem::replace(&mut has_future[edge.from.index()], true);
            }
        }
        self.edges.iter().zip(kept).for_each(|(edge, kept)| *kept &= has_future[edge.from.index()]);
    }

    /// Drops each edge into a node that has lost all its ways out. Gives the ways out that remain.
    fn drop_dead_ends(&self, kept: &mut [bool]) -> Vec<usize> {
        let mut out_degrees = vec![0; self.nodes.len()];
        let mut incoming = vec![Vec::new(); self.nodes.len()];
        for (index, edge) in self.edges.iter().enumerate() {
            out_degrees[edge.from.index()] += 1;
            incoming[edge.to.index()].push(index);
        }
        let mut dropped: Vec<usize> = (0..kept.len()).filter(|index| !kept[*index]).collect();
        while let Some(index) = dropped.pop() {
            let from = self.edges[index].from.index();
            out_degrees[from] -= 1;
            if out_degrees[from] == 0 {
                dropped.extend(incoming[from].iter().filter(|index| std::mem::take(&mut kept[**index])));
            }
        }
        out_degrees
    }
}
