//! Chooses the judges to run for a mutant, and their order.

use super::case::{Case, Effect};
use super::judge::{Judge, JudgeId, JudgeKind};
use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::time::Duration;

/// The judge that caught the function's last mutant goes first, unless it is this many times as slow as the quickest.
const SLOWEST_FAVOURITE: u32 = 4;

#[derive(Debug, PartialEq)]
pub struct Step {
    pub judge: JudgeId,
    /// For a whole binary, the tests that need not run alone if it passes.
    pub stands_for: Vec<JudgeId>,
}

/// Returns the judges that the mutant can change, the likeliest and quickest first, without the `passed_tests`.
///
/// Starting a process costs more than most tests do. So once the tests of a binary have taken as long, one by one,
/// as the binary takes as a whole, the binary runs in place of the rest.
pub fn steps(
    case: &Case,
    judges: &[Judge],
    in_use: Range<JudgeId>,
    last_catcher: Option<JudgeId>,
    passed_tests: &HashSet<JudgeId>,
) -> Vec<Step> {
    let mut tests = Vec::new();
    let mut binaries = BTreeMap::new();
    for (id, effect) in &case.reached_by {
        if !in_use.contains(id) || *effect == Effect::None {
            continue;
        }
        match judges[*id].kind {
            JudgeKind::Test => tests.push((*id, *effect)),
            JudgeKind::Binary { .. } => _ = binaries.insert(judges[*id].suite, *id),
        }
    }
    let quickest = tests.iter().map(|(id, _)| judges[*id].duration).min().unwrap_or_default();
    let favourite = last_catcher.filter(|id| judges[*id].duration <= quickest * SLOWEST_FAVOURITE);
    tests.sort_by_key(|(id, effect)| {
        (Some(*id) != case.earlier_catcher, *effect, Some(*id) != favourite, judges[*id].duration)
    });

    let mut steps: Vec<Step> = Vec::new();
    let mut time_by_suite = BTreeMap::<usize, Duration>::new();
    let mut binary_steps = BTreeMap::<usize, usize>::new();
    for (id, _) in tests {
        let suite = judges[id].suite;
        let spent = time_by_suite.entry(suite).or_default();
        if passed_tests.contains(&id) {
            continue;
        }
        if let Some(index) = binary_steps.get(&suite) {
            steps[*index].stands_for.push(id);
        } else if let Some(binary) = binaries.get(&suite).filter(|binary| *spent >= judges[**binary].duration)
        {
            binary_steps.insert(suite, steps.len());
            steps.push(Step { judge: *binary, stands_for: vec![id] });
        } else {
            *spent += judges[id].duration;
            steps.push(Step { judge: id, stands_for: Vec::new() });
        }
    }

    for (suite, binary) in binaries {
        let adds_to_its_tests = judges[binary].kind == JudgeKind::Binary { adds_to_its_tests: true };
        if !binary_steps.contains_key(&suite) && (adds_to_its_tests || !time_by_suite.contains_key(&suite)) {
            steps.push(Step { judge: binary, stands_for: Vec::new() });
        }
    }
    steps
}
