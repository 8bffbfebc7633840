//! Gathers the test stubs, design flaws and lints that `plan` prints.

use crate::coverage::{FunctionCoverage, SpanMeasurement};
use crate::design;
use crate::model::{Function, Position, Run};
use crate::planning::PlanTrial;
use crate::report::planning::skeleton::TestStub;
use crate::report::planning::{FlawNotice, PlanChart};
use itertools::Itertools;
use std::path::Path;

/// Where a lint must be in order to be shown.
#[derive(Clone, Copy, PartialEq)]
pub enum LintRange {
    FunctionsOnly,
    /// Anywhere in a file that has one of the functions.
    WholeFiles,
}

/// Returns a stub for each gap if tests have run and the user gave no paths, and otherwise one for each base path.
pub fn test_stubs<'a>(
    run: &Run,
    chart: &'a PlanChart,
    measure: &'a SpanMeasurement,
    trial: &'a PlanTrial,
) -> Vec<TestStub<'a>> {
    let mut stubs = Vec::new();
    if matches!(trial, PlanTrial::None) && !run.tests.is_empty() {
        for gap in &measure.gaps {
            stubs.push(TestStub { chart, tag: format!("missing {}", gap.id), route: &gap.route });
        }
    } else {
        for (number, route) in trial.paths(&chart.notation) {
            stubs.push(TestStub { chart, tag: format!("path {number}"), route });
        }
    }
    stubs
}

pub fn flaw_notices(
    run: &Run,
    function: &Function,
    chart: &PlanChart,
    measure: &SpanMeasurement,
    max_complexity: Option<usize>,
) -> Vec<FlawNotice> {
    let flaws = design::find_function_flaws(function, measure, run.sources.get(chart.file), max_complexity);
    flaws.into_iter().map(|flaw| FlawNotice::for_flaw(chart, &flaw)).collect()
}

pub fn lint_notices(run: &Run, functions: &[FunctionCoverage], range: LintRange) -> Vec<FlawNotice> {
    let mut notices = Vec::new();
    for lint in design::find_lints(run) {
        let warning = &lint.warning;
        let position = Position { line: warning.line as u32, column: warning.column as u32 };
        let all = functions.iter().map(FunctionCoverage::function);
        let in_file = all.filter(|function| Path::new(&function.file) == warning.file).collect_vec();
        let innermost = in_file.iter().rfind(|function| function.extent.contains(position));
        if innermost.is_some() || (range == LintRange::WholeFiles && !in_file.is_empty()) {
            notices.push(FlawNotice::for_lint(&lint, innermost.map(|function| function.name.as_str())));
        }
    }
    notices
}
