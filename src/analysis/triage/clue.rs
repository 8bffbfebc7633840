//! A guess at the faulty lines, with the tests that bear on it.

use super::{halts, spectrum, witness};
use crate::analysis::run::{FunctionId, Run, TestId};
use crate::paths::{EdgeId, NodeId};

pub struct Clue {
    pub function: FunctionId,
    pub sign: Sign,
    /// Never empty.
    pub lines: Vec<u32>,
    /// How many passing tests speak against it.
    pub passed: usize,
    /// The failures that it would explain, in order, each with the weight that it gives to each line.
    pub failed: Vec<(TestId, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sign {
    Ran(NodeId),
    Took(EdgeId),
    /// The innermost call stood here.
    Stopped,
    /// A call further out stood here.
    Called,
    /// The loop with this header never ended.
    Spun(NodeId),
    /// This call filled the stack.
    Recursed,
}

impl Clue {
    pub fn witnesses(&self) -> impl Iterator<Item = TestId> {
        self.failed.iter().map(|(test, _)| *test)
    }
}

/// With nothing to compare against, all that a test ran is equally suspect, and that is worth no list.
pub fn gather(run: &Run) -> Vec<Clue> {
    let mut clues = if witness::has_passing(run) { spectrum::clues(run) } else { Vec::new() };
    clues.extend(halts::clues(run, &clues));
    clues
}
