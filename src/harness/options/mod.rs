//! The command-line options that we pass on to cargo, or that say how to run the tests.
//!
//! The doc comment of each field is its text in `--help`.

mod cargo;
mod partition;
mod running;
mod selection;

pub use cargo::CargoOptions;
pub use running::{FlakyResult, Isolation, RunOptions};
pub use selection::BuildSelection;
