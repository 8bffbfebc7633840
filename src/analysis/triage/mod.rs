//! The blocks and loops that failing tests point to.

use super::run::{FunctionId, Run, TestId};
use crate::paths::EdgeId;

#[derive(Default)]
pub struct Triage {
    /// For all failures together, best first.
    pub suspects: Vec<Suspect>,
    pub failures: Vec<Failure>,
}

pub struct Failure {
    pub test: TestId,
    /// Best first.
    pub suspects: Vec<Suspect>,
}

/// Lines to read.
#[derive(Clone)]
pub struct Suspect {
    pub function: FunctionId,
    pub kind: SuspectKind,
    pub line: u32,
    pub end_line: u32,
    /// From 0 to 1.
    pub score: f64,
    /// Edges of the function's whole flow.
    pub edges: Vec<EdgeId>,
    /// Why, in words.
    pub evidence: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum SuspectKind {
    Block,
    Loop,
}

impl Triage {
    pub fn of(_run: &Run) -> Triage {
        Triage::default()
    }
}
