//! A clue is a guess at the faulty lines, together with the tests that speak for it and against it.

use crate::model::{FunctionId, TestId};
use crate::paths::{EdgeId, NodeId};

pub struct FaultClue {
    pub function: FunctionId,
    pub kind: ClueKind,
    /// The lines that would contain the fault. There is at least one.
    pub lines: Vec<u32>,
    /// How many passing tests speak against the clue.
    pub passed_count: usize,
    /// The failed tests that the clue would explain, sorted, each with the weight that it gives to every line.
    pub failures: Vec<(TestId, f64)>,
    /// The failed tests that ran no measured code after the call or iteration that contains the lines.
    pub last_run_by: Vec<TestId>,
}

/// What the failed tests did on a clue's lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ClueKind {
    RanNode(NodeId),
    TookEdge(EdgeId),
    /// The tests reached this `match`. All its patterns are suspect, because a wrong one sends a test to another arm.
    ReachedMatch(NodeId),
    /// The lines have changed, and may have run for the tests although their traces do not show it.
    UntracedChange,
    /// The tests stopped on these lines.
    StoppedHere,
    /// The tests stopped inside a function that these lines called.
    StoppedInCallee,
    /// The loop with this header never ended.
    EndlessLoop(NodeId),
    /// This recursive call overflowed the stack.
    EndlessRecursion,
}

impl FaultClue {
    pub fn failed_tests(&self) -> impl Iterator<Item = TestId> {
        self.failures.iter().map(|(test, _)| *test)
    }
}
