//! Sums up the changes since an earlier version, and gives the patch of each.

use super::change_weights::WeightedChange;
use super::run_comparison::RunComparison;
use super::summary::{ChangeSummary, ChangedFunction, ChangedLine, SourceExcerpt, StatementPatch};
use crate::model::{self, Extent, FunctionId, InputKind};
use crate::triage::source_diff::SourcesByFile;
use std::collections::BTreeMap;

/// The limit for each side of a patch.
const MAX_EXCERPT_LINES: u32 = 8;

impl RunComparison<'_> {
    pub fn summary(&self) -> ChangeSummary {
        let mut statements_by_function = BTreeMap::<FunctionId, Vec<ChangedLine>>::new();
        for site in &self.sites {
            let run_by_failure = site.hits.keys().any(|test| self.run.test(*test).verdict.is_failure());
            let statements = statements_by_function.entry(site.function).or_default();
            statements.push(ChangedLine {
                line: site.lines[0],
                run_by_failure,
                may_have_run: !site.untraced_runs.is_empty(),
                is_use: site.use_count.is_some(),
            });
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
    fn other_changed_inputs(&self) -> Vec<model::InputDifference> {
        let Some(old_run) = self.earlier.run() else { return Vec::new() };
        // A merged run records only some inputs, and a run of the first release records none. An input that only one
        // of the runs has is then no sign of a change.
        let are_complete = old_run.inputs.are_from_one_run() && self.run.inputs.are_from_one_run();
        let mut differences = old_run.inputs.differences(&self.run.inputs);
        differences.retain(|difference| {
            !matches!(difference.input.kind, InputKind::Unit | InputKind::Target)
                && !self.run.sources.contains_key(&difference.input.name)
                && (are_complete || difference.change == model::InputChange::Edited)
        });
        differences
    }

    pub fn patch(&self, weighted: &WeightedChange) -> StatementPatch {
        let change = self.change_at(weighted.site);
        let equal_lines = change.new.map_or(0, |new| change.positions[0].line.saturating_sub(new.start.line));
        StatementPatch {
            kind: change.kind,
            old: change
                .old
                .and_then(|(file, extent)| excerpt(self.earlier.sources(), file, extent, equal_lines)),
            new: change.new.and_then(|extent| excerpt(&self.run.sources, change.file, extent, equal_lines)),
        }
    }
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
