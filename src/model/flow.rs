//! The graph of a function, which branches only at the decisions that its author wrote.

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
// RENAME: FlowNode
pub struct Node {
    /// The node's code, in source order. The end node has none, and neither do some joins.
    pub code: Vec<Extent>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
// RENAME: FlowEdge
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    /// An edge has an outcome exactly if other edges leave `from` too.
    pub outcome: Option<Arc<Outcome>>,
    pub role: Role,
    /// The counters cannot tell this edge from another one, so no execution is ever credited to it.
    pub unobservable: bool,
}

/// The kinds of edge that settings can leave out of the required span.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
// RENAME: EdgeRole
pub enum Role {
    #[default]
    Plain,
    /// The edge leads to the end by panicking.
    Panic,
    /// The edge is the error side of a `?`.
    Error,
    /// The edge leaves a function or a loop from inside a call of the named macro.
    MacroExit(String),
}

/// One of the sides of a decision.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub kind: DecisionKind,
    pub answer: Answer,
    /// The code that is tested, shortened and on one line, such as `n > 0`.
    pub subject: String,
    /// Where the condition, the pattern, the `?` or the macro's name is.
    pub at: Extent,
    /// The outcome without its subject, such as `true`, `returns early`, or the pattern of an arm.
    pub label: String,
    /// The outcome as a whole clause, such as "`n > 0` is true".
    pub text: String,
    /// Identifies the outcome within its function. It does not depend on how the source is formatted.
    pub key: String,
}

/// Which side of its decision an outcome is. Code must test this, and never the outcome's `label` or `text`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
// RENAME: DecisionAnswer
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
    /// The `match` goes on to its later arms. The next edge says which arm it takes, so descriptions skip this edge.
    LaterArm,
    /// A side of a `?`, or of a branch in a macro call. If that side exits early, its edge has a [`Role`].
    Other,
    /// A branch that no construct in the source explains.
    Unexplained,
}

impl Answer {
    /// For a condition or a `let`, returns whether it is true or matches. Returns `None` for other decisions.
    // RENAME: as_bool
    pub fn holds(&self) -> Option<bool> {
        match self {
            Answer::True | Answer::Matches(_) => Some(true),
            Answer::False | Answer::DoesNotMatch => Some(false),
            _ => None,
        }
    }
}

impl Outcome {
    /// Whether the next outcome on a path implies this one, so that a description of the path can skip it.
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
    /// The `?` operator.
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

    /// Returns, for each node, whether the begin reaches it without taking a closed edge.
    pub fn reached_without(&self, is_closed: impl Fn(&Edge) -> bool) -> Vec<bool> {
        let mut is_reached = vec![false; self.nodes.len()];
        is_reached[0] = true;
        // One pass is enough: edges are in the order of their sources, and a loop is entered before it is closed.
        for edge in self.edges.iter().filter(|edge| !is_closed(edge)) {
            is_reached[edge.to.index()] |= is_reached[edge.from.index()];
        }
        is_reached
    }

    /// Whether two builds of a function have the same decisions, connected in the same way.
    pub fn has_shape_of(&self, other: &Flow) -> bool {
        self.edges == other.edges
    }
}
