//! Carries the stored results of the tests that did not run again into the new run.

use super::files::EditedFiles;
use crate::model::{Footprint, FootprintCode, FunctionId, Observed, Run, TestId, TestRecord, Verdict};
use crate::runs;
use std::collections::{BTreeMap, HashSet};

/// The stored run, with what is needed to find its tests and its code in the new build.
pub struct StoredResults {
    pub run: Run,
    pub files: EditedFiles,
    /// For each stored function, the same function in the new build. Each function that a kept test ran has one.
    pub new_function_ids: Vec<Option<FunctionId>>,
}

impl StoredResults {
    /// Adds the kept tests and all that they ran to `new_run`. `is_kept` has an entry for each stored test.
    pub fn carry_into(self, new_run: &mut Run, is_kept: &[bool]) {
        let StoredResults { run: stored, files, new_function_ids } = self;

        let mut new_test_ids = vec![None; stored.tests.len()];
        for (index, test) in stored.tests.into_iter().enumerate() {
            if is_kept[index]
                && let Some(name) = files.new_test_name(&test.name)
            {
                new_test_ids[index] = Some(add_test(new_run, TestRecord { name, ..test }));
            }
        }

        let mut footprints =
            translate_footprints(stored.footprints, &files, &new_function_ids, &new_test_ids);
        add_region_counts(new_run, &footprints);
        let called_by_passing_test = functions_called_by_passing_tests(&footprints, new_run);
        footprints.append(&mut new_run.footprints);
        new_run.footprints = combine_footprints(footprints);

        for (mut old, new_id) in stored.functions.into_iter().zip(new_function_ids) {
            let Some(new_id) = new_id else { continue };
            // Only a passing test can make a rank a lower bound, so the bound goes when no such test is kept.
            if !called_by_passing_test.contains(&new_id) {
                old.lower_bound = None;
            }
            add_observations(&mut new_run.functions[new_id.0], old, &new_test_ids);
        }
        new_run.sort();
    }
}

/// Adds a kept test and returns its new id. A group is joined with an equal group that the new run already has.
fn add_test(run: &mut Run, test: TestRecord) -> TestId {
    if !test.is_group() {
        run.kept_tests += 1;
    } else if let Some(index) = run.tests.iter().position(|known| is_same_group(known, &test)) {
        return TestId(index);
    }
    run.tests.push(test);
    TestId(run.tests.len() - 1)
}

fn is_same_group(known: &TestRecord, group: &TestRecord) -> bool {
    known.is_group()
        && known.package == group.package
        && known.binary == group.binary
        && known.name == group.name
        && known.verdict == group.verdict
}

/// Returns the footprints of the kept tests, with the ids and lines of the new run.
fn translate_footprints(
    stored: Vec<Footprint>,
    files: &EditedFiles,
    new_function_ids: &[Option<FunctionId>],
    new_test_ids: &[Option<TestId>],
) -> Vec<Footprint> {
    let mut translated = Vec::new();
    for footprint in stored {
        let mut tests = Vec::new();
        for (test, count) in footprint.tests {
            if let Some(new_id) = new_test_ids[test.0] {
                tests.push((new_id, count));
            }
        }
        if tests.is_empty() {
            continue;
        }
        let code = match footprint.code {
            FootprintCode::Unmeasured(file, line) => {
                files.new_line(&file, line).map(|line| FootprintCode::Unmeasured(file, line))
            }
            FootprintCode::Regions(function, regions) => {
                new_function_ids[function.0].map(|id| FootprintCode::Regions(id, regions))
            }
        };
        if let Some(code) = code {
            translated.push(Footprint { code, tests });
        }
    }
    translated
}

fn add_region_counts(run: &mut Run, footprints: &[Footprint]) {
    for footprint in footprints {
        let FootprintCode::Regions(function, regions) = &footprint.code else { continue };
        let times_run = footprint.tests.iter().map(|(_, count)| *count).fold(0, u64::saturating_add);
        for region in regions {
            if let Some((_, count)) = run.functions[function.0].regions.get_mut(*region as usize) {
                *count = count.saturating_add(times_run);
            }
        }
    }
}

fn functions_called_by_passing_tests(footprints: &[Footprint], run: &Run) -> HashSet<FunctionId> {
    let mut functions = HashSet::new();
    for footprint in footprints {
        if let FootprintCode::Regions(function, _) = footprint.code
            && footprint.tests.iter().any(|(test, _)| run.test(*test).verdict == Verdict::Passed)
        {
            functions.insert(function);
        }
    }
    functions
}

/// Returns one footprint for each piece of code.
fn combine_footprints(footprints: Vec<Footprint>) -> Vec<Footprint> {
    let mut tests_by_code = BTreeMap::<FootprintCode, Vec<_>>::new();
    for Footprint { code, tests } in footprints {
        tests_by_code.entry(code).or_default().extend(tests);
    }
    tests_by_code.into_iter().map(|(code, tests)| Footprint { code, tests }).collect()
}

fn add_observations(new: &mut Observed, mut old: Observed, new_test_ids: &[Option<TestId>]) {
    runs::renumber_tests(&mut old.executions, |test| new_test_ids[test.0]);
    new.executions = runs::combine_executions(new.executions.drain(..).chain(old.executions));
    new.executions.retain(|execution| !execution.hits.is_empty());
    new.lower_bound = runs::join_lower_bounds(new.lower_bound.take(), old.lower_bound);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{LowerBoundReason, TestKind};
    use crate::runs::test_runs::{FALSE_PATH, TRUE_PATH, describe_hits, function, record_call, run_with};

    /// In the stored run, `kept` took the true path of `f`, and `again` took the false path.
    fn stored_results() -> StoredResults {
        let mut run = run_with([function("f")], &["kept", "again"]);
        record_call(&mut run, 0, 0, TRUE_PATH);
        record_call(&mut run, 1, 0, FALSE_PATH);
        StoredResults { run, files: EditedFiles::default(), new_function_ids: vec![Some(FunctionId(1))] }
    }

    /// In the new run, `f` is the second function, and `again` took its true path.
    fn new_run() -> Run {
        let mut run = run_with([function("added"), function("f")], &["again"]);
        record_call(&mut run, 0, 1, TRUE_PATH);
        run
    }

    #[test]
    fn a_kept_test_brings_its_paths_and_a_test_that_ran_again_loses_its_old_paths() {
        let mut run = new_run();
        stored_results().carry_into(&mut run, &[true, false]);
        assert_eq!(describe_hits(&run, 1), ["again took [0, 2] x1", "kept took [0, 2] x1"]);
        assert_eq!(run.functions[1].executions.len(), 1);
        assert_eq!([run.functions[0].regions[0].1, run.functions[1].regions[0].1], [0, 2]);
        assert_eq!(run.kept_tests, 1);
        let [footprint] = &run.footprints[..] else { panic!("the footprints were not combined") };
        assert!(footprint.code == FootprintCode::Regions(FunctionId(1), vec![0]));
        assert_eq!(footprint.tests, [(TestId(1), 1), (TestId(0), 1)]);
    }

    #[test]
    fn a_lower_bound_stays_only_while_a_passing_caller_is_kept() {
        for (is_kept, verdict, expected) in
            [(true, Verdict::Passed, true), (false, Verdict::Passed, false), (true, Verdict::Ignored, false)]
        {
            let mut stored = stored_results();
            stored.run.tests[0].verdict = verdict;
            stored.run.functions[0].lower_bound = Some(LowerBoundReason::Saved("a reason".to_owned()));
            let mut run = new_run();
            stored.carry_into(&mut run, &[is_kept, false]);
            assert_eq!(run.functions[1].lower_bound.is_some(), expected, "{is_kept} {verdict:?}");
        }
    }

    #[test]
    fn a_kept_group_joins_the_equal_group_of_the_new_run() {
        let mut stored = stored_results();
        let mut run = new_run();
        run.tests[0].kind = TestKind::Group;
        stored.run.tests[0] = run.tests[0].clone();
        stored.carry_into(&mut run, &[true, false]);
        assert_eq!(describe_hits(&run, 1), ["again took [0, 2] x2"]);
        assert_eq!((run.tests.len(), run.kept_tests), (1, 0));
    }
}
