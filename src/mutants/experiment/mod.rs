//! Tries small changes on the code that failed tests ran, to see which of them make the tests pass.
//!
//! 1. `candidates` chooses the changes, the likeliest first, and the workspace is built with a switch at each.
//! 2. `search` tries each on one failed test, and follows up those that make it pass. `passing` checks the other tests.
//! 3. `bench` runs the tests, with the limits that mutants have. `failure` says whether two failures are the same.

mod bench;
mod candidates;
mod failure;
mod passing;
mod replay_bench;
mod request;
mod search;
#[cfg(test)]
mod tests;

pub use bench::ExperimentBudget;
pub use candidates::{FailureSubject, SuspiciousLines};
pub use request::ExperimentRequest;

use crate::harness::{self, Replayer};
use crate::model::{Experiment, Run};
use crate::wording::counted;
use anyhow::Result;
use candidates::CandidatePlan;
use replay_bench::ReplayBench;
use search::RepairSearch;

/// The run's sources must be the workspace's. The caller holds the workspace's lock.
pub fn try_repairs(
    run: &Run,
    subjects: &[FailureSubject],
    request: &ExperimentRequest,
) -> Result<Experiment> {
    let ExperimentRequest { workspace, toolchain, cargo_selection, run_options, .. } = *request;
    let mut plan = CandidatePlan::new(run, subjects, request.functions)?;
    if plan.changes.sites.is_empty() {
        return Ok(Experiment::default());
    }
    let alterations = plan.changes.alterations(run, &workspace.root)?;
    let built = harness::build_altered(workspace, toolchain, cargo_selection, run_options, &alterations)?;
    let switch_count = plan.changes.mutants().len();
    plan.leave_out(&built.rejected);

    let mut replayer =
        Replayer::start(workspace, toolchain, &built.build, run_options, !request.allows_effects)?;
    if request.is_nextest {
        replayer.stand_in_for_nextest();
    }
    let bench = ReplayBench::new(run, &replayer, request, switch_count)?;
    let failed = counted(subjects.iter().map(|subject| subject.tests.len()).sum::<usize>(), "failed test");
    replayer.print_status("Trying", &format!("small changes on the code of {failed}"));
    let causes = subjects.iter().map(|subject| plan.cause(subject)).collect();
    RepairSearch::new(run, &bench, replayer.threads()).run(causes)
}
