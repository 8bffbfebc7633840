//! Writes the sentences that say why some lines are suspect.

use super::clue::{ClueKind, FaultClue};
use super::failure_group::FailureGroup;
use super::function_lines::FunctionLines;
use super::passing_executions::{PassingExecutions, PathNovelty};
use super::stop_clues::fatal_stop;
use crate::model::{ExecutionKind, Run, StopCause, TestId, TestRecord, Verdict};
use crate::paths::EdgeId;
use crate::wording::counted;
use itertools::Itertools;
use std::ops::RangeInclusive;

pub struct SuspectEvidence<'a> {
    pub run: &'a Run,
    pub group: &'a FailureGroup,
    /// The clues on the suspect's lines, with the heaviest first.
    pub clues: &'a [&'a FaultClue],
    pub lines: RangeInclusive<u32>,
}

impl SuspectEvidence<'_> {
    pub fn sentences(&self) -> Vec<String> {
        let stop = self.clues.iter().find_map(|clue| self.describe_stop(clue));
        let has_stop = stop.is_some();
        let mut sentences = Vec::from_iter(stop);
        let Some(clue) = self.best_coverage_clue() else { return sentences };
        sentences.push(self.describe_coverage(clue));
        if let Some(new_path) = self.describe_new_path(clue) {
            sentences.extend(new_path);
        }
        let last_run_by = clue.last_run_by.iter().copied().filter(|test| self.group.contains(*test));
        let last_run_by = last_run_by.collect_vec();
        if !has_stop && !last_run_by.is_empty() {
            let tests = self.name_tests(&last_run_by);
            sentences.push(format!("this call was the last measured code to finish in {tests}"));
        }
        sentences
    }

    /// Returns the heaviest clue about code that the tests ran. The outcome of a decision tells the reader more than
    /// the code that it leads to, so an outcome is preferred if its numbers of tests are as good.
    fn best_coverage_clue(&self) -> Option<&FaultClue> {
        let heaviest = self.clues.iter().copied().find(|clue| {
            matches!(clue.kind, ClueKind::RanNode(_) | ClueKind::TookEdge(_) | ClueKind::ReachedMatch(_))
        })?;
        let outcome = self.clues.iter().copied().find(|clue| {
            matches!(clue.kind, ClueKind::TookEdge(_))
                && clue.passed_count <= heaviest.passed_count
                && self.failed_tests(clue).len() >= self.failed_tests(heaviest).len()
        });
        Some(outcome.unwrap_or(heaviest))
    }

    fn name_tests(&self, tests: &[TestId]) -> String {
        match tests {
            [test] => format!("`{}`", self.run.test(*test).name),
            _ => format!("{} failing tests", tests.len()),
        }
    }

    /// Returns `None` if the clue is not about a place where tests stopped.
    fn describe_stop(&self, clue: &FaultClue) -> Option<String> {
        let failed_tests = self.failed_tests(clue);
        let first_test = self.run.test(*failed_tests.first()?);
        let tests = self.name_tests(&failed_tests);
        let line = self.first_line(clue);
        Some(match clue.kind {
            ClueKind::RanNode(_) | ClueKind::TookEdge(_) | ClueKind::ReachedMatch(_) | ClueKind::Trial(_) => {
                return None;
            }
            ClueKind::StoppedHere => {
                format!("stopped here: {tests} {} at line {line}", stop_verb(first_test)?)
            }
            ClueKind::StoppedInCallee => format!("{tests} stopped inside the call at line {line}"),
            ClueKind::UntracedChange => return None,
            ClueKind::EndlessLoop(_) => format!("this loop was still running when {tests} timed out"),
            ClueKind::EndlessRecursion => {
                format!("the recursion at line {line} overflowed the stack of {tests}")
            }
        })
    }

    /// Says how many failing and passing tests ran the clue's code.
    fn describe_coverage(&self, clue: &FaultClue) -> String {
        let failed = self.failed_tests(clue).len();
        let group_size = self.group.tests.len();
        let failing = match (failed, group_size) {
            (1, 1) => "the failing test".to_owned(),
            (2, 2) => "both failing tests".to_owned(),
            _ if failed == group_size => format!("all {group_size} failing tests"),
            _ => format!("{failed} of {group_size} failing tests"),
        };
        let passing = counted(clue.passed_count, "passing test");
        let outcome = match clue.kind {
            ClueKind::ReachedMatch(_) => return format!("{failing} and {passing} reach this `match`"),
            ClueKind::TookEdge(edge) => self.describe_outcome(clue, edge),
            _ => None,
        };
        let line = self.first_line(clue);
        match (outcome, clue.passed_count) {
            (Some(outcome), 0) => {
                format!("only failing tests take this arm ({failed} of {group_size}): {outcome}")
            }
            (Some(outcome), _) => format!("{failing} and {passing} take this arm: {outcome}"),
            (None, 0) => {
                format!("only failing tests reach line {line} ({failed} of {group_size})")
            }
            (None, _) => format!("{failing} and {passing} reach line {line}"),
        }
    }

    /// Describes the most unusual failing execution through the clue's code, and where it differs from a passing one.
    /// Returns `None` if passing tests ran all those executions too.
    fn describe_new_path(&self, clue: &FaultClue) -> Option<[String; 2]> {
        let observed = self.run.function(clue.function);
        let flow = FunctionLines::new(self.run, clue.function)?.flow;
        let passing = PassingExecutions::new(self.run, observed, flow);
        let mut candidates = Vec::new();
        for execution in &observed.executions {
            let runs_clue = execution.edges.iter().any(|&edge| {
                clue.kind == ClueKind::TookEdge(edge) || clue.kind == ClueKind::RanNode(flow.edge(edge).from)
            });
            if !runs_clue {
                continue;
            }
            let failed = execution.hits.iter().filter(|hit| self.group.contains(hit.test)).count();
            if failed > 0 {
                candidates.push((passing.novelty(execution), failed, execution));
            }
        }
        let (novelty, _, execution) =
            candidates.into_iter().max_by_key(|(novelty, failed, _)| (*novelty, *failed))?;

        let noun = if execution.kind == ExecutionKind::Iteration { "iteration" } else { "call" };
        let new_path = match novelty {
            PathNovelty::Familiar => return None,
            PathNovelty::NewPath => {
                format!("a failing {noun} takes a combination of branches here that no passing {noun} takes")
            }
            PathNovelty::OutsideSpan => {
                format!("a failing {noun} takes a path here that is outside the span of the passing {noun}s")
            }
        };
        let (test, edge) = passing.compare_with_nearest(execution)?;
        let name = &self.run.test(test).name;
        let outcome = self.describe_outcome(clue, edge)?;
        Some([new_path, format!("that {noun} leaves the path of passing test `{name}` where {outcome}")])
    }

    fn describe_outcome(&self, clue: &FaultClue, edge: EdgeId) -> Option<String> {
        let outcome = FunctionLines::new(self.run, clue.function)?.flow.edge(edge).outcome.as_deref()?;
        Some(format!("{} (line {})", outcome.text, outcome.at.start.line))
    }

    /// Returns the clue's failed tests that belong to the group.
    fn failed_tests(&self, clue: &FaultClue) -> Vec<TestId> {
        clue.failed_tests().filter(|test| self.group.contains(*test)).collect()
    }

    /// Returns the clue's first line within the suspect, or else its very first line.
    fn first_line(&self, clue: &FaultClue) -> u32 {
        clue.lines.iter().copied().find(|line| self.lines.contains(line)).unwrap_or(clue.lines[0])
    }
}

/// Says how the test stopped, as in "panicked" or "got SIGSEGV".
fn stop_verb(test: &TestRecord) -> Option<String> {
    let stop = fatal_stop(test)?;
    if test.verdict == Verdict::TimedOut {
        return Some("timed out".to_owned());
    }
    Some(match stop.cause {
        StopCause::Panic => "panicked".to_owned(),
        StopCause::Exit => "exited".to_owned(),
        StopCause::Signal(number) => match signal_hook::low_level::signal_name(number) {
            Some(name) => format!("got {name}"),
            None => format!("got signal {number}"),
        },
    })
}
