//! Searches for calls that close gaps, and writes them as tests.
//!
//! `session` takes each library through these steps:
//!
//! 1. `api` finds the calls that a test could make.
//! 2. `driver` builds a program that makes any of those calls on request.
//! 3. `search` feeds `inputs` to the driver, and keeps the inputs that widen the span of a function.
//! 4. `writing` turns as few of the kept inputs as possible into tests.
//! 5. `verify` builds and runs the new tests.
//!
//! The driver is built twice. The second one links the build in which a mutant can be switched on. It shows whether a
//! test would notice a fault, and with `--mutants` it serves the search in `mutants`.
//!
//! Both the drivers and the new tests run in the harness's `EffectSandbox`.

mod api;
mod cfg_coverage;
mod driver;
#[cfg(test)]
#[allow(dead_code, reason = "the guest is compiled here only to be checked and tested")]
mod guest;
mod inputs;
mod left_out;
mod library;
mod mutants;
mod outcome;
mod progress;
mod search;
mod session;
mod shape;
mod spans;
mod uncalled;
mod verify;
mod writing;

pub use cfg_coverage::depends_on_cfg_coverage;
pub use library::ExploredLibrary;
pub use outcome::{Exploration, FileChange, Finding, FindingKind, MissedMutant, MutantCounts};
pub use session::{ExploreContext, ExploreOptions, explore};
