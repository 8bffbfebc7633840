//! Executions, span, gaps, waivers and suspects; the stored run.

pub mod coverage;
pub mod design;
pub mod gate;
pub mod import;
pub mod merge;
mod observe;
pub mod run;
pub mod self_check;
pub mod storage;
pub mod triage;
pub mod words;

pub use observe::Observer;
