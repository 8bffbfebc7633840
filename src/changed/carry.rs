//! Carries what the spared tests ran into the new run.

use super::files::EditedFiles;
use crate::model::{Code, Execution, Footprint, FunctionId, Hit, Observed, Run, Test, TestId, Verdict};
use itertools::Itertools;
use std::collections::BTreeMap;

pub struct Carried {
    pub run: Run,
    /// One for each of the run's tests.
    pub is_kept: Vec<bool>,
    /// One for each of its functions. Those that a kept test ran all have one.
    pub counterparts: Vec<Option<FunctionId>>,
    pub files: EditedFiles,
}

impl Carried {
    pub fn join(self, mut fresh: Run) -> Run {
        let Carried { run: Run { tests, functions, footprints, .. }, is_kept, counterparts, files } = self;
        let mut add = |(test, is_kept): (Test, bool)| {
            let name = files.new_test_name(&test.name).filter(|_| is_kept)?;
            Some(add_test(&mut fresh, Test { name, ..test }))
        };
        let new_ids = tests.into_iter().zip(is_kept).map(&mut add).collect_vec();

        let mut joined: BTreeMap<Code, Vec<_>> = BTreeMap::new();
        let mut has_passed = vec![false; functions.len()];
        for Footprint { code, tests } in footprints {
            let tests =
                tests.into_iter().filter_map(|(test, count)| Some((new_ids[test.0]?, count))).collect_vec();
            let code = match code {
                _ if tests.is_empty() => None,
                Code::Unmeasured(file, line) => {
                    files.new_line(&file, line).map(|line| Code::Unmeasured(file, line))
                }
                Code::Regions(old, regions) => counterparts[old.0].map(|id| {
                    has_passed[old.0] |=
                        tests.iter().any(|(test, _)| fresh.test(*test).verdict == Verdict::Passed);
                    add_counts(&mut fresh.functions[id.0], &regions, &tests);
                    Code::Regions(id, regions)
                }),
            };
            if let Some(code) = code {
                joined.entry(code).or_default().extend(&tests);
            }
        }
        fresh
            .footprints
            .drain(..)
            .for_each(|Footprint { code, tests }| joined.entry(code).or_default().extend(tests));
        fresh.footprints = joined.into_iter().map(|(code, tests)| Footprint { code, tests }).collect();

        for ((old, id), has_passed) in functions.into_iter().zip(counterparts).zip(has_passed) {
            let Some(new) = id.map(|id| &mut fresh.functions[id.0]) else { continue };
            let lower_bound = old.lower_bound.filter(|_| has_passed);
            new.lower_bound = new.lower_bound.take().into_iter().chain(lower_bound).min();
            add_executions(new, old.executions, &new_ids);
        }
        fresh.sort();
        fresh
    }
}

/// The work that no test owns stays one group for each binary.
fn add_test(run: &mut Run, test: Test) -> TestId {
    let key = |test: &'_ Test| (test.package.clone(), test.binary.clone(), test.name.clone(), test.verdict);
    if test.is_group()
        && let Some(index) = run.tests.iter().position(|known| known.is_group() && key(known) == key(&test))
    {
        return TestId(index);
    }
    run.kept_tests += usize::from(!test.is_group());
    run.tests.push(test);
    TestId(run.tests.len() - 1)
}

fn add_counts(observed: &mut Observed, regions: &[u32], tests: &[(TestId, u64)]) {
    let times = tests.iter().fold(0, |sum, (_, count)| count.saturating_add(sum));
    for index in regions {
        if let Some((_, count)) = observed.regions.get_mut(*index as usize) {
            *count = count.saturating_add(times);
        }
    }
}

fn add_executions(observed: &mut Observed, old: Vec<Execution>, new_ids: &[Option<TestId>]) {
    let fresh = observed.executions.drain(..).map(|Execution { kind, edges, hits }| ((kind, edges), hits));
    let mut joined = BTreeMap::from_iter(fresh);
    for Execution { kind, edges, hits } in old {
        let kept = hits.into_iter().filter_map(|hit| Some(Hit { test: new_ids[hit.test.0]?, ..hit }));
        joined.entry((kind, edges)).or_default().extend(kept);
    }
    let add_up = |mut one: Hit, other: Hit| match one.test == other.test {
        true => {
            one.add(other);
            Ok(one)
        }
        false => Err((one, other)),
    };
    for ((kind, edges), hits) in joined.into_iter().filter(|(_, hits)| !hits.is_empty()) {
        let hits = hits.into_iter().sorted_by_key(|hit| hit.test).coalesce(add_up).collect();
        observed.executions.push(Execution { kind, edges, hits });
    }
}
