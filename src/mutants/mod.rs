//! `--mutants`: checks that the tests notice a small fault in each decision, block and loop.
//!
//! 1. `plan` chooses the `faults`, and the workspace is built once more, with a switch at each of them.
//! 2. `panel` runs each test with no mutant on, and records what it sees at the switches.
//! 3. `trial` switches each mutant on for the tests that it can change.
//! 4. `verdicts` says what became of each, with an `explanation` for a miss. `memory` keeps that for the next run.
//!
//! Doctests are slow to build, so steps 2 and 3 are repeated for them only if they run a mutant that is still alive.
//!
//! `experiment` uses the same faults and switches on tests that fail, to see which change makes them pass.

mod experiment;
mod explanation;
mod faults;
mod measured_tests;
mod memory;
mod panel;
mod plan;
mod session;
mod switched_build;
mod trial;
mod verdicts;

pub use experiment::{ExperimentBudget, ExperimentRequest, FailureSubject, SuspiciousLines, try_repairs};
pub use plan::{DiffFilter, MutantSelection};
pub use session::{MutationRequest, try_mutants};
pub use switched_build::{SwitchedBuild, SwitchedMutant, build_with_switches};
