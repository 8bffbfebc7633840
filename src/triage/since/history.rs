//! Says how a failing test did in the earlier run, and what it is known to do differently now.

use super::blind_spots::BlindSpot;
use super::change_site::ChangeSite;
use super::divergence::{Divergence, DivergenceKind};
use super::likeness::Likeness;
use super::locate::measured_flow;
use super::run_comparison::RunComparison;
use super::summary::{DivergenceSummary, TestHistory};
use super::test_comparison::stop_line;
use crate::model::{DecisionAnswer, Extent, Function, FunctionId, Outcome, TestId, Verdict};
use crate::triage::source_diff::ChangeKind;
use crate::wording::counted;
use itertools::Itertools;

const MAX_DIVERGENCES: usize = 10;

impl RunComparison<'_> {
    /// Returns `None` if there is only a diff, or if one of the runs did not record this test on its own.
    pub fn history(&self, id: TestId) -> Option<TestHistory> {
        let old_run = self.earlier.run()?;
        let test = self.run.test(id);
        let comparison = &self.tests[id.0];
        let may_be_in_old_group = comparison.earlier_verdict.is_none()
            && old_run.tests.iter().any(|old| old.is_group() && old.binary == test.binary);
        if test.is_group() || may_be_in_old_group {
            return None;
        }

        let name = &test.name;
        let earlier = &self.earlier.name;
        let mut explanation = match comparison.earlier_verdict {
            None => format!("`{name}` is not in {earlier}, so the fault may be an old one."),
            Some(Verdict::Ignored) => {
                format!("`{name}` was ignored in {earlier}, so the fault may be an old one.")
            }
            Some(Verdict::Passed) => format!("`{name}` passed in {earlier}{}", self.explain_regression(id)),
            Some(_) => format!("`{name}` failed in {earlier} too."),
        };
        if comparison.is_edited && comparison.earlier_verdict.is_some() {
            explanation.push_str(" The test itself has changed.");
        }
        let divergences = comparison.first_divergence().into_iter().chain(comparison.divergences());
        let summaries = divergences.filter_map(|divergence| self.summarize_divergence(divergence));
        let one_per_line = summaries.unique_by(|summary| (summary.function, summary.line));
        Some(TestHistory {
            earlier_verdict: comparison.earlier_verdict,
            explanation,
            divergences: one_per_line.take(MAX_DIVERGENCES).collect(),
        })
    }

    /// Returns the text that follows "`test` passed in the last good run".
    fn explain_regression(&self, test: TestId) -> String {
        let divergence =
            self.tests[test.0].first_divergence().and_then(|first| self.describe_divergence(first));
        match (divergence, self.shared_work.blind_spot(self.run.test(test))) {
            (Some(divergence), None) => divergence,
            (Some(divergence), Some(blind_spot)) => {
                format!("{divergence} {}", describe_blind_spot(blind_spot))
            }
            (None, Some(blind_spot)) => format!(". {}", describe_blind_spot(blind_spot)),
            (None, None) => format!(". {}", self.explain_failure_without_divergence(test)),
        }
    }

    fn describe_divergence(&self, divergence: &Divergence) -> Option<String> {
        let location = self.location(divergence.function, self.summarize_divergence(divergence)?.line);
        let [old_times, new_times] =
            [divergence.old_count, divergence.new_count].map(|count| counted(count, "time"));
        let Some(new) = self.new_outcome(divergence) else {
            return Some(if divergence.old_count == 0 {
                format!(". Now an iteration of the loop at {location} takes a new path.")
            } else {
                format!(
                    ", where it took one path through the loop at {location} {old_times}. Now it takes that path {new_times}."
                )
            });
        };

        let now = &new.text;
        let edit = self.whether_decision_changed(divergence.function, new);
        Some(match self.replaced_outcome(divergence) {
            Some(old) if matches!(old.answer, DecisionAnswer::True | DecisionAnswer::False) => {
                let now = if new.subject == old.subject { &format!("it is {}", new.label) } else { now };
                format!(", where `{}` ({location}) was {}. Now {now}, {edit}.", old.subject, old.label)
            }
            Some(old) => format!(", where at {location} {}. Now {now}, {edit}.", old.text),
            None if divergence.old_count == 0 => {
                format!(". Now it takes a new path at {location}, where {now}, {edit}.")
            }
            None => format!(
                ", where it took one path through {location} {old_times}. Now it takes that path {new_times}: {now}, {edit}."
            ),
        })
    }

    fn explain_failure_without_divergence(&self, test: TestId) -> String {
        let comparison = &self.tests[test.0];
        if !comparison.were_paths_compared {
            return "Its trace there is incomplete, so its paths cannot be compared.".to_owned();
        }
        let end = match stop_line(self.run.test(test)) {
            Some((function, line)) => format!("it stops at {}", self.location(function, line)),
            None => "it fails".to_owned(),
        };
        match comparison.least_likeness {
            Some((Likeness::NotFormattedBefore, function)) => format!(
                "Now it calls `{}`, but perhaps only to report its failure; the comparison cannot tell where it first differs.",
                self.run.function(function).function.name
            ),
            Some((Likeness::NotCalledBefore, function)) => {
                format!(
                    "Now it calls `{}`, which it did not call then.",
                    self.run.function(function).function.name
                )
            }
            Some((Likeness::Unknown, function)) => format!(
                "The comparison cannot tell whether it takes a new path in `{}`.",
                self.run.function(function).function.name
            ),
            _ if let Some(function) = self.changed_unmeasured_function() => format!(
                "The comparison cannot tell whether it takes a new path in `{}`, which has changed and is not measured.",
                function.name
            ),
            _ if !self.ran_a_change(test) => {
                format!(
                    "It takes no new path before {end}, and runs no changed statement of a measured function."
                )
            }
            Some((Likeness::OldPathsInUnknownOrder, _)) => format!(
                "It took each of its paths then too, but a run keeps only totals, so a decision may still go another way before {end}."
            ),
            Some((Likeness::SameDecisions, _)) | None => {
                format!("It takes no new path before {end}, so look for a wrong value.")
            }
        }
    }

    fn changed_unmeasured_function(&self) -> Option<&Function> {
        let functions = self.run.functions.iter().map(|observed| &observed.function);
        functions.filter(|function| function.flow.is_err()).find(|function| {
            let mut changes = self.diff.changes.iter().filter(|change| change.file == function.file);
            changes.any(|change| function.extent.contains(change.positions[0]))
        })
    }

    /// Returns a clause such as "and line 4 has changed".
    fn whether_decision_changed(&self, function: FunctionId, outcome: &Outcome) -> String {
        let Some(site) = self.site_of_decision(function, outcome.at) else {
            return format!("although line {} has not changed", outcome.at.start.line);
        };
        let change = self.change_at(site);
        let changed = self.describe_change(site);
        if change.kind == ChangeKind::Renamed {
            return format!("although only {changed}");
        }
        // A long condition is quoted without its middle, which may be the part that changed.
        let is_quoted_whole = !outcome.text.contains('…');
        match self.quote_versions(change) {
            (Some(old), Some(new)) if !is_quoted_whole && site.use_count.is_none() && old != new => {
                format!("and {changed} from {old} to {new}")
            }
            _ => format!("and {changed}"),
        }
    }

    /// Returns the weightiest change on the decision's lines, or else in a statement that reaches them. It may be in
    /// a closure.
    fn site_of_decision(&self, function: FunctionId, decision: Extent) -> Option<&ChangeSite> {
        let file = &self.run.function(function).function.file;
        let lines = decision.start.line..=decision.end.line;
        let mut candidates = Vec::new();
        for site in self.sites.iter().filter(|site| self.run.function(site.function).function.file == *file) {
            let change = self.change_at(site);
            let is_on_lines = site.lines.iter().any(|line| lines.contains(line));
            let statement = change.new.filter(|_| site.use_count.is_none());
            if is_on_lines || statement.is_some_and(|statement| statement.overlaps(decision)) {
                candidates.push(((change.kind != ChangeKind::Renamed, is_on_lines, change.kind), site));
            }
        }
        candidates.into_iter().max_by_key(|(weight, _)| *weight).map(|(_, site)| site)
    }

    fn new_outcome(&self, divergence: &Divergence) -> Option<&Outcome> {
        let DivergenceKind::OtherOutcome { new_edge, .. } = divergence.kind else { return None };
        measured_flow(self.run, divergence.function)?.edge(new_edge).outcome.as_deref()
    }

    /// Returns the earlier outcome of the same decision, if it is another one and one of the runs has only its own.
    fn replaced_outcome<'d>(&self, divergence: &Divergence<'d>) -> Option<&'d Outcome> {
        let DivergenceKind::OtherOutcome { old_outcome: Some(old), is_mixed: false, .. } = divergence.kind
        else {
            return None;
        };
        let new = self.new_outcome(divergence)?;
        let file = &self.run.function(divergence.function).function.file;
        let is_edited_decision = self.diff.changes.iter().any(|change| {
            change.file == file
                && change.old.is_some_and(|(_, statement)| statement.overlaps(old.at))
                && change.new.is_some_and(|statement| statement.overlaps(new.at))
        });
        if old.text != new.text && (old.subject == new.subject || is_edited_decision) {
            Some(old)
        } else {
            None
        }
    }

    pub(super) fn summarize_divergence(&self, divergence: &Divergence) -> Option<DivergenceSummary> {
        let function = divergence.function;
        if let Some(new) = self.new_outcome(divergence) {
            let before = self.replaced_outcome(divergence).map(|old| old.text.clone());
            return Some(DivergenceSummary {
                function,
                line: new.at.start.line,
                before,
                now: new.text.clone(),
            });
        }
        let flow = measured_flow(self.run, function)?;
        let nodes = divergence.execution.edges.iter().map(|edge| flow.edge(*edge).from);
        let code = nodes.flat_map(|node| &flow.nodes[node.index()].code);
        Some(DivergenceSummary {
            function,
            line: code.map(|extent| extent.start.line).min()?,
            before: Some(counted(divergence.old_count, "iteration")),
            now: format!("one path through the loop has {}", counted(divergence.new_count, "iteration")),
        })
    }
}

fn describe_blind_spot(blind_spot: BlindSpot) -> &'static str {
    match blind_spot {
        BlindSpot::IncompleteTrace => "Its trace is incomplete now, so differences may be missing here.",
        BlindSpot::SharedWork => {
            "Work that tests share, as on a pool or a server, cannot be compared; `--isolation test` gives each test its own."
        }
    }
}
