//! What small changes to the code did to the tests that failed.

use super::{Extent, FunctionId, TestId};
use std::num::NonZeroUsize;

/// How the tests of a run were built and started, so that an experiment can do the same later.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TestSetup {
    /// Cargo's options that chose the packages, targets, features and profile.
    pub selection: Vec<String>,
    pub filter: Option<String>,
    /// The arguments for the test binaries.
    pub arguments: Vec<String>,
    /// The value of `--test-threads`.
    pub threads: Option<NonZeroUsize>,
    /// Whether each test had a process of its own.
    pub is_isolated: bool,
    pub is_nextest: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Experiment {
    /// The changes that were tried, in that order.
    pub trials: Vec<ChangeTrial>,
    /// How many changes were left when the time was up.
    pub untried_changes: usize,
    /// The failed tests that could not be used: they cannot be run alone, or do not fail in the same way each time.
    pub unusable_tests: Vec<TestId>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ChangeTrial {
    pub change: TrialChange,
    pub effect: TrialEffect,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TrialChange {
    pub function: FunctionId,
    /// The text that the change replaces.
    pub extent: Extent,
    /// Valid Rust to put in its place.
    pub replacement: String,
    /// The change in a few words, such as "`<` replaced by `<=`".
    pub description: String,
    /// The change keeps some code from running, and so may hide a fault that is in that code.
    pub disables_code: bool,
    /// If the change applied to only one evaluation, which one, counting back from the last, which is 1.
    pub evaluation_from_last: Option<u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TrialEffect {
    /// The test fails as it does without the change.
    SameFailure(TestId),
    /// The test fails at the same place, with another message.
    OtherMessage(TestId),
    /// The test fails at another place, or does not end.
    OtherFailure(TestId),
    /// These failed tests pass. They are sorted, and other failed tests may not have been tried.
    Passes { tests: Vec<TestId>, passing_tests: PassingTests },
}

/// What a change does to the tests that pass without it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PassingTests {
    /// Those that were tried still pass, or do not reach the change.
    StillPass { tried: usize, untried: usize },
    /// This one fails, and others may too.
    OneFails(TestId),
    /// Some fail when they share a process, but none was seen to fail alone.
    FailTogether,
}

impl TrialEffect {
    /// Returns the failed tests on which the effect was seen.
    pub fn failed_tests(&self) -> &[TestId] {
        match self {
            TrialEffect::SameFailure(test)
            | TrialEffect::OtherMessage(test)
            | TrialEffect::OtherFailure(test) => std::slice::from_ref(test),
            TrialEffect::Passes { tests, .. } => tests,
        }
    }
}

impl ChangeTrial {
    /// Whether an edit of the source makes failed tests pass, and was not seen to break a test.
    pub fn is_harmless_repair(&self) -> bool {
        self.change.evaluation_from_last.is_none()
            && matches!(
                self.effect,
                TrialEffect::Passes { passing_tests: PassingTests::StillPass { .. }, .. }
            )
    }
}
