//! Ranks that rest on a handful of calls among very many, as when a test draws its inputs at random.

use crate::coverage::{Measure, Ran};
use crate::model::{ExecutionKind, Hit, Run, TestId, Verdict};
use crate::paths::{Span, Vector};
use crate::wording::counted;
use itertools::Itertools;
use std::cmp::Reverse;

/// What a random test does this often on average, it fails to do in one run of 150.
const HANDFUL: u64 = 5;
const VERY_MANY: u64 = 1000;

/// Without these few calls, the rank would be lower.
pub struct Chance {
    test: TestId,
    few: u64,
    calls: u64,
}

impl Chance {
    /// The narrowest that a function has.
    pub fn of(run: &Run, measure: &Measure) -> Option<Chance> {
        let credited = || measure.executions.iter().filter(|ran| ran.is_credited);
        let paths = credited().filter(|ran| ran.execution.kind == ExecutionKind::Path);
        let calls = paths.flat_map(|ran| passing(run, ran)).filter(|hit| !run.test(hit.test).is_group());
        let mut calls =
            calls.map(|hit| (hit.test, hit.count)).into_grouping_map().reduce(|a, _, b| a.saturating_add(b));
        calls.retain(|_, count| *count >= VERY_MANY);
        if calls.is_empty() {
            return None;
        }
        // What any other test runs, it is taken to run every time.
        let times = |ran: &Ran| {
            let counts =
                passing(run, ran).map(|hit| if calls.contains_key(&hit.test) { hit.count } else { u64::MAX });
            counts.fold(0, u64::saturating_add)
        };
        let executions = credited().sorted_by_cached_key(|ran| Reverse(times(ran))).collect_vec();
        let vector = |ran: &Ran| Vector::of(measure.flow.edges.len(), ran.edges.iter().copied());
        let mut span = Span::new(measure.flow.edges.len());
        // For each execution that raised the rank, how many calls could have done so in its place.
        let mut support = vec![0u64; executions.len()];
        for ran in &executions {
            span.insert(&vector(ran));
            for term in span.express(&vector(ran)).into_iter().flatten() {
                support[term] = support[term].saturating_add(times(ran));
            }
        }
        let narrow = executions.iter().zip(support).filter(|(_, few)| (1..=HANDFUL).contains(few));
        let (ran, few) = narrow.min_by_key(|(_, few)| *few)?;
        let test = passing(run, ran).max_by_key(|hit| hit.count)?.test;
        Some(Chance { test, few, calls: *calls.get(&test)? })
    }

    /// "2 of 10000 calls in `random_dates`"
    pub fn in_words(&self, run: &Run) -> String {
        format!("{} of {} in {}", self.few, counted(self.calls, "call"), run.test(self.test).name)
    }
}

fn passing<'a>(run: &'a Run, ran: &'a Ran) -> impl Iterator<Item = &'a Hit> {
    ran.execution.hits.iter().filter(|hit| run.test(hit.test).verdict == Verdict::Passed)
}
