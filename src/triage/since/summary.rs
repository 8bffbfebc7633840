//! The data that the reports show about a comparison with an earlier version.

use crate::model::{FunctionId, InputDifference, Verdict};
use crate::triage::source_diff::ChangeKind;

/// Everything that changed since the earlier version.
#[derive(Clone)]
pub struct ChangeSummary {
    /// What messages call the earlier version, such as "the last good run".
    pub earlier_name: String,
    /// The functions, sorted by file and position.
    pub functions: Vec<ChangedFunction>,
    /// The other inputs that differ between the two runs, such as a lock file, test data or the compiler.
    pub inputs: Vec<InputDifference>,
}

/// A function that changed, or that uses a changed constant, type or macro.
#[derive(Clone)]
pub struct ChangedFunction {
    pub function: FunctionId,
    pub statements: Vec<ChangedLine>,
}

/// The first line on which a changed statement differs.
#[derive(Clone)]
pub struct ChangedLine {
    pub line: u32,
    /// Whether a failing test ran the statement.
    pub run_by_failure: bool,
    /// Whether the statement may have run for a failing test whose trace does not show it.
    pub may_have_run: bool,
    /// Whether the statement only uses a changed constant, type or macro.
    pub is_use: bool,
}

/// How a failing test did in the earlier run, and what it does differently now.
#[derive(Clone)]
pub struct TestHistory {
    /// This is `None` if the earlier run does not have the test.
    pub earlier_verdict: Option<Verdict>,
    /// A few sentences about the earlier verdict and the first divergence.
    pub explanation: String,
    /// Where the test's paths differ: the place that is likely to be first, and then the others.
    pub divergences: Vec<DivergenceSummary>,
}

/// A place where a test's path differs from its earlier path, in words.
#[derive(Clone)]
pub struct DivergenceSummary {
    pub function: FunctionId,
    pub line: u32,
    /// This is `None` unless the earlier paths are known to have had another outcome there.
    pub before: Option<String>,
    pub now: String,
}

/// The old and the new lines of a changed statement.
#[derive(Clone)]
pub struct StatementPatch {
    pub kind: ChangeKind,
    pub old: Option<SourceExcerpt>,
    pub new: Option<SourceExcerpt>,
}

#[derive(Clone, PartialEq, serde::Serialize)]
pub struct SourceExcerpt {
    pub file: String,
    /// The number of the first line.
    pub line: u32,
    pub lines: Vec<String>,
}

impl StatementPatch {
    /// Returns the rows of a diff: `-` or `+`, the line number and the text. The common indentation is removed.
    pub fn rows(&self) -> Vec<(char, u32, &str)> {
        let mut rows = Vec::new();
        for (sign, excerpt) in [('-', &self.old), ('+', &self.new)] {
            let Some(excerpt) = excerpt else { continue };
            for (offset, text) in (0..).zip(&excerpt.lines) {
                rows.push((sign, excerpt.line.saturating_add(offset), text.as_str()));
            }
        }
        let indents =
            rows.iter().filter_map(|(.., text)| text.find(|letter| letter != ' ' && letter != '\t'));
        let common_indent = indents.min().unwrap_or(0);
        for (.., text) in &mut rows {
            *text = text.get(common_indent..).unwrap_or_default();
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn excerpt(line: u32, lines: &[&str]) -> Option<SourceExcerpt> {
        let lines = lines.iter().map(ToString::to_string).collect();
        Some(SourceExcerpt { file: "lib.rs".to_owned(), line, lines })
    }

    #[test]
    fn rows_are_numbered_and_lose_only_their_common_indentation() {
        let old = excerpt(3, &["    f(a);"]);
        let new = excerpt(7, &["    f(", "", "        b);"]);
        let patch = StatementPatch { kind: ChangeKind::Altered, old, new };
        assert_eq!(patch.rows(), [('-', 3, "f(a);"), ('+', 7, "f("), ('+', 8, ""), ('+', 9, "    b);")]);
    }
}
