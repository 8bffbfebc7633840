//! What the search needs in order to run tests. Nothing here starts a process.

use super::failure::Failure;
use crate::model::TestId;
use crate::runtime::Sighting;
use anyhow::Result;
use std::collections::HashMap;
use std::fmt;
use std::time::Duration;

/// When an experiment must end. The build does not count.
#[derive(Clone, Copy)]
pub enum ExperimentBudget {
    Time(Duration),
    /// A number of test processes, which does not depend on how busy the machine is.
    Runs(usize),
}

/// The error with which a bench ends the search.
#[derive(Debug)]
pub struct BudgetSpent;

impl fmt::Display for BudgetSpent {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "the experiment's time is up")
    }
}

impl std::error::Error for BudgetSpent {}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SwitchSetting {
    pub change: u64,
    /// If the change applies at only one pass of its switch, which one, counting from 1.
    pub only_pass: Option<u64>,
}

/// What tests take without a change. Their limits under a change follow from that.
#[derive(Clone, Copy, Debug, Default)]
pub struct TestCost {
    pub steps: u64,
    pub duration: Duration,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TestOutcome {
    Passed,
    /// `named` are the tests that a batch names as failed. It names none if it crashed.
    Failed {
        failure: Failure,
        named: Vec<TestId>,
    },
    /// It exceeded its limit of steps or of time.
    Endless,
    /// It failed after it was refused a write, so it might have passed under `cargo test`.
    Refused,
}

/// A run of tests without a change.
pub struct Recording {
    pub outcome: TestOutcome,
    pub cost: TestCost,
    /// What the tests saw at each switch that they passed, by the number of its change.
    pub sightings: HashMap<u64, Sighting>,
}

/// Several tests always belong to one of the bench's batches, and run in one process.
pub trait TestBench: Sync {
    fn can_run(&self, test: TestId) -> bool;

    /// Divides tests that it can run into those that may share a process.
    fn batches(&self, tests: &[TestId]) -> Vec<Vec<TestId>>;

    fn record(&self, tests: &[TestId]) -> Result<Recording>;

    fn run(&self, tests: &[TestId], setting: Option<SwitchSetting>, cost: TestCost) -> Result<TestOutcome>;

    /// Says whether a test that passed fails with the change when its whole binary runs, failed tests and all. Only
    /// the binaries whose tests may share state are run. `duration` is that of all the passing tests.
    fn breaks_a_shared_process(&self, change: u64, duration: Duration) -> Result<bool>;
}
