//! Records all that went into a run, and says which of it differs now.

mod compare;
mod data;
mod environment;
mod names;
mod outputs;
mod path_strings;
mod record;
mod revision;
mod watched;

pub use compare::{differences_in_environment, differences_in_project, reconcile_merged_run};
pub use names::input_name;
pub use outputs::register_outputs;
pub use record::record;
