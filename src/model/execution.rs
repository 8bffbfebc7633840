//! What calls did, in pieces: paths, iterations, and what is left of calls that are not known whole.

use super::{Flow, TestId};
use crate::paths::EdgeId;

#[derive(Clone)]
pub struct Execution {
    pub kind: ExecutionKind,
    pub edges: Vec<EdgeId>,
    /// By test.
    pub hits: Vec<Hit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ExecutionKind {
    /// A call from begin to end, less its loop iterations.
    Path,
    /// One loop iteration, from its header.
    Iteration,
    /// The sum modulo 2 of calls that cannot be told apart. Their edges are counted as blends.
    Sum,
    /// Part of the way that a call is known to have gone before it was cut short. One call may give several parts.
    Cut,
    /// Edges that ran, though not known to have run together.
    Blend,
}

impl ExecutionKind {
    /// Whether it is a vector that the tests span.
    pub fn is_credited(self) -> bool {
        matches!(self, Self::Path | Self::Iteration | Self::Sum)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Hit {
    pub test: TestId,
    pub count: u64,
    /// When the test last ran it, on a clock that ticks at each return and iteration in a thread.
    pub time: u64,
    /// When the test first ran it, on the same clock. Kept for failed tests alone.
    pub first: Option<Period>,
}

/// From the begin of a call to its end, or to the end of one of its iterations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Period {
    pub began: u64,
    pub ended: u64,
}

/// The times of a [`Hit`].
#[derive(Clone, Copy, Debug, Default)]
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
    /// Whether its edges are the flow's, and form what its kind says.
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
                let mut is_odd = vec![false; flow.nodes.len()];
                edges
                    .iter()
                    .flat_map(|edge| [edge.from, edge.to])
                    .for_each(|node| is_odd[node.index()] ^= true);
                !is_odd[1..flow.nodes.len() - 1].contains(&true)
            }
            ExecutionKind::Blend => true,
        }
    }
}
