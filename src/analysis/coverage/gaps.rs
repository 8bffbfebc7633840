//! The paths that are missing from a span, each with why it is missing.

use super::Measure;
use crate::analysis::run::TestId;
use crate::paths::{EdgeId, Route};
use crate::source::Function;

pub struct Gap {
    /// Six hex digits that survive formatting, moves and edits to other functions.
    pub id: String,
    /// What all the passing executions have in common, that this path breaks.
    pub why: String,
    pub route: Route,
    pub nearest: Option<Nearest>,
}

/// The passing execution that a missing path is closest to.
pub struct Nearest {
    pub test: TestId,
    /// The missing path's outcomes that the execution did not take.
    pub differences: Vec<EdgeId>,
}

pub fn find(function: &Function, measure: &Measure) -> Vec<Gap> {
    let routes = measure.plan.complete(&measure.span).into_iter();
    let gap = |route: Route| {
        let outcomes = route.walk.iter().filter_map(|edge| measure.flow.edge(*edge).outcome.as_ref());
        let keys: String = outcomes.map(|outcome| outcome.key.as_str()).collect();
        let id =
            format!("{:06x}", xxhash_rust::xxh3::xxh3_64(format!("{}{keys}", function.key).as_bytes()) >> 40);
        Gap { id, why: "no passing test spans it".to_owned(), route, nearest: None }
    };
    routes.map(gap).collect()
}
