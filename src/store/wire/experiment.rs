//! The saved form of an experiment on failed tests, and of how the tests were started.

use super::{Extent, convert_all};
use crate::model::{self, FunctionId, TestId};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct TestSetup {
    selection: Vec<String>,
    filter: Option<String>,
    arguments: Vec<String>,
    threads: Option<std::num::NonZeroUsize>,
    is_isolated: bool,
    is_nextest: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Experiment {
    trials: Vec<ChangeTrial>,
    untried_changes: usize,
    unusable_tests: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
struct ChangeTrial {
    function: usize,
    extent: Extent,
    replacement: String,
    description: String,
    disables_code: bool,
    evaluation_from_last: Option<u64>,
    effect: TrialEffect,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum TrialEffect {
    SameFailure(usize),
    OtherMessage(usize),
    OtherFailure(usize),
    Passes { tests: Vec<usize>, passing_tests: PassingTests },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum PassingTests {
    StillPass { tried: usize, untried: usize },
    OneFails(usize),
    FailTogether,
}

impl From<model::TestSetup> for TestSetup {
    fn from(
        model::TestSetup { selection, filter, arguments, threads, is_isolated, is_nextest }: model::TestSetup,
    ) -> Self {
        TestSetup { selection, filter, arguments, threads, is_isolated, is_nextest }
    }
}

impl From<TestSetup> for model::TestSetup {
    fn from(TestSetup { selection, filter, arguments, threads, is_isolated, is_nextest }: TestSetup) -> Self {
        model::TestSetup { selection, filter, arguments, threads, is_isolated, is_nextest }
    }
}

impl From<model::Experiment> for Experiment {
    fn from(experiment: model::Experiment) -> Self {
        Experiment {
            trials: convert_all(experiment.trials),
            untried_changes: experiment.untried_changes,
            unusable_tests: experiment.unusable_tests.iter().map(|test| test.0).collect(),
        }
    }
}

impl From<Experiment> for model::Experiment {
    fn from(experiment: Experiment) -> Self {
        model::Experiment {
            trials: convert_all(experiment.trials),
            untried_changes: experiment.untried_changes,
            unusable_tests: experiment.unusable_tests.into_iter().map(TestId).collect(),
        }
    }
}

impl From<model::ChangeTrial> for ChangeTrial {
    fn from(model::ChangeTrial { change, effect }: model::ChangeTrial) -> Self {
        ChangeTrial {
            function: change.function.0,
            extent: change.extent.into(),
            replacement: change.replacement,
            description: change.description,
            disables_code: change.disables_code,
            evaluation_from_last: change.evaluation_from_last,
            effect: match effect {
                model::TrialEffect::SameFailure(test) => TrialEffect::SameFailure(test.0),
                model::TrialEffect::OtherMessage(test) => TrialEffect::OtherMessage(test.0),
                model::TrialEffect::OtherFailure(test) => TrialEffect::OtherFailure(test.0),
                model::TrialEffect::Passes { tests, passing_tests } => TrialEffect::Passes {
                    tests: tests.iter().map(|test| test.0).collect(),
                    passing_tests: passing_tests.into(),
                },
            },
        }
    }
}

impl From<ChangeTrial> for model::ChangeTrial {
    fn from(trial: ChangeTrial) -> Self {
        model::ChangeTrial {
            change: model::TrialChange {
                function: FunctionId(trial.function),
                extent: trial.extent.into(),
                replacement: trial.replacement,
                description: trial.description,
                disables_code: trial.disables_code,
                evaluation_from_last: trial.evaluation_from_last,
            },
            effect: match trial.effect {
                TrialEffect::SameFailure(test) => model::TrialEffect::SameFailure(TestId(test)),
                TrialEffect::OtherMessage(test) => model::TrialEffect::OtherMessage(TestId(test)),
                TrialEffect::OtherFailure(test) => model::TrialEffect::OtherFailure(TestId(test)),
                TrialEffect::Passes { tests, passing_tests } => model::TrialEffect::Passes {
                    tests: tests.into_iter().map(TestId).collect(),
                    passing_tests: passing_tests.into(),
                },
            },
        }
    }
}

impl From<model::PassingTests> for PassingTests {
    fn from(tests: model::PassingTests) -> Self {
        match tests {
            model::PassingTests::StillPass { tried, untried } => PassingTests::StillPass { tried, untried },
            model::PassingTests::OneFails(test) => PassingTests::OneFails(test.0),
            model::PassingTests::FailTogether => PassingTests::FailTogether,
        }
    }
}

impl From<PassingTests> for model::PassingTests {
    fn from(tests: PassingTests) -> Self {
        match tests {
            PassingTests::StillPass { tried, untried } => model::PassingTests::StillPass { tried, untried },
            PassingTests::OneFails(test) => model::PassingTests::OneFails(TestId(test)),
            PassingTests::FailTogether => model::PassingTests::FailTogether,
        }
    }
}
