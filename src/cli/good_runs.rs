//! Chooses, among the good runs that are kept, those that a run can be compared with.

use crate::model::{Run, Verdict};
use crate::store::{self, GoodRuns};
use itertools::Itertools;
use std::collections::HashSet;
use std::path::Path;

/// Returns the good runs that tested one of the packages that `run` tested, the latest first. Each is loaded only
/// when it is needed. There are none if `run` is a saved run of another project.
pub fn comparable_runs(good_runs: GoodRuns, run: &Run) -> impl Iterator<Item = Run> {
    let loaded = good_runs.files().into_iter().filter_map(|file| load_or_skip(&file));
    loaded.filter(move |good| shares_a_package(good, run))
}

/// Returns the first candidate in which one of the run's failing tests passed, or else the first candidate.
pub fn last_good_run(candidates: impl Iterator<Item = Run>, run: &Run) -> Option<Run> {
    let failures = run.tests.iter().filter(|test| test.verdict.is_failure());
    let failing: HashSet<_> = failures.map(|test| (&test.package, &test.name)).collect();
    candidates.find_or_first(|good| {
        let mut passed = good.tests.iter().filter(|test| test.verdict == Verdict::Passed);
        passed.any(|test| failing.contains(&(&test.package, &test.name)))
    })
}

/// A good run only improves a report, so one that cannot be read is not an error.
fn load_or_skip(file: &Path) -> Option<Run> {
    store::load(file).inspect_err(|error| log::debug!("{error:#}")).ok()
}

fn shares_a_package(first: &Run, second: &Run) -> bool {
    let packages: HashSet<_> = first.tests.iter().map(|test| &test.package).collect();
    second.tests.iter().any(|test| packages.contains(&test.package))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::TestRecord;

    fn run_of_one_test(package: &str, name: &str, verdict: Verdict) -> Run {
        let test = TestRecord { package: package.to_owned(), verdict, ..TestRecord::group(name) };
        Run { tests: vec![test], ..Run::default() }
    }

    #[test]
    fn an_older_run_wins_only_if_it_passed_a_test_that_fails_now() {
        let candidates = ["latest", "older"].map(|name| run_of_one_test("shop", name, Verdict::Passed));
        let chosen_for = |package, name| {
            let failing = run_of_one_test(package, name, Verdict::Failed);
            last_good_run(candidates.iter().cloned(), &failing).unwrap().tests.remove(0).name
        };
        assert_eq!(chosen_for("shop", "older"), "older");
        assert_eq!(chosen_for("shop", "new"), "latest");
        assert_eq!(chosen_for("other", "older"), "latest");
    }

    #[test]
    fn a_run_of_other_packages_is_not_comparable() {
        let run = run_of_one_test("shop", "a", Verdict::Failed);
        assert!(shares_a_package(&run, &run_of_one_test("shop", "b", Verdict::Passed)));
        assert!(!shares_a_package(&run, &run_of_one_test("other", "a", Verdict::Passed)));
    }
}
