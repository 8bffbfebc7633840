//! `--changed`: skips the tests that no edit can reach, or says why all tests must run.

use super::project::Project;
use crate::changed::{Conditions, Earlier, FullRunReason, Plan, Present};
use crate::harness::{Build, note};
use crate::model::{InputKind, Inputs};
use crate::source::Catalog;

/// Returns the plan of which tests to run, or `None` if all must run. `inputs` are the inputs as they are now.
pub fn plan_tests(
    project: &Project,
    earlier: Result<Earlier, FullRunReason>,
    inputs: &Inputs,
    build: &Build,
    conditions: &Conditions,
    catalog: &Catalog,
) -> Option<Plan> {
    let present = Present { root: project.root(), inputs, conditions, catalog, build };
    match earlier.and_then(|earlier| Plan::new(earlier, &present)) {
        Ok(plan) => {
            for text in &plan.notes {
                note(text);
            }
            Some(plan)
        }
        Err(reason) => {
            note(&format!("every test runs, as {reason}"));
            None
        }
    }
}

/// Whether the tests that ran changed data that the skipped tests may read. If so, this tells the user that all
/// tests must run.
pub fn tests_changed_data(before_tests: &Inputs, after_tests: &Inputs) -> bool {
    for difference in before_tests.differences(after_tests) {
        if matches!(difference.input.kind, InputKind::Data | InputKind::Mode) {
            note(&format!(
                "every test runs, as the tests that ran changed data that others may read: {difference}"
            ));
            return true;
        }
    }
    false
}
