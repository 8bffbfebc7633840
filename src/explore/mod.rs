//! Searches for calls that close gaps, and writes them as tests.
//!
//! `api` reads a library's calls, and `driver` builds a program that makes them. `search` feeds it `inputs`, and
//! keeps those that widen a span. `writing` turns the fewest of these into tests, which `verify` builds and runs.
//! Both the driver and the tests run in the `sandbox`.

mod api;
mod cfg_coverage;
mod driver;
#[cfg(test)]
#[allow(dead_code, reason = "it is compiled here only to be checked")]
mod guest;
mod inputs;
mod library;
mod outcome;
mod progress;
mod sandbox;
mod search;
mod session;
mod shape;
mod spans;
mod verify;
mod writing;

pub use cfg_coverage::depends_on_cfg_coverage;
pub use library::Library;
pub use outcome::{Change, Exploration, Finding, FindingKind};
pub use session::{Options, Setting, explore};
