//! Finds the failed tests that the user means by a name.

use crate::model::{Run, TestId, Verdict};
use anyhow::{Result, bail};
use itertools::Itertools;

const MAX_SUGGESTIONS: usize = 10;

/// Returns the tests among `failed` that have exactly this name or, if no test of the run has, whose names contain
/// it. Fails with an explanation if there are none.
pub fn find_failed_tests(run: &Run, failed: &[TestId], name: &str) -> Result<Vec<TestId>> {
    let exact_match = run.tests.iter().find(|test| test.name == name);
    let is_match = |id: &TestId| {
        let full_name = &run.test(*id).name;
        if exact_match.is_some() { full_name == name } else { full_name.contains(name) }
    };
    let found = failed.iter().copied().filter(is_match).collect_vec();
    if !found.is_empty() {
        return Ok(found);
    }

    match exact_match.map(|test| test.verdict) {
        Some(Verdict::Passed) => bail!("`{name}` passed, so there is nothing to triage"),
        Some(Verdict::Ignored) => bail!("`{name}` was ignored, so there is nothing to triage"),
        _ => {}
    }
    if failed.is_empty() {
        bail!("no failed test is named `{name}`: no test failed");
    }
    let names = failed.iter().map(|id| &run.test(*id).name);
    let most_similar_first = names.sorted_by_cached_key(|other| strsim::levenshtein(name, other));
    let suggestions = most_similar_first.take(MAX_SUGGESTIONS).join(", ");
    bail!("no failed test is named `{name}`; the nearest are: {suggestions}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::TestRecord;

    #[test]
    fn an_exact_name_wins_over_part_of_a_name_even_if_that_test_passed() {
        let tests =
            [("add", Verdict::Passed), ("add_one", Verdict::Failed), ("add_one_more", Verdict::Failed)];
        let tests = tests.map(|(name, verdict)| TestRecord { verdict, ..TestRecord::group(name) });
        let run = Run { tests: tests.into(), ..Run::default() };
        let find =
            |name| find_failed_tests(&run, &[TestId(1), TestId(2)], name).map_err(|error| error.to_string());

        assert_eq!(find("add_one"), Ok(vec![TestId(1)]));
        assert_eq!(find("one"), Ok(vec![TestId(1), TestId(2)]));
        assert_eq!(find("add").unwrap_err(), "`add` passed, so there is nothing to triage");
        assert!(find("add_two_more").unwrap_err().ends_with("the nearest are: add_one_more, add_one"));
    }
}
