//! The kinds of design flaw.

use crate::model::{Outcome, Position};
use crate::paths::{self, NodeId, PartId};

/// Node, edge and part ids refer to the plan that was examined.
pub enum DesignFlaw<'a> {
    /// A flaw that the graph's shape shows by itself.
    Shape(paths::LoopFlaw),
    TooComplex {
        limit: usize,
        split: Option<SuggestedSplit<'a>>,
    },
    /// A node that no edge leaves, and that is not an exit.
    DeadEnd(NodeId),
    /// A labelled `break` or `continue` that leaves several loops.
    Jump {
        at: Position,
        /// The keyword and the label, as in `break 'outer`.
        text: String,
        /// The number of loops that the jump leaves.
        loops: usize,
    },
    /// An outcome that is proved never to run.
    DeadBranch {
        dead: &'a Outcome,
        /// Whether an earlier test of the same value rules the outcome out.
        is_retest: bool,
        reason: String,
    },
    /// A decision that only repeats an earlier one.
    Retest {
        again: &'a Outcome,
        reason: String,
    },
}

/// A suggestion to move some code into a function of its own.
pub struct SuggestedSplit<'a> {
    pub code: CodeToExtract<'a>,
    /// By how much the old function's complexity would fall.
    pub saving: usize,
}

pub enum CodeToExtract<'a> {
    /// A block or a loop of the plan.
    Part(PartId),
    /// All the code that only this outcome leads to. With a `?` or a `return`, it is not a block of the plan.
    Arm(&'a Outcome),
}
