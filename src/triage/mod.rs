//! Finds the blocks and loops that failing tests point to.
//!
//! 1. [`coverage_clues`] and [`stop_clues`] make guesses at the faulty lines, called clues.
//! 2. [`failure_group`] groups the failures by likely cause. A group weighs each clue by how well the clue explains
//!    which tests failed.
//! 3. If there is an earlier version, [`source_diff`] finds the changed statements, and [`since`] moves most of the
//!    weight to them.
//! 4. [`ranking`] picks a few short ranges of lines that have most of the weight. These are the suspects.

mod caveat;
mod clue;
mod coverage_clues;
mod evidence;
mod failure_group;
mod function_lines;
mod line_weights;
mod passing_executions;
mod ranking;
mod since;
mod source_diff;
mod stop_clues;
mod suspect;

use crate::model::{Run, TestId, Verdict};
pub use caveat::Caveat;
use caveat::CaveatFinder;
use clue::FaultClue;
use itertools::Itertools;
use ranking::SuspectRanker;
pub use since::{
    ChangeSummary, ChangedFunction, ChangedLine, DivergenceSummary, EarlierVersion, RunComparison,
    SourceExcerpt, StatementPatch, TestHistory, VersionContents,
};
pub use source_diff::ChangeKind;
use std::collections::BTreeMap;
pub use suspect::{Suspect, SuspectKind};

const MAX_SUSPECTS: usize = 10;

#[derive(Default)]
pub struct Triage {
    /// One list for all failures: the best suspect of each cause, then the second best of each, and so on.
    pub suspects: Vec<Suspect>,
    /// The cause with most failures comes first.
    pub causes: Vec<LikelyCause>,
    pub failures: Vec<TriagedFailure>,
    /// What changed since the earlier version, if there is one.
    pub since: Option<ChangeSummary>,
}

/// Failures that one fault is likely to explain.
pub struct LikelyCause {
    /// The failed tests, sorted.
    pub tests: Vec<TestId>,
    /// The best suspect comes first.
    pub suspects: Vec<Suspect>,
}

pub struct TriagedFailure {
    pub test: TestId,
    /// An index into [`Triage::causes`], or `None` if the test left no clue.
    pub cause: Option<usize>,
    /// The suspects of the cause that this test ran. The best comes first.
    pub suspects: Vec<Suspect>,
    pub caveat: Option<Caveat>,
    /// How the test did in the earlier run, if there is one.
    pub history: Option<TestHistory>,
}

impl Triage {
    pub fn new(run: &Run, earlier: Option<&EarlierVersion>) -> Triage {
        let all_tests = (0..run.tests.len()).map(TestId);
        let failed_tests = all_tests.filter(|test| run.test(*test).verdict.is_failure()).collect_vec();
        if failed_tests.is_empty() {
            return Triage::default();
        }
        let comparison = earlier.map(|earlier| RunComparison::new(run, earlier, Verdict::is_failure));
        let comparison = comparison.as_ref();
        let failure_ran_a_change = failed_tests.iter().any(|test| ran_a_change(comparison, *test));
        let mut clues = gather_clues(run, failure_ran_a_change);
        clues.extend(comparison.into_iter().flat_map(RunComparison::untraced_change_clues));

        let mut ranker = SuspectRanker::new(run, &clues, comparison);
        let mut causes = Vec::new();
        for group in failure_group::group_by_cause(&clues) {
            causes.push(LikelyCause { suspects: ranker.rank(&group, MAX_SUSPECTS), tests: group.tests });
        }

        let caveats = CaveatFinder::new(run, &clues);
        let mut failures = Vec::new();
        for test in failed_tests {
            let cause = causes.iter().position(|cause| cause.explains(test));
            failures.push(TriagedFailure {
                test,
                cause,
                suspects: cause.map(|index| causes[index].suspects_run_by(test)).unwrap_or_default(),
                caveat: caveats.find(test, ran_a_change(comparison, test)),
                history: comparison.and_then(|comparison| comparison.history(test)),
            });
        }
        let since = comparison.map(RunComparison::summary);
        Triage { suspects: interleave_suspects(run, &causes), causes, failures, since }
    }

    /// Returns the most useful history among the cause's tests. That is preferably the history of a test that passed
    /// before and now takes another path.
    pub fn history_of(&self, cause: &LikelyCause) -> Option<&TestHistory> {
        let failures = self.failures.iter().filter(|failure| cause.explains(failure.test));
        let histories = failures.filter_map(|failure| failure.history.as_ref());
        histories.min_by_key(|history| {
            (history.earlier_verdict != Some(Verdict::Passed), history.divergences.is_empty())
        })
    }

    /// Keeps only the failures of `tests`, and the suspects that they ran. The scores stay as they are, so the other
    /// failures still count as evidence.
    pub fn narrowed_to(mut self, run: &Run, tests: &[TestId]) -> Triage {
        self.failures.retain(|failure| tests.contains(&failure.test));
        let kept_causes =
            self.failures.iter().filter_map(|failure| failure.cause).sorted().dedup().collect_vec();
        let kept_suspects = self.failures.iter().flat_map(|failure| &failure.suspects);
        let kept_lines = kept_suspects.map(|suspect| (suspect.function, suspect.line)).collect_vec();

        let mut causes = Vec::new();
        for (index, mut cause) in self.causes.into_iter().enumerate() {
            if kept_causes.contains(&index) {
                cause.tests.retain(|test| tests.contains(test));
                cause.suspects.retain(|suspect| kept_lines.contains(&(suspect.function, suspect.line)));
                causes.push(cause);
            }
        }
        for failure in &mut self.failures {
            failure.cause = failure.cause.and_then(|old_index| kept_causes.binary_search(&old_index).ok());
        }
        Triage { suspects: interleave_suspects(run, &causes), causes, ..self }
    }
}

impl LikelyCause {
    fn explains(&self, test: TestId) -> bool {
        self.tests.binary_search(&test).is_ok()
    }

    fn suspects_run_by(&self, test: TestId) -> Vec<Suspect> {
        self.suspects.iter().filter(|suspect| suspect.run_by.binary_search(&test).is_ok()).cloned().collect()
    }
}

fn ran_a_change(comparison: Option<&RunComparison>, test: TestId) -> bool {
    comparison.is_some_and(|comparison| comparison.ran_a_change(test))
}

fn gather_clues(run: &Run, failure_ran_a_change: bool) -> Vec<FaultClue> {
    let mut clues = Vec::new();
    // Without a passing test or a change, all the code that a test ran is equally suspect, and a list would not help.
    if failure_ran_a_change || caveat::passing_test_ran_measured_code(run) {
        clues = coverage_clues::find_clues(run);
    }
    clues.extend(stop_clues::find_clues(run));
    clues
}

/// Lists the best suspect of each cause, then the second best of each, and so on. No line is listed twice.
fn interleave_suspects(run: &Run, causes: &[LikelyCause]) -> Vec<Suspect> {
    let limit = MAX_SUSPECTS.max(causes.len());
    let mut listed = Vec::new();
    for rank in 0..MAX_SUSPECTS {
        for suspect in causes.iter().filter_map(|cause| cause.suspects.get(rank)) {
            if listed.len() < limit
                && let Some(trimmed) = without_listed_lines(run, suspect, &listed)
            {
                suspect::push_ranked(&mut listed, trimmed);
            }
        }
    }
    listed
}

/// Shrinks the suspect to the unlisted lines around its focus. Returns `None` if the focus itself is listed.
fn without_listed_lines(run: &Run, suspect: &Suspect, listed: &[Suspect]) -> Option<Suspect> {
    let file = &run.function(suspect.function).function.file;
    let mut trimmed = suspect.clone();
    for other in listed.iter().filter(|other| run.function(other.function).function.file == *file) {
        if other.end_line < suspect.focus_line {
            trimmed.line = trimmed.line.max(other.end_line + 1);
        } else if other.line > suspect.focus_line {
            trimmed.end_line = trimmed.end_line.min(other.line - 1);
        } else {
            return None;
        }
    }
    Some(trimmed)
}

/// Returns each Rust module that contains a suspect, with its share of the scores. The largest share comes first.
pub fn shares_by_module<'a>(run: &'a Run, suspects: &[Suspect]) -> Vec<(&'a str, f64)> {
    let total = suspects.iter().map(|suspect| suspect.score).sum::<f64>().max(f64::MIN_POSITIVE);
    let mut shares = BTreeMap::<&str, f64>::new();
    for suspect in suspects {
        let module = &run.function(suspect.function).function.module;
        *shares.entry(module).or_default() += suspect.score / total;
    }
    shares.into_iter().sorted_by(|(_, a), (_, b)| b.total_cmp(a)).collect()
}
