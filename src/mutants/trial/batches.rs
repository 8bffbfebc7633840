//! Chooses the tests to run in one process with a mutant, as starting a process costs more than most tests do.

use super::case::{Case, Effect};
use super::judge::{Judge, JudgeId, JudgeKind};
use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

/// A test is quick if it takes at most this many times as long as the quickest of its binary, which is little more
/// than the start of a process.
const SLOWEST_QUICK_TEST: u32 = 3;
/// A batch runs to its end even if its first test fails.
const LARGEST_BATCH: usize = 32;

/// Knows which tests may run in a batch.
pub struct BatchPlanner<'a> {
    judges: &'a [Judge],
    in_use: Range<JudgeId>,
    /// For each binary whose tests do not affect each other, how long a quick test may take.
    limits_by_suite: HashMap<usize, Duration>,
}

impl<'a> BatchPlanner<'a> {
    pub fn new(judges: &'a [Judge], in_use: Range<JudgeId>) -> Self {
        let mut limits_by_suite = HashMap::new();
        for binary in
            judges.iter().filter(|judge| judge.kind == JudgeKind::Binary { adds_to_its_tests: false })
        {
            let own_judges = judges.iter().filter(|judge| judge.suite == binary.suite);
            let quickest = own_judges.map(|judge| judge.duration).min().unwrap_or_default();
            limits_by_suite.insert(binary.suite, quickest * SLOWEST_QUICK_TEST);
        }
        BatchPlanner { judges, in_use, limits_by_suite }
    }

    /// Returns the quick tests that the mutant can change, the likeliest first. A batch has at least two tests, all of
    /// one binary. There is none if a test has caught the mutant before, as that test will probably do so again.
    pub fn batches(&self, case: &Case) -> Vec<Vec<JudgeId>> {
        if case.earlier_catcher.is_some() {
            return Vec::new();
        }
        let mut tests = case.reached_by.clone();
        tests
            .retain(|(id, effect)| self.in_use.contains(id) && *effect != Effect::None && self.is_quick(*id));
        tests.sort_by_key(|(id, effect)| (self.judges[*id].suite, *effect, *id));

        let mut batches = Vec::new();
        for of_suite in
            tests.chunk_by(|(one, _), (next, _)| self.judges[*one].suite == self.judges[*next].suite)
        {
            for batch in of_suite.chunks(LARGEST_BATCH).filter(|batch| batch.len() > 1) {
                batches.push(batch.iter().map(|(id, _)| *id).collect());
            }
        }
        batches
    }

    fn is_quick(&self, id: JudgeId) -> bool {
        let judge = &self.judges[id];
        judge.kind == JudgeKind::Test
            && self.limits_by_suite.get(&judge.suite).is_some_and(|limit| judge.duration <= *limit)
    }
}
