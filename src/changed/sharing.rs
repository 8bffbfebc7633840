//! Where one test's share of a run cannot be taken out alone.

use crate::collect::KEPT_WHOLE;
use crate::model::{Code, Observed, Run, Test, TestId, Verdict};
use itertools::Itertools;
use std::collections::HashSet;

/// A failure of rustdoc itself is reported as the test `doctests`. What macros ran for doctests goes with them.
pub fn is_doctest(test: &Test) -> bool {
    test.name.contains(" - ") && test.name.contains("(line ")
        || test.name == "doctests" && test.verdict.is_failure()
        || test.name == "the macros in its doctests"
}

/// Marks as stale each test that shares something with a stale one. `shares_state` says so of a test's binary.
pub fn spread(is_stale: &mut [bool], run: &Run, shares_state: impl Fn(&Test) -> bool) {
    if !is_stale.contains(&true) {
        return;
    }
    let ties = ties(run, shares_state);
    let holds_stale = |tests: &[TestId], is_stale: &[bool]| tests.iter().any(|test| is_stale[test.0]);
    let mut waiting = ties.iter().collect_vec();
    while let Some(index) = waiting.iter().position(|tie| holds_stale(&tie.causes, is_stale)) {
        waiting.swap_remove(index).tests.iter().for_each(|test| is_stale[test.0] = true);
    }
}

/// If one of the causes runs again, all the tests must.
struct Tie {
    causes: Vec<TestId>,
    tests: Vec<TestId>,
}

fn ties(run: &Run, shares_state: impl Fn(&Test) -> bool) -> Vec<Tie> {
    let mut with_measured_work = HashSet::new();
    let mut of_function = vec![Vec::new(); run.functions.len()];
    for footprint in &run.footprints {
        let tests = footprint.tests.iter().map(|(test, _)| *test);
        if let Code::Regions(id, _) = footprint.code {
            with_measured_work.extend(tests.clone().filter(|test| run.test(*test).is_group()));
            of_function[id.0].extend(tests.filter(|_| is_judged_whole(run.function(id))));
        }
    }

    let ids = || (0..run.tests.len()).map(TestId);
    let suite_of = |id: &TestId| (&run.test(*id).package, &run.test(*id).binary, is_doctest(run.test(*id)));
    let mut ties = Vec::new();
    for ((.., are_doctests), tests) in ids().into_group_map_by(suite_of) {
        // Rustdoc cannot be given a list of names. What no one test owns may be the work of any.
        let is_whole = are_doctests
            || shares_state(run.test(tests[0]))
            || tests.iter().any(|test| with_measured_work.contains(test));
        let is_cause = |test: &TestId| is_whole || run.test(*test).is_group();
        ties.push(Tie { causes: tests.iter().copied().filter(is_cause).collect(), tests });
    }
    // A library and a binary may share their name, and those of their tests.
    let namesakes = ids().into_group_map_by(|id| (suite_of(id), &run.test(*id).name)).into_values();
    ties.extend(namesakes.filter(|tests| tests.len() > 1).map(|tests| Tie { causes: tests.clone(), tests }));
    for tests in of_function.into_iter().filter(|tests| !tests.is_empty()) {
        let passed = tests.iter().copied().filter(|test| run.test(*test).verdict == Verdict::Passed);
        ties.push(Tie { causes: passed.collect(), tests });
    }
    ties
}

/// A lower bound does not say which test caused it. Past the limit, what is kept of one test depends on the others.
fn is_judged_whole(observed: &Observed) -> bool {
    observed.lower_bound.is_some() || observed.executions.len() >= KEPT_WHOLE
}
