//! The coverage view of MIR: each function's regions, and the graph of its coverage blocks.
//!
//! This view reads only regions, markers and terminators, so a statement that it does not know does no harm.

mod basic_blocks;
mod bodies;
mod graph;
mod probe_copies;
mod probe_graph;
mod question_marks;
#[cfg(test)]
mod tests;

pub use bodies::{BodyKind, CoverageBody, CoverageRegion, CrateMir};
pub use graph::{BlockExit, BlockId, CoverageBlock};
pub use question_marks::{FallibleCall, function_name, paths_in};
