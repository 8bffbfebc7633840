//! Turns the traces of finished tests into executions.
//!
//! `modules` finds the function behind each entry of a trace, `decoder` turns a call's counters into edges, and
//! `executions` collects the results for each function. `observations` takes one trace through these steps.

mod decode_only;
mod decoder;
mod executions;
mod exits;
mod expansions;
mod frame_locations;
mod modules;
mod observations;
mod observer;
mod recent_files;
mod stop_location;
mod unfinished;
mod unmeasured;
mod waiting_futures;

pub use executions::MAX_WHOLE_EXECUTIONS;
pub use observer::Observer;
