use super::bench::{BudgetSpent, Recording, SwitchSetting, TestBench, TestCost, TestOutcome};
use super::candidates::{Candidate, CauseCandidates};
use super::failure::Failure;
use super::search::RepairSearch;
use crate::model::{
    Execution, ExecutionKind, Experiment, Extent, FunctionId, MutantKind, Observed, PassingTests, Run,
    TestHit, TestId, TestKind, TestRecord, TrialEffect, Verdict,
};
use crate::mutants::faults::{Fault, function_of};
use crate::runtime::Sighting;
use anyhow::Result;
use itertools::Itertools;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Tests 0 and 1 failed, and 2 and 3 passed. All but the last ran the one function.
const FAILED: [TestId; 2] = [TestId(0), TestId(1)];
const CHANGE_COUNT: u64 = 100;

/// Says whether a test passes, given its index, the change or 0, the chosen pass, and the number of the run.
type Passes = fn(usize, u64, Option<u64>, usize) -> bool;

/// Each test passes each switch three times.
struct FakeBench {
    passes: Passes,
    runs: AtomicUsize,
    budget: usize,
}

impl TestBench for FakeBench {
    fn can_run(&self, _: TestId) -> bool {
        true
    }

    fn breaks_a_shared_process(&self, _: u64, _: std::time::Duration) -> Result<bool> {
        Ok(false)
    }

    fn batches(&self, tests: &[TestId]) -> Vec<Vec<TestId>> {
        tests.iter().map(|test| vec![*test]).collect()
    }

    fn record(&self, tests: &[TestId]) -> Result<Recording> {
        let sightings = (1..=CHANGE_COUNT).map(|change| (change, Sighting::of_integers(&[(0, 1); 3], true)));
        let cost = TestCost::default();
        Ok(Recording { outcome: self.run(tests, None, cost)?, cost, sightings: sightings.collect() })
    }

    fn run(&self, tests: &[TestId], setting: Option<SwitchSetting>, _: TestCost) -> Result<TestOutcome> {
        let number = self.runs.fetch_add(1, Relaxed);
        if number >= self.budget {
            return Err(BudgetSpent.into());
        }
        let (change, only_pass) = setting.map_or((0, None), |setting| (setting.change, setting.only_pass));
        if (self.passes)(tests[0].0, change, only_pass, number) {
            return Ok(TestOutcome::Passed);
        }
        Ok(TestOutcome::Failed { failure: Failure::default(), named: Vec::new() })
    }
}

fn search(evaluation_from_last: Option<u64>, budget: usize, passes: Passes) -> Experiment {
    let verdicts = [Verdict::Failed, Verdict::Failed, Verdict::Passed, Verdict::Passed];
    let tests =
        verdicts.map(|verdict| TestRecord { verdict, kind: TestKind::Single, ..TestRecord::group("t") });
    let hits = (0..3).map(|test| TestHit { test: TestId(test), count: 1, time: 0, first: None }).collect();
    let executions = vec![Execution { kind: ExecutionKind::Path, edges: Vec::new(), hits }];
    let observed =
        Observed { function: function_of("fn f() {}"), executions, regions: Vec::new(), lower_bound: None };
    let run = Run { tests: tests.into(), functions: vec![observed], ..Run::default() };

    let fault = |number: u64| {
        Fault::new(number, MutantKind::Operator, Extent::default(), number.to_string(), String::new())
    };
    let faults = (1..=CHANGE_COUNT).map(fault).collect_vec();
    let candidates =
        faults.iter().map(|fault| Candidate { function: FunctionId(0), fault, evaluation_from_last });
    let bench = FakeBench { passes, runs: AtomicUsize::new(0), budget };
    let cause = CauseCandidates { tests: &FAILED, candidates: candidates.collect() };
    RepairSearch::new(&run, &bench, NonZeroUsize::MIN).run(vec![cause]).unwrap()
}

/// Returns each change that made tests pass, with how many, and with what became of the other tests.
fn repairs(experiment: &Experiment) -> Vec<(&str, usize, PassingTests)> {
    let mut repairs = Vec::new();
    for trial in &experiment.trials {
        if let TrialEffect::Passes { tests, passing_tests } = &trial.effect {
            repairs.push((trial.change.replacement.as_str(), tests.len(), *passing_tests));
        }
    }
    repairs
}

#[test]
fn the_search_ends_soon_after_a_change_repairs_all_and_breaks_nothing() {
    let experiment = search(None, usize::MAX, |test, change, _, _| test >= 2 || change == 5);
    assert_eq!(repairs(&experiment), [("5", 2, PassingTests::StillPass { tried: 2, untried: 0 })]);
    assert_eq!((experiment.trials.len(), experiment.untried_changes), (65, 0));
}

#[test]
fn a_change_that_breaks_a_test_or_repairs_only_one_does_not_end_the_search() {
    let passes: Passes = |test, change, _, _| match change {
        1 => test != 2,
        2 => test != 1,
        _ => test >= 2,
    };
    let experiment = search(None, usize::MAX, passes);
    let expected = [
        ("1", 2, PassingTests::OneFails(TestId(2))),
        ("2", 1, PassingTests::StillPass { tried: 2, untried: 0 }),
    ];
    assert_eq!(repairs(&experiment), expected);
    assert_eq!(experiment.trials.len(), 100);
}

#[test]
fn a_test_that_never_ran_the_function_is_checked_too() {
    let experiment =
        search(None, usize::MAX, |test, change, _, _| if change == 1 { test != 3 } else { test >= 2 });
    assert_eq!(repairs(&experiment), [("1", 2, PassingTests::OneFails(TestId(3)))]);
}

#[test]
fn tests_that_the_budget_left_out_are_not_said_to_pass() {
    let experiment = search(None, 30, |test, change, _, _| test >= 2 || change == 1);
    assert_eq!(repairs(&experiment), [("1", 2, PassingTests::StillPass { tried: 1, untried: 1 })]);
    assert_eq!(search(None, 12, |test, _, _, _| test >= 2).untried_changes, 92);
}

#[test]
fn a_test_that_passes_now_and_then_proves_nothing() {
    let experiment =
        search(None, usize::MAX, |test, _, _, number| test >= 2 || (test == 0 && number % 7 == 6));
    assert_eq!(repairs(&experiment), []);
    assert_eq!(experiment.unusable_tests, [TestId(0)]);
}

#[test]
fn a_single_evaluation_is_counted_back_from_the_last() {
    let passes: Passes = |test, change, only_pass, _| test >= 2 || (change == 9 && only_pass == Some(3));
    assert_eq!(
        repairs(&search(Some(1), usize::MAX, passes)),
        [("9", 2, PassingTests::StillPass { tried: 0, untried: 2 })]
    );
    assert_eq!(repairs(&search(Some(2), usize::MAX, passes)), []);
    assert_eq!(search(Some(4), usize::MAX, passes).trials, []);
}
