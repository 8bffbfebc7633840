//! What calls did, in pieces: paths, loop iterations, and the known parts of calls that were not recorded in full.

use super::{Flow, TestId};
use crate::paths::EdgeId;

#[derive(Clone)]
pub struct Execution {
    pub kind: ExecutionKind,
    pub edges: Vec<EdgeId>,
    /// The tests that ran this execution, in the order of their ids.
    pub hits: Vec<Hit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ExecutionKind {
    /// A call from the function's begin to its end, without its loop iterations.
    Path,
    /// One loop iteration, starting at the loop's header.
    Iteration,
    /// The sum modulo 2 of calls that cannot be told apart. Their edges are also recorded as blends.
    Sum,
    /// A part of the walk that a call is known to have taken before it was cut short. One call may give several parts.
    Cut,
    /// Edges that ran, but are not known to have run in the same call.
    Blend,
}

impl ExecutionKind {
    /// Whether such an execution counts toward the span.
    pub fn is_credited(self) -> bool {
        matches!(self, Self::Path | Self::Iteration | Self::Sum)
    }
}

/// How often and when one test ran an execution.
#[derive(Clone, Copy, Debug)]
// RENAME: TestHit
pub struct Hit {
    pub test: TestId,
    pub count: u64,
    /// When the test last ran the execution, on a clock that ticks at each return and each iteration in a thread.
    pub time: u64,
    /// When the test first ran the execution, on the same clock. Only failed tests keep this.
    pub first: Option<Period>,
}

/// The time from the begin of a call to its end, or to the end of one of its iterations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
// RENAME: CallPeriod
pub struct Period {
    pub began: u64,
    pub ended: u64,
}

/// The times of a [`Hit`].
#[derive(Clone, Copy, Debug, Default)]
// RENAME: HitTimes
pub struct When {
    pub first: Option<Period>,
    pub last: u64,
}

impl Hit {
    /// Adds more runs of the same execution by the same test.
    pub fn add(&mut self, more: Hit) {
        self.count = self.count.saturating_add(more.count);
        self.time = self.time.max(more.time);
        self.first = self.first.into_iter().chain(more.first).min_by_key(|first| first.ended);
    }
}

impl Execution {
    /// Whether the edges belong to `flow`, and have the form that the execution's kind requires.
    pub fn fits(&self, flow: &Flow) -> bool {
        let Some(edges) =
            self.edges.iter().map(|edge| flow.edges.get(edge.index())).collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        let is_walk = edges.windows(2).all(|pair| pair[0].to == pair[1].from);
        let ends = edges.first().zip(edges.last()).map(|(first, last)| (first.from.index(), last.to.index()));
        match self.kind {
            ExecutionKind::Path => is_walk && ends == Some((0, flow.nodes.len() - 1)),
            ExecutionKind::Iteration => is_walk && ends.is_some_and(|(start, end)| start == end),
            ExecutionKind::Cut => is_walk,
            ExecutionKind::Sum => {
                // An even number of the edges must meet at each node other than the begin and the end.
                let mut is_odd = vec![false; flow.nodes.len()];
                for edge in edges {
                    is_odd[edge.from.index()] ^= true;
                    is_odd[edge.to.index()] ^= true;
                }
                !is_odd[1..flow.nodes.len() - 1].contains(&true)
            }
            ExecutionKind::Blend => true,
        }
    }
}
