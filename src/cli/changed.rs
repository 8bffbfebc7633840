//! `--changed`: spares the tests that no edit can reach, or says why all must run.

use super::project::Project;
use crate::changed::{Conditions, Earlier, Plan, Present};
use crate::harness::{Build, Compiler, note};
use crate::inputs;
use crate::model::Reason;
use crate::source::Catalog;

pub fn plan(
    project: &Project,
    compiler: &Compiler,
    earlier: Result<Earlier, Reason>,
    build: &Build,
    conditions: &Conditions,
    catalog: &Catalog,
) -> Option<Plan> {
    let inputs = inputs::record(&project.workspace, compiler, &build.ingredients);
    let present = Present { root: project.root(), inputs: &inputs, conditions, catalog, build };
    let plan = earlier.and_then(|earlier| Plan::new(earlier, &present));
    for text in plan.iter().flat_map(|plan| &plan.notes) {
        note(text);
    }
    plan.inspect_err(|reason| note(&format!("every test runs, as {reason}"))).ok()
}
