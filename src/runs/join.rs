//! Adds up what several runs observed of one function.

use crate::model::{Execution, Extent, LowerBoundReason, TestHit, TestId};
use std::collections::BTreeMap;

/// Gives each hit the id that its test has in another run. Removes the hits of tests for which `new_id` is `None`.
pub fn renumber_tests(executions: &mut [Execution], new_id: impl Fn(TestId) -> Option<TestId>) {
    for execution in executions {
        execution.hits.retain_mut(|hit| {
            let Some(id) = new_id(hit.test) else { return false };
            hit.test = id;
            true
        });
    }
}

/// Returns each distinct execution once, sorted by kind and edges, with one hit for each test that ran it.
pub fn combine_executions(executions: impl IntoIterator<Item = Execution>) -> Vec<Execution> {
    let mut hits_by_execution = BTreeMap::<_, Vec<TestHit>>::new();
    for Execution { kind, edges, hits } in executions {
        hits_by_execution.entry((kind, edges)).or_default().extend(hits);
    }
    let mut combined = Vec::with_capacity(hits_by_execution.len());
    for ((kind, edges), hits) in hits_by_execution {
        combined.push(Execution { kind, edges, hits: combine_hits(hits) });
    }
    combined
}

/// Returns one hit for each test, sorted by test.
fn combine_hits(mut hits: Vec<TestHit>) -> Vec<TestHit> {
    hits.sort_by_key(|hit| hit.test);
    let mut combined: Vec<TestHit> = Vec::new();
    for hit in hits {
        match combined.last_mut() {
            Some(last) if last.test == hit.test => last.add(hit),
            _ => combined.push(hit),
        }
    }
    combined
}

/// Returns each region once, in source order, with the sum of its counts.
pub fn combine_regions(regions: &[(Extent, u64)]) -> Vec<(Extent, u64)> {
    let mut totals = BTreeMap::<Extent, u64>::new();
    for &(region, count) in regions {
        let total = totals.entry(region).or_default();
        *total = total.saturating_add(count);
    }
    totals.into_iter().collect()
}

/// The joined rank is a lower bound if either rank is. Of two reasons this returns the one that sorts first, so that
/// the order of the runs does not matter.
pub fn join_lower_bounds(
    first: Option<LowerBoundReason>,
    second: Option<LowerBoundReason>,
) -> Option<LowerBoundReason> {
    match (first, second) {
        (Some(first), Some(second)) => Some(first.min(second)),
        (first, second) => first.or(second),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::ExecutionKind;
    use crate::runs::test_runs::{FALSE_PATH, TRUE_PATH, path};

    fn counts(execution: &Execution) -> Vec<(usize, u64)> {
        execution.hits.iter().map(|hit| (hit.test.0, hit.count)).collect()
    }

    #[test]
    fn hits_of_the_same_test_on_the_same_execution_add_up() {
        let combined = combine_executions([
            path(FALSE_PATH, &[(1, 2), (0, u64::MAX)]),
            Execution { kind: ExecutionKind::Cut, ..path(FALSE_PATH, &[(1, 7)]) },
            path(TRUE_PATH, &[(1, 1)]),
            path(FALSE_PATH, &[(0, 1), (1, 3)]),
        ]);
        let expected = [vec![(1, 1)], vec![(0, u64::MAX), (1, 5)], vec![(1, 7)]];
        assert_eq!(Vec::from_iter(combined.iter().map(counts)), expected);
    }

    #[test]
    fn a_test_without_a_new_id_loses_its_hits() {
        let mut executions = [path(TRUE_PATH, &[(0, 4), (1, 5)])];
        renumber_tests(&mut executions, |test| [None, Some(TestId(7))][test.0]);
        assert_eq!(counts(&executions[0]), [(7, 5)]);
    }

    #[test]
    fn the_counts_of_a_region_add_up() {
        let [early, late] = [[1, 1, 1, 5], [2, 1, 2, 5]].map(Extent::from);
        assert_eq!(combine_regions(&[(late, 1), (early, 0), (late, 2)]), [(early, 0), (late, 3)]);
    }

    #[test]
    fn a_lower_bound_of_either_run_survives() {
        let reason = |text: &str| Some(LowerBoundReason::Saved(text.to_owned()));
        assert_eq!(join_lower_bounds(None, None), None);
        assert_eq!(join_lower_bounds(None, reason("b")), reason("b"));
        assert_eq!(join_lower_bounds(reason("b"), None), reason("b"));
        assert_eq!(join_lower_bounds(reason("b"), reason("a")), reason("a"));
    }
}
