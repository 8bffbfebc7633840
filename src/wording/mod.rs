//! The English for the data of `model`, and the helpers that every message shares.
//!
//! A sentence that only one report prints stays with that report.

mod counts;
mod inputs;
mod lower_bound;
mod mutants;
mod run;
mod trace_problem;
mod unmeasured;

pub use counts::{counted, list_at_most, percentage};
pub use run::{describe_filtered_tests, describe_kept_tests};
