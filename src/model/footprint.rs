//! Records which tests ran which code, in enough detail to take one test's share out of a run again.

use super::{FunctionId, TestId};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Footprint {
    pub code: Code,
    /// Each test, with how often it ran the code. A test may be listed more than once.
    pub tests: Vec<(TestId, u64)>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
// RENAME: FootprintCode
pub enum Code {
    /// Regions that ran together, as indices into [`super::Observed::regions`].
    Regions(FunctionId, Vec<u32>),
    /// A function that is not measured, such as a test or its helper, given by its file and its first counted line.
    Unmeasured(String, u32),
}
