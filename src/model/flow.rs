//! A function's graph of the author's decisions.

use super::Extent;
use crate::paths::{EdgeId, FlowGraph, GraphError, NodeId};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The first node is the begin and the last is the end. An edge to the same or an earlier node closes a loop.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Flow {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

/// Code that runs straight through, up to a decision or a join.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Node {
    /// In source order. Empty for the end, and for some joins.
    pub code: Vec<Extent>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    /// Present exactly when other edges leave `from`.
    pub outcome: Option<Arc<Outcome>>,
    pub role: Role,
    /// The counters cannot tell this edge from another one, so no execution is ever credited to it.
    pub unobservable: bool,
}

/// What a setting needs to know to leave an edge out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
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

/// One of the sides of a decision.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub kind: DecisionKind,
    pub answer: Answer,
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
}

/// What an outcome is, for logic. Its words are for people alone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    True,
    False,
    /// The value matches this pattern of a `let`.
    Matches(String),
    DoesNotMatch,
    NextItem,
    NoMoreItems,
    /// An arm of a `match`, or one of the author's blocks that a macro picks.
    Arm,
    /// On to the later arms of a `match`. The next step says which, so a path in words leaves this one out.
    LaterArm,
    /// A side of a `?` or of a branch in a macro call, whose edge has a [`Role`] if it leaves.
    Other,
    /// A branch that no construct in the source explains.
    Unexplained,
}

impl Answer {
    /// For a condition or a `let`, whether it holds.
    pub fn holds(&self) -> Option<bool> {
        match self {
            Answer::True | Answer::Matches(_) => Some(true),
            Answer::False | Answer::DoesNotMatch => Some(false),
            _ => None,
        }
    }
}

impl Outcome {
    pub fn is_implied(&self) -> bool {
        self.answer == Answer::LaterArm
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

impl Flow {
    pub fn graph(&self) -> Result<FlowGraph, GraphError> {
        let end = NodeId::new(self.nodes.len().saturating_sub(1));
        FlowGraph::new(self.nodes.len(), NodeId(0), end, self.edges.iter().map(|edge| (edge.from, edge.to)))
    }

    pub fn edge(&self, edge: EdgeId) -> &Edge {
        &self.edges[edge.index()]
    }

    /// For each node, whether the begin reaches it if some edges are closed.
    pub fn reached_without(&self, is_closed: impl Fn(&Edge) -> bool) -> Vec<bool> {
        let mut is_reached = vec![false; self.nodes.len()];
        is_reached[0] = true;
        // Edges are in the order of their sources, and a loop is entered before it is closed.
        for edge in self.edges.iter().filter(|edge| !is_closed(edge)) {
            is_reached[edge.to.index()] |= is_reached[edge.from.index()];
        }
        is_reached
    }

    /// Whether two builds of a function have the same decisions, wired the same way.
    pub fn has_shape_of(&self, other: &Flow) -> bool {
        self.edges == other.edges
    }
}
