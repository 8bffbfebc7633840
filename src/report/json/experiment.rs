//! The `experiment` of the JSON report, and the `trials` of a suspect.

use crate::model::{ChangeTrial, Experiment, PassingTests, Run, TestId, TrialEffect};
use serde::Serialize;

#[derive(Serialize)]
pub struct JsonExperiment<'a> {
    tried_changes: usize,
    untried_changes: usize,
    unusable_tests: Vec<&'a str>,
}

#[derive(Serialize)]
pub struct JsonTrial<'a> {
    line: u32,
    column: u32,
    end_line: u32,
    end_column: u32,
    original: &'a str,
    replacement: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    evaluation_from_last: Option<u64>,
    repaired_tests: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    breaks_a_test: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    broken_test: Option<&'a str>,
}

impl<'a> JsonExperiment<'a> {
    pub fn new(run: &'a Run, experiment: &Experiment) -> Self {
        JsonExperiment {
            tried_changes: experiment.trials.len(),
            untried_changes: experiment.untried_changes,
            unusable_tests: test_names(run, &experiment.unusable_tests),
        }
    }
}

impl<'a> JsonTrial<'a> {
    pub fn new(run: &'a Run, ChangeTrial { change, effect }: &'a ChangeTrial) -> Self {
        let (mut repaired_tests, mut breaks_a_test, mut broken_test) = (Vec::new(), None, None);
        if let TrialEffect::Passes { tests, passing_tests } = effect {
            repaired_tests = test_names(run, tests);
            (breaks_a_test, broken_test) = match *passing_tests {
                PassingTests::StillPass { untried: 0, .. } => (Some(false), None),
                PassingTests::StillPass { .. } => (None, None),
                PassingTests::OneFails(test) => (Some(true), Some(run.test(test).name.as_str())),
                PassingTests::FailTogether => (Some(true), None),
            };
        }
        JsonTrial {
            line: change.extent.start.line,
            column: change.extent.start.column,
            end_line: change.extent.end.line,
            end_column: change.extent.end.column,
            original: run.sources[&run.function(change.function).function.file].slice(change.extent),
            replacement: &change.replacement,
            evaluation_from_last: change.evaluation_from_last,
            repaired_tests,
            breaks_a_test,
            broken_test,
        }
    }
}

fn test_names<'a>(run: &'a Run, tests: &[TestId]) -> Vec<&'a str> {
    tests.iter().map(|test| run.test(*test).name.as_str()).collect()
}
