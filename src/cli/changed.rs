//! `--changed`: spares the tests that no edit can reach, or says why all must run.

use super::project::Project;
use crate::changed::{Conditions, Earlier, FullRunReason, Plan, Present};
use crate::harness::{Build, Compiler, note};
use crate::inputs;
use crate::model::{InputKind, Inputs};
use crate::source::Catalog;

/// Also gives the inputs as they are before the tests run.
pub fn plan(
    project: &Project,
    compiler: &Compiler,
    earlier: Result<Earlier, FullRunReason>,
    build: &Build,
    conditions: &Conditions,
    catalog: &Catalog,
) -> Option<(Plan, Inputs)> {
    let inputs = inputs::record(&project.workspace, compiler, &build.ingredients);
    let present = Present { root: project.root(), inputs: &inputs, conditions, catalog, build };
    let plan = earlier.and_then(|earlier| Plan::new(earlier, &present));
    for text in plan.iter().flat_map(|plan| &plan.notes) {
        note(text);
    }
    let plan = plan.inspect_err(|reason| note(&format!("every test runs, as {reason}"))).ok()?;
    Some((plan, inputs))
}

/// Whether the tests that ran have changed data that the kept ones may read. If so, it says that all must run.
pub fn tests_changed_data(project: &Project, compiler: &Compiler, build: &Build, before: &Inputs) -> bool {
    let after = inputs::record(&project.workspace, compiler, &build.ingredients);
    let mut differences = before.differences(&after).into_iter();
    let Some(data) = differences.find(|each| matches!(each.input.kind, InputKind::Data | InputKind::Mode))
    else {
        return false;
    };
    note(&format!("every test runs, as those tests changed data that others may read: {data}"));
    true
}
