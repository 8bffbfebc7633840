//! Puts a comparison with an earlier version into words, and into the types that the reports show.

use super::change_site::ChangeSite;
use super::change_weights::WeightedChange;
use super::divergence::{Divergence, DivergenceKind};
use super::locate::measured_flow;
use super::run_comparison::Hindsight;
use super::summary::{
    ChangeSummary, ChangedFunction, ChangedLine, DivergenceSummary, History, Patch, SourceExcerpt,
};
use super::test_comparison::{ChangeRole, stop_line};
use crate::model::{self, Answer, Extent, FunctionId, InputKind, Outcome, TestId, Verdict};
use crate::triage::source_diff::{ChangeKind, SourcesByFile};
use crate::wording::counted;
use itertools::Itertools;
use std::collections::BTreeMap;

const MAX_DIVERGENCES: usize = 10;
/// The limit for each side of a patch.
const MAX_EXCERPT_LINES: u32 = 8;

impl Hindsight<'_> {
    pub fn summary(&self) -> ChangeSummary {
        let mut statements_by_function = BTreeMap::<FunctionId, Vec<ChangedLine>>::new();
        for site in &self.sites {
            let run_by_failure = site.hits.keys().any(|test| self.run.test(*test).verdict.is_failure());
            let statements = statements_by_function.entry(site.function).or_default();
            statements.push(ChangedLine { line: site.lines[0], run_by_failure });
        }
        let functions = statements_by_function
            .into_iter()
            .map(|(function, statements)| ChangedFunction { function, statements });
        ChangeSummary {
            earlier_name: self.earlier.name.clone(),
            functions: functions.collect(),
            inputs: self.other_changed_inputs(),
        }
    }

    /// Returns the inputs that differ, apart from the measured sources.
    fn other_changed_inputs(&self) -> Vec<model::Difference> {
        let Some(old_run) = self.earlier.run() else { return Vec::new() };
        // A merged run records only some inputs, and a run of the first release records none. An input that only one
        // of the runs has is then no sign of a change.
        let are_complete = old_run.inputs.are_whole() && self.run.inputs.are_whole();
        let mut differences = old_run.inputs.differences(&self.run.inputs);
        differences.retain(|difference| {
            !matches!(difference.input.kind, InputKind::Unit | InputKind::Target)
                && !self.run.sources.contains_key(&difference.input.name)
                && (are_complete || difference.change == model::Change::Edited)
        });
        differences
    }

    /// Returns `None` if there is only a diff, or if one of the runs did not record this test on its own.
    pub fn history(&self, id: TestId) -> Option<History> {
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
            Some(Verdict::Passed) => self.explain_regression(id),
            Some(_) => format!("`{name}` failed in {earlier} too."),
        };
        if comparison.is_edited && comparison.earlier_verdict.is_some() {
            explanation.push_str(" The test itself has changed.");
        }
        let divergences = comparison.first_divergence().into_iter().chain(comparison.divergences());
        let summaries = divergences.filter_map(|divergence| self.summarize_divergence(divergence));
        let one_per_line = summaries.unique_by(|summary| (summary.function, summary.line));
        Some(History {
            earlier_verdict: comparison.earlier_verdict,
            story: explanation,
            departures: one_per_line.take(MAX_DIVERGENCES).collect(),
        })
    }

    /// Says that the test passed before, and where it first does something else now.
    fn explain_regression(&self, test: TestId) -> String {
        let passed = format!("`{}` passed in {}", self.run.test(test).name, self.earlier.name);
        let first = self.tests[test.0].first_divergence();
        let summary = first.and_then(|first| self.summarize_divergence(first));
        let Some((first, summary)) = first.zip(summary) else {
            return format!("{passed}. {}", self.explain_failure_on_old_paths(test));
        };
        let location = self.location(first.function, summary.line);
        let (new_edge, old_outcome) = match first.kind {
            DivergenceKind::OtherIterationCount { old_count: 0, .. } => {
                return format!(
                    "{passed}. It first differs in the loop at {location}, where an iteration takes a new path."
                );
            }
            DivergenceKind::OtherIterationCount { old_count, new_count } => {
                return format!(
                    "{passed}, where it took one path through the loop at {location} {}. Now it takes that path {}.",
                    counted(old_count, "time"),
                    counted(new_count, "time")
                );
            }
            DivergenceKind::OtherOutcome { new_edge, old_outcome } => (new_edge, old_outcome),
        };

        let now = &summary.now;
        let edit = self.whether_line_changed(first.function, summary.line);
        match old_outcome {
            Some(old) if matches!(old.answer, Answer::True | Answer::False) => {
                let flow = measured_flow(self.run, first.function);
                let now = match flow.and_then(|flow| flow.edge(new_edge).outcome.as_deref()) {
                    Some(new) if is_opposite_outcome(old, new) => format!("it is {}", new.label),
                    _ => summary.now,
                };
                format!(
                    "{passed}, where `{}` ({location}) was {}. Now {now}, {edit}.",
                    old.subject, old.label
                )
            }
            Some(old) if old.answer == Answer::NextItem => {
                format!("{passed}, where the loop at {location} had another item. Now {now}, {edit}.")
            }
            Some(old) => format!("{passed}, where at {location} {}. Now {now}, {edit}.", old.text),
            None => format!("{passed}. It first takes a new path at {location}, where {now}, {edit}."),
        }
    }

    fn explain_failure_on_old_paths(&self, test: TestId) -> String {
        let end = match stop_line(self.run.test(test)) {
            Some((function, line)) => format!("it stops at {}", self.location(function, line)),
            None => "it fails".to_owned(),
        };
        if self.ran_a_change(test) {
            format!("It takes no new path before {end}, so look for a wrong value.")
        } else {
            format!("It takes no new path before {end}, and runs no changed function.")
        }
    }

    /// Returns a clause such as "and line 4 has changed". A mere rename does not count as a change.
    fn whether_line_changed(&self, function: FunctionId, line: u32) -> String {
        let sites = self.sites.iter().filter(|site| site.function == function && site.lines.contains(&line));
        match sites.max_by_key(|site| self.change_at(site).kind) {
            Some(site) if self.change_at(site).kind != ChangeKind::Renamed => {
                format!("and {}", self.describe_change(site))
            }
            _ => format!("although line {line} has not changed"),
        }
    }

    fn location(&self, function: FunctionId, line: u32) -> String {
        format!("{}:{line}", self.run.function(function).function.file)
    }

    fn summarize_divergence(&self, divergence: &Divergence) -> Option<DivergenceSummary> {
        let function = divergence.function;
        let flow = measured_flow(self.run, function)?;
        match divergence.kind {
            DivergenceKind::OtherOutcome { new_edge, old_outcome } => {
                let new_outcome = flow.edge(new_edge).outcome.as_deref()?;
                Some(DivergenceSummary {
                    function,
                    line: new_outcome.at.start.line,
                    before: old_outcome.map(|old| old.text.clone()),
                    now: new_outcome.text.clone(),
                })
            }
            DivergenceKind::OtherIterationCount { old_count, new_count } => {
                let nodes = divergence.execution.edges.iter().map(|edge| flow.edge(*edge).from);
                let code = nodes.flat_map(|node| &flow.nodes[node.index()].code);
                Some(DivergenceSummary {
                    function,
                    line: code.map(|extent| extent.start.line).min()?,
                    before: Some(counted(old_count, "iteration")),
                    now: counted(new_count, "iteration"),
                })
            }
        }
    }

    /// Says why a change is suspect, going by the test in which it has the most suspicious role.
    pub fn evidence(&self, change: &WeightedChange) -> String {
        let changed = self.describe_change(change.site);
        let roles = change.tests.iter().filter_map(|&test| {
            let role = self.tests[test.0].role_of(self.run, test, change.site)?;
            Some((role, test))
        });
        let Some((mut role, test)) = roles.min() else { return changed };

        let mut at_divergence = String::new();
        let first = self.tests[test.0].first_divergence();
        if let Some(first) = first.and_then(|first| self.summarize_divergence(first)) {
            if first.function == change.function() {
                at_divergence = format!(" at line {}", first.line);
            } else {
                at_divergence = format!(" at {}", self.location(first.function, first.line));
                if role == ChangeRole::EarlierInSameCall {
                    role = ChangeRole::DuringCall;
                }
            }
        }
        let name = &self.run.test(test).name;
        match role {
            ChangeRole::AtDivergence => {
                format!("{changed}, and this is where `{name}` first leaves its earlier path")
            }
            ChangeRole::AtStop => format!("{changed}, and `{name}` stops on that line"),
            ChangeRole::EarlierInSameCall | ChangeRole::BeforeCall => {
                format!(
                    "{changed}, and `{name}` runs that line before leaving its earlier path{at_divergence}"
                )
            }
            ChangeRole::DuringCall => format!(
                "{changed}, and `{name}` runs that line during the call that leaves its earlier path{at_divergence}"
            ),
            ChangeRole::Ran if change.tests.len() > 1 => {
                format!("{changed}, and {} failing tests run that line", change.tests.len())
            }
            ChangeRole::Ran => format!("{changed}, and `{name}` runs that line"),
            ChangeRole::AfterDivergence => {
                format!(
                    "{changed}, but `{name}` runs that line only after leaving its earlier path{at_divergence}"
                )
            }
            ChangeRole::Unchanged => {
                format!("{changed}, but in `{name}` the condition has the same outcomes as before")
            }
        }
    }

    fn describe_change(&self, site: &ChangeSite) -> String {
        let change = self.change_at(site);
        let line = site.lines[0];
        if site.use_count.is_some() {
            return format!("line {line} uses `{}`, which has changed", change.item.name);
        }
        match change.kind {
            ChangeKind::Renamed => format!("a name in line {line} has changed"),
            ChangeKind::Rearranged => format!("line {line} was rearranged"),
            ChangeKind::Moved => format!("line {line} has moved"),
            ChangeKind::Added => format!("line {line} is new"),
            ChangeKind::Removed => format!("a statement after line {line} was removed"),
            ChangeKind::Rewritten | ChangeKind::Altered => format!("line {line} has changed"),
        }
    }

    pub fn patch(&self, weighted: &WeightedChange) -> Patch {
        let change = self.change_at(weighted.site);
        let equal_lines = change.new.map_or(0, |new| change.positions[0].line.saturating_sub(new.start.line));
        Patch {
            kind: change.kind,
            old: change
                .old
                .and_then(|(file, extent)| excerpt(self.earlier.sources(), file, extent, equal_lines)),
            new: change.new.and_then(|extent| excerpt(&self.run.sources, change.file, extent, equal_lines)),
        }
    }
}

fn is_opposite_outcome(old: &Outcome, new: &Outcome) -> bool {
    new.subject == old.subject && new.label != old.label
}

/// Returns the lines of a statement. If it is too long, as a table may be, up to `equal_lines` are skipped at its
/// start, so that the part that differs is shown.
fn excerpt(
    sources: &SourcesByFile,
    file: &str,
    statement: Extent,
    equal_lines: u32,
) -> Option<SourceExcerpt> {
    let source = sources.get(file)?;
    let Extent { start, end } = statement;
    let latest_start = end.line.saturating_sub(MAX_EXCERPT_LINES - 1);
    let first_line = (start.line + equal_lines).min(latest_start).max(start.line);
    let numbers = (first_line..=end.line).take(MAX_EXCERPT_LINES as usize);
    let lines = numbers.map(|line| source.line(line).trim_end().to_owned()).collect();
    Some(SourceExcerpt { file: file.to_owned(), line: first_line, lines })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Position;

    /// Returns the first line number and the length of the excerpt of a statement that begins on line 1.
    fn shown(statement_lines: u32, equal_lines: u32) -> (u32, usize) {
        let sources = SourcesByFile::from([("lib.rs".to_owned(), "x,\n".repeat(40).into())]);
        let [start, end] = [1, statement_lines].map(|line| Position { line, column: 1 });
        let excerpt = excerpt(&sources, "lib.rs", Extent { start, end }, equal_lines).unwrap();
        (excerpt.line, excerpt.lines.len())
    }

    #[test]
    fn a_short_statement_is_shown_whole() {
        assert_eq!(shown(5, 3), (1, 5));
    }

    #[test]
    fn a_long_statement_is_shown_from_its_difference_or_up_to_its_end() {
        assert_eq!(shown(30, 10), (11, 8));
        assert_eq!(shown(30, 28), (23, 8));
    }
}
