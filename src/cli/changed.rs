//! `--changed`: skips the tests that no edit can reach, or says why all tests must run.

use super::project::Project;
use crate::changed::{CurrentProject, FullRunReason, RerunPlan, RunConditions, RunWithNotes};
use crate::harness::{InstrumentedBuild, print_note, suggest_isolation};
use crate::model::{InputKind, RunInputs};
use crate::source::Catalog;

/// Returns the plan of which tests to run, or `None` if all must run. `inputs` are the inputs as they are now.
pub fn plan_tests(
    project: &Project,
    earlier: Result<RunWithNotes, FullRunReason>,
    inputs: &RunInputs,
    build: &InstrumentedBuild,
    conditions: &RunConditions,
    catalog: &Catalog,
) -> Option<RerunPlan> {
    let present = CurrentProject { root: project.root(), inputs, conditions, catalog, build };
    match earlier.and_then(|earlier| RerunPlan::new(earlier, &present)) {
        Ok(plan) => {
            for text in &plan.notes {
                suggest_isolation(text);
            }
            Some(plan)
        }
        Err(reason) => {
            print_note(&format!("every test runs, as {reason}"));
            None
        }
    }
}

/// Whether the tests that ran changed data that the skipped tests may read. If so, this tells the user that all
/// tests must run.
pub fn tests_changed_data(before_tests: &RunInputs, after_tests: &RunInputs) -> bool {
    for difference in before_tests.differences(after_tests) {
        if matches!(difference.input.kind, InputKind::Data | InputKind::Mode) {
            print_note(&format!(
                "every test runs, as the tests that ran changed data that others may read: {difference}"
            ));
            return true;
        }
    }
    false
}
