//! The tree of parts into which a plan divides its graph.

use serde::{Deserialize, Serialize};

use super::graph::typed_index;
use super::{EdgeId, NodeId};

typed_index! {
    /// A position in [`super::Plan::parts`].
    PartId
}

impl PartId {
    pub const WHOLE: Self = Self(0);
    pub const LOOPLESS: Self = Self(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PartKind {
    /// The root. Its children are the loopless part, the outermost loops and any remainder.
    Whole,
    /// The complete paths that have no iteration. They cross a loop by the shortest walk to each of its exits.
    Loopless,
    /// A loop, whose header is its entry and its exit. Nested loops are its last children.
    Loop,
    /// What lies between two cut vertices, or between a decision and the node where its outcomes join.
    /// Consecutive blocks that contain no decision count as one.
    Block,
    /// One of the parallel parts of its parent.
    Branch,
    /// The choices after which the end cannot be reached, and those that come from an irreducible loop.
    Remainder,
}

#[derive(Clone, Debug, PartialEq, Eq)]
// RENAME: GraphPart
pub struct Part {
    pub kind: PartKind,
    /// The parent always comes earlier in the plan's list of parts.
    pub parent: Option<PartId>,
    pub entry: NodeId,
    pub exit: NodeId,
    /// The part's edges, in ascending order. Those of a loop include the edges of its nested loops.
    pub edges: Vec<EdgeId>,
    /// The nodes between the entry and the exit that all paths of the part pass, in that order. The root lists none.
    pub cut_vertices: Vec<NodeId>,
    /// The dimension of the part's own paths. Only the root's complexity counts the loops inside it.
    pub complexity: usize,
}

impl Part {
    pub(super) fn new(
        kind: PartKind,
        parent: Option<PartId>,
        ends: (NodeId, NodeId),
        mut edges: Vec<EdgeId>,
    ) -> Self {
        edges.sort();
        Self { kind, parent, entry: ends.0, exit: ends.1, edges, cut_vertices: Vec::new(), complexity: 0 }
    }

    // RENAME: contains
    pub fn holds(&self, edge: EdgeId) -> bool {
        self.edges.binary_search(&edge).is_ok()
    }

    /// Whether this is a block or a branch that has no decision.
    pub fn is_straight(&self) -> bool {
        self.is_block_or_branch() && self.complexity == 1
    }

    /// A block or a branch shares its backbone with its parent.
    pub(super) fn is_block_or_branch(&self) -> bool {
        [PartKind::Block, PartKind::Branch].contains(&self.kind)
    }
}
