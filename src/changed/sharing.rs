//! Finds the tests that must run again together, because their results cannot be separated.

use crate::collect::MAX_WHOLE_EXECUTIONS;
use crate::harness::belongs_to_doctests;
use crate::model::{FootprintCode, Observed, Run, TestId, TestRecord, Verdict};
use itertools::Itertools;
use std::collections::HashSet;

/// If one of the `triggers` runs again, all of the `tests` must run again.
struct RerunRule {
    triggers: Vec<TestId>,
    tests: Vec<TestId>,
}

/// Sets `must_rerun` for each test that cannot be separated from a test for which it is set, directly or indirectly.
///
/// `shares_state` says whether the tests in a test's binary may share state.
pub fn add_inseparable_tests(must_rerun: &mut [bool], run: &Run, shares_state: impl Fn(&TestRecord) -> bool) {
    if !must_rerun.contains(&true) {
        return;
    }
    let mut rules = rules_for_suites(run, shares_state);
    rules.extend(rules_for_equal_names(run));
    rules.extend(rules_for_functions(run));
    while let Some(index) = rules.iter().position(|rule| rule.triggers.iter().any(|test| must_rerun[test.0]))
    {
        for test in rules.swap_remove(index).tests {
            must_rerun[test.0] = true;
        }
    }
}

/// A test binary, or the doctests of a library.
#[derive(PartialEq, Eq, Hash)]
struct SuiteKey<'a> {
    package: &'a str,
    binary: &'a str,
    is_doctests: bool,
}

impl<'a> SuiteKey<'a> {
    fn new(test: &'a TestRecord) -> Self {
        SuiteKey { package: &test.package, binary: &test.binary, is_doctests: belongs_to_doctests(test) }
    }
}

/// A group stands for work that no single test owns, so it can only be repeated by running its whole suite. In some
/// suites, the same goes for every test.
fn rules_for_suites(run: &Run, shares_state: impl Fn(&TestRecord) -> bool) -> Vec<RerunRule> {
    let groups_with_measured_work = groups_with_measured_work(run);
    let mut rules = Vec::new();
    for (suite, tests) in test_ids(run).into_group_map_by(|id| SuiteKey::new(run.test(*id))) {
        // Rustdoc cannot be given a list of doctests, and the work of a group may have been caused by any test.
        let runs_as_a_whole = suite.is_doctests
            || shares_state(run.test(tests[0]))
            || tests.iter().any(|test| groups_with_measured_work.contains(test));
        let triggers = tests.iter().copied().filter(|test| runs_as_a_whole || run.test(*test).is_group());
        rules.push(RerunRule { triggers: triggers.collect(), tests });
    }
    rules
}

fn groups_with_measured_work(run: &Run) -> HashSet<TestId> {
    let mut groups = HashSet::new();
    for footprint in &run.footprints {
        if let FootprintCode::Regions(..) = footprint.code {
            let tests = footprint.tests.iter().map(|(test, _)| *test);
            groups.extend(tests.filter(|test| run.test(*test).is_group()));
        }
    }
    groups
}

/// A library and a binary may have the same name and equally named tests. A run cannot tell such tests apart.
fn rules_for_equal_names(run: &Run) -> Vec<RerunRule> {
    let by_name = test_ids(run).into_group_map_by(|id| (SuiteKey::new(run.test(*id)), &run.test(*id).name));
    let ambiguous = by_name.into_values().filter(|tests| tests.len() > 1);
    ambiguous.map(|tests| RerunRule { triggers: tests.clone(), tests }).collect()
}

/// If a passing caller of a function with inseparable results runs again, all callers of that function must.
fn rules_for_functions(run: &Run) -> Vec<RerunRule> {
    let mut callers_by_function = vec![Vec::new(); run.functions.len()];
    for footprint in &run.footprints {
        if let FootprintCode::Regions(function, _) = footprint.code
            && has_inseparable_results(run.function(function))
        {
            callers_by_function[function.0].extend(footprint.tests.iter().map(|(test, _)| *test));
        }
    }
    let mut rules = Vec::new();
    for tests in callers_by_function.into_iter().filter(|tests| !tests.is_empty()) {
        let passed = tests.iter().copied().filter(|test| run.test(*test).verdict == Verdict::Passed);
        rules.push(RerunRule { triggers: passed.collect(), tests });
    }
    rules
}

/// A lower bound does not say which test caused it. And once a function has very many distinct executions, the run
/// keeps only some of them, so what is kept for one test depends on the other tests.
fn has_inseparable_results(observed: &Observed) -> bool {
    observed.lower_bound.is_some() || observed.executions.len() >= MAX_WHOLE_EXECUTIONS
}

fn test_ids(run: &Run) -> impl Iterator<Item = TestId> {
    (0..run.tests.len()).map(TestId)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{LowerBoundReason, TestKind};
    use crate::runs::test_runs::{TRUE_PATH, function, path, record_call, run_with};

    /// Returns the indices of the tests that must run if `test` must. Only the binary `stateful` shares state.
    fn reruns_with(run: &Run, test: usize) -> Vec<usize> {
        let mut must_rerun = vec![false; run.tests.len()];
        must_rerun[test] = true;
        add_inseparable_tests(&mut must_rerun, run, |test| test.binary == "stateful");
        must_rerun.iter().positions(|must_rerun| *must_rerun).collect()
    }

    /// Tests 0 and 1 call the only function.
    fn run_with_two_callers() -> Run {
        let mut run = run_with([function("f")], &["a", "b", "c", "d"]);
        record_call(&mut run, 0, 0, TRUE_PATH);
        record_call(&mut run, 1, 0, TRUE_PATH);
        run
    }

    #[test]
    fn tests_that_only_call_the_same_function_are_independent() {
        assert_eq!(reruns_with(&run_with_two_callers(), 0), [0]);
    }

    #[test]
    fn the_doctests_of_a_library_run_together() {
        let run = run_with([], &["src/lib.rs - f (line 1)", "unit", "src/lib.rs - g (line 9)"]);
        assert_eq!(reruns_with(&run, 0), [0, 2]);
        assert_eq!(reruns_with(&run, 1), [1]);
    }

    #[test]
    fn equally_named_tests_run_together() {
        assert_eq!(reruns_with(&run_with([], &["a", "b", "a"]), 2), [0, 2]);
    }

    #[test]
    fn a_group_needs_its_whole_binary_and_its_measured_work_may_belong_to_any_test() {
        let mut run = run_with([function("f")], &["a", "b", "shared work"]);
        run.tests[2].kind = TestKind::Group;
        assert_eq!(reruns_with(&run, 2), [0, 1, 2]);
        assert_eq!(reruns_with(&run, 0), [0]);
        record_call(&mut run, 2, 0, TRUE_PATH);
        assert_eq!(reruns_with(&run, 0), [0, 1, 2]);
    }

    #[test]
    fn a_lower_bound_joins_the_callers_and_shared_state_spreads_it_further() {
        let mut run = run_with_two_callers();
        run.functions[0].lower_bound = Some(LowerBoundReason::Saved("a reason".to_owned()));
        assert_eq!(reruns_with(&run, 0), [0, 1]);
        run.tests[1].binary = "stateful".to_owned();
        run.tests[2].binary = "stateful".to_owned();
        assert_eq!(reruns_with(&run, 0), [0, 1, 2]);
        // A failed test adds nothing to the rank, so it cannot have caused the bound.
        run.tests[0].verdict = Verdict::Failed;
        assert_eq!(reruns_with(&run, 0), [0]);
    }

    #[test]
    fn the_callers_of_a_function_with_too_many_executions_run_together() {
        let mut run = run_with_two_callers();
        run.functions[0].executions.resize(MAX_WHOLE_EXECUTIONS - 1, path(TRUE_PATH, &[]));
        assert_eq!(reruns_with(&run, 1), [1]);
        run.functions[0].executions.push(path(TRUE_PATH, &[]));
        assert_eq!(reruns_with(&run, 1), [0, 1]);
    }
}
