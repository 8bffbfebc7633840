//! Whether a run is good enough to merge.

use super::run::FunctionId;

#[derive(Default)]
pub struct Verdict {
    /// The gates that were in force, by the name of their flag or setting.
    pub gates: Vec<String>,
    pub misses: Vec<Miss>,
}

/// One way in which a gate was missed.
pub struct Miss {
    /// As in [`Verdict::gates`].
    pub gate: String,
    pub function: Option<FunctionId>,
    /// A file, from the workspace root, and a line.
    pub place: Option<(String, u32)>,
    /// The ids of the function's gaps that are at fault.
    pub gaps: Vec<String>,
    /// What is wrong, and by how much.
    pub message: String,
    /// What to do about it.
    pub advice: String,
}
