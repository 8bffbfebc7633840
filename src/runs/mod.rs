//! Finds the same function or test in different runs, and joins what the runs observed of it.
//!
//! Merging, `--changed`, baselines, waivers and triage all compare runs, and all use this folder to do so.

mod graphs;
mod join;
mod key;
mod moves;
mod mutants;
mod pairing;
#[cfg(test)]
pub mod test_runs;

pub use graphs::{Strictness, is_same_graph, shape_name};
pub use join::{combine_executions, combine_regions, join_lower_bounds, renumber_tests};
pub use key::{key_with_number, key_with_variant};
pub use moves::{are_sibling_closures, declared_name, may_have_had_key};
pub use mutants::join_mutants;
pub use pairing::{SharedFunction, group_by_position, pair_across_edits, pair_by_key, pair_tests};
