//! `--changed`: decides which tests an edit can reach, and keeps the stored results of the other tests.
//!
//! 1. `stored_run` loads the last run, with notes on which test ran which code.
//! 2. `conditions`, `files` and `compiled` compare that run with the new build.
//! 3. `reach` finds the code that the differences can affect, and `new_modules` the modules that only add tests.
//! 4. `plan` picks the tests that ran this code, and `sharing` adds the tests that cannot be separated from them.
//! 5. After those tests have run, `carry` adds the stored results of the other tests to the new run.
//!
//! Steps 1 to 4 may give up with a [`FullRunReason`], and then every test runs.

mod binary;
mod carry;
mod compiled;
mod conditions;
mod files;
mod items;
mod messages;
mod new_modules;
mod plan;
mod ports;
mod reach;
mod reason;
mod sharing;
mod stored_code;
mod stored_run;
#[cfg(test)]
mod test_project;
mod vocabulary;

pub use compiled::CompiledCode;
pub use conditions::RunConditions;
pub use conditions::digest_environment;
pub use plan::{CurrentProject, RerunPlan};
pub use reason::FullRunReason;
pub use stored_run::{RunWithNotes, save_amended_run, save_run_notes};
