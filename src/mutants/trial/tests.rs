use super::*;
use std::time::Duration;

/// Stands for a batch in the log of runs.
const BATCH: JudgeId = JudgeId::MAX;

/// Stands for the test processes. `behaviour` gets a judge, a mutant, and how often that judge has run before.
struct FakeRunner<F> {
    behaviour: F,
    log: Mutex<Vec<(JudgeId, Option<u64>)>>,
}

impl<F: Fn(JudgeId, Option<u64>, usize) -> RunOutcome + Sync> RunJudge for FakeRunner<F> {
    fn run(&self, judge: JudgeId, mutant: Option<u64>) -> Result<RunOutcome> {
        let mut log = self.log.lock().unwrap();
        let earlier_runs = log.iter().filter(|(other, _)| *other == judge).count();
        log.push((judge, mutant));
        Ok((self.behaviour)(judge, mutant, earlier_runs))
    }

    /// Each test is taken to be named after its index.
    fn run_batch(&self, tests: &[JudgeId], mutant: u64) -> Result<RunOutcome> {
        self.log.lock().unwrap().push((BATCH, Some(mutant)));
        let mut failed = Vec::new();
        for test in tests {
            match (self.behaviour)(*test, Some(mutant), 0) {
                RunOutcome::Passed => {}
                RunOutcome::Failed { .. } => failed.push(test.to_string()),
                other => return Ok(other),
            }
        }
        Ok(if failed.is_empty() { RunOutcome::Passed } else { RunOutcome::Failed { tests: failed } })
    }
}

fn test(name: &str, millis: u64) -> Judge {
    Judge {
        name: name.to_owned(),
        suite: 0,
        kind: JudgeKind::Test,
        duration: Duration::from_millis(millis),
        reach: 1,
    }
}

fn binary(millis: u64, adds_to_its_tests: bool) -> Judge {
    Judge { kind: JudgeKind::Binary { adds_to_its_tests }, ..test("binary", millis) }
}

fn case(mutant: u64, effects: &[Effect]) -> Case {
    Case {
        mutant,
        function: 0,
        reached_by: effects.iter().copied().enumerate().collect(),
        earlier_catcher: None,
    }
}

fn fails_if(is_failure: bool) -> RunOutcome {
    if is_failure { RunOutcome::Failed { tests: Vec::new() } } else { RunOutcome::Passed }
}

/// Returns the findings, and each run that was made.
fn try_cases(
    judges: &[Judge],
    cases: &[Case],
    behaviour: impl Fn(JudgeId, Option<u64>, usize) -> RunOutcome + Sync,
) -> (Vec<Finding>, Vec<(JudgeId, Option<u64>)>) {
    let runner = FakeRunner { behaviour, log: Mutex::default() };
    let findings = Mutex::new(vec![None; cases.len()]);
    let trials = Trials::new(judges, 0..judges.len(), &runner);
    let note = |index: usize, finding| findings.lock().unwrap()[index] = finding;
    trials.run(&Vec::from_iter(cases), NonZeroUsize::MIN, note).unwrap();
    (
        findings.into_inner().unwrap().into_iter().map(Option::unwrap).collect(),
        runner.log.into_inner().unwrap(),
    )
}

const fn caught_by(judge: JudgeId) -> Finding {
    Finding::Caught { judge, is_timeout: false }
}

#[test]
fn the_quickest_test_that_the_mutant_changes_runs_first_and_a_failure_is_confirmed() {
    let judges = [test("slow", 9), test("unchanged", 1), test("quick", 2), test("unlikely", 1)];
    let cases = [case(2, &[Effect::Likely, Effect::None, Effect::Likely, Effect::Unlikely])];
    let (findings, runs) =
        try_cases(&judges, &cases, |judge, mutant, _| fails_if(judge == 0 && mutant.is_some()));
    assert_eq!(findings, [caught_by(0)]);
    assert_eq!(runs, [(2, Some(2)), (0, Some(2)), (0, None), (0, None), (0, Some(2))]);
}

#[test]
fn a_mutant_that_changes_no_test_survives_without_a_run() {
    let (findings, runs) = try_cases(&[test("a", 1)], &[case(2, &[Effect::None])], |_, _, _| fails_if(true));
    assert_eq!((findings, runs), (vec![Finding::Survived], Vec::new()));
}

#[test]
fn a_binary_runs_in_place_of_many_tests_and_its_failed_test_gets_the_credit() {
    let judges = [test("a", 2), test("b", 3), test("c", 4), test("d", 5), binary(5, true)];
    let (findings, runs) =
        try_cases(&judges, &[case(2, &[Effect::Likely; 5])], |judge, mutant, _| match judge {
            4 => RunOutcome::Failed { tests: vec!["d".to_owned()] },
            _ => fails_if(judge == 3 && mutant.is_some()),
        });
    assert_eq!(findings, [caught_by(3)]);
    assert_eq!(Vec::from_iter(runs.iter().map(|(judge, _)| *judge)), [0, 1, 4, 3, 3, 3, 3]);
}

#[test]
fn quick_tests_share_a_process_and_one_that_fails_there_must_fail_alone_too() {
    let judges = [test("0", 2), test("1", 3), test("2", 4), test("3", 90), binary(100, false)];
    let try_with = |behaviour: fn(JudgeId, Option<u64>, usize) -> RunOutcome| {
        try_cases(&judges, &[case(2, &[Effect::Likely; 5])], behaviour)
    };
    let survived = try_with(|_, _, _| RunOutcome::Passed);
    assert_eq!(survived, (vec![Finding::Survived], vec![(BATCH, Some(2)), (3, Some(2))]));

    let caught = try_with(|judge, mutant, _| fails_if(judge == 1 && mutant.is_some()));
    assert_eq!(caught, (vec![caught_by(1)], vec![(BATCH, Some(2)), (1, None), (1, None), (1, Some(2))]));

    let fails_only_in_batch =
        try_with(|judge, mutant, runs| fails_if(judge == 1 && mutant.is_some() && runs == 0));
    assert_eq!(fails_only_in_batch.0, [Finding::Survived]);

    let hangs =
        try_with(
            |judge, mutant, _| {
                if judge == 2 && mutant.is_some() { RunOutcome::Endless } else { RunOutcome::Passed }
            },
        );
    assert_eq!(hangs.0, [Finding::Caught { judge: 2, is_timeout: true }]);
}

#[test]
fn a_trusted_test_that_a_mutant_has_broken_for_good_catches_nothing() {
    let cases = Vec::from_iter((1..=20).map(|number| case(2 * number, &[Effect::Likely])));
    // By its fortieth run it needs no more control runs.
    let behaviour = |_, mutant: Option<u64>, earlier_runs| fails_if(mutant.is_some() || earlier_runs >= 40);
    assert_eq!(
        try_cases(&[test("uses_a_database", 1)], &cases, behaviour).0,
        [Finding::Undecided { judge: 0 }; 20]
    );
}

#[test]
fn a_fault_that_shows_only_in_shared_state_is_caught_by_the_binary() {
    let behaviour = |judge, mutant: Option<u64>, _| fails_if(judge == 1 && mutant.is_some());
    let cases = [case(2, &[Effect::Likely; 2])];
    assert_eq!(try_cases(&[test("a", 1), binary(50, true)], &cases, behaviour).0, [caught_by(1)]);
}

#[test]
fn a_flaky_test_loses_even_the_catches_that_it_had_confirmed() {
    let cases = [case(2, &[Effect::Likely]), case(4, &[Effect::Likely])];
    // Its first four runs look just like a catch.
    let (findings, _) =
        try_cases(&[test("flaky", 1)], &cases, |_, _, earlier_runs| fails_if(!matches!(earlier_runs, 1 | 2)));
    assert_eq!(findings, [Finding::Undecided { judge: 0 }; 2]);
}

#[test]
fn a_test_that_fails_every_other_time_catches_nothing() {
    let behaviour = |_, _, earlier_runs: usize| fails_if(earlier_runs.is_multiple_of(2));
    let (findings, _) = try_cases(&[test("alternates", 1)], &[case(2, &[Effect::Likely])], behaviour);
    assert_ne!(findings, [caught_by(0)]);
}

#[test]
fn a_refused_write_leaves_the_mutant_to_the_other_tests() {
    let cases = [case(2, &[Effect::Likely; 2]), case(4, &[Effect::Likely; 2])];
    let behaviour = |judge, mutant, _| match judge {
        0 => RunOutcome::Refused,
        _ => fails_if(mutant == Some(4)),
    };
    let (findings, _) = try_cases(&[test("writes", 1), test("checks", 2)], &cases, behaviour);
    assert_eq!(findings, [Finding::Refused { judge: 0 }, caught_by(1)]);
}

#[test]
fn a_test_that_collided_once_still_judges_afterwards() {
    let cases = [case(2, &[Effect::Likely]), case(4, &[Effect::Likely])];
    let behaviour = |_, mutant, earlier_runs| fails_if(earlier_runs < 2 || mutant == Some(4));
    assert_eq!(try_cases(&[test("uses_a_port", 1)], &cases, behaviour).0, [Finding::Survived, caught_by(0)]);
}

#[test]
fn a_timeout_counts_only_if_the_test_ends_without_the_mutant() {
    let (judges, cases) = ([test("a", 1)], [case(2, &[Effect::Likely])]);
    let hangs_with_mutant =
        |_, mutant: Option<u64>, _| if mutant.is_some() { RunOutcome::Endless } else { RunOutcome::Passed };
    assert_eq!(
        try_cases(&judges, &cases, hangs_with_mutant).0,
        [Finding::Caught { judge: 0, is_timeout: true }]
    );
    assert_eq!(
        try_cases(&judges, &cases, |_, _, _| RunOutcome::Endless).0,
        [Finding::Undecided { judge: 0 }]
    );
}
