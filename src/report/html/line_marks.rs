//! Says of each line of a file whether it ran. The counts are those of the LCOV report, so the two always agree.

use super::required_code::RequiredCode;
use super::syntax;
use super::uncounted_code::{UncountedCode, UncountedReason};
use crate::coverage::FunctionCoverage;
use crate::model::{Extent, Position, SourceText, is_identifier_char};
use crate::report::formats::counts::{FileCounts, HitRatio};
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineState {
    Ran,
    /// The line ran, but a required outcome or a piece of required code on it did not.
    PartlyRan,
    NeverRan,
    /// The line never ran and full span does not need it, or it is test code or excluded.
    NotRequired,
    NotBuilt,
    Unmeasured,
}

impl LineState {
    pub const ALL: [LineState; 6] = [
        LineState::Ran,
        LineState::PartlyRan,
        LineState::NeverRan,
        LineState::NotRequired,
        LineState::NotBuilt,
        LineState::Unmeasured,
    ];

    pub fn css_class(self) -> &'static str {
        match self {
            LineState::Ran => "ran",
            LineState::PartlyRan => "partly-ran",
            LineState::NeverRan => "never-ran",
            LineState::NotRequired => "not-required",
            LineState::NotBuilt => "not-built",
            LineState::Unmeasured => "not-measured",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineMark {
    pub state: LineState,
    /// How often the line ran, or `None` if LCOV has no record of it.
    pub count: Option<u64>,
}

/// Whether tests are asked to run a piece of code that never ran.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UnrunCode {
    Required,
    NotRequired,
}

pub struct FileMarks {
    /// A line without code has no mark.
    pub lines: BTreeMap<u32, LineMark>,
    /// For each byte of the file, whether it is code that never ran.
    pub unrun_bytes: Vec<Option<UnrunCode>>,
    pub line_ratio: HitRatio,
    pub branch_ratio: HitRatio,
}

impl FileMarks {
    /// `functions` must all be in the file called `name`, whose text is `source`.
    pub fn new(
        name: &str,
        source: &SourceText,
        functions: &[&FunctionCoverage],
        uncounted: &[UncountedCode],
    ) -> FileMarks {
        let counts = FileCounts::new(name, source, functions);
        let untaken_branches = counts.branches().filter(|branch| branch.count == 0);
        let lines_with_untaken_branch: BTreeSet<u32> = untaken_branches.map(|branch| branch.line).collect();
        let mut unrun_bytes = find_unrun_bytes(source, functions, &counts);
        let mut lines = mark_uncounted_lines(source, uncounted);
        let code = syntax::blank_out_comments(source.as_str());

        for (&line, &count) in &counts.lines {
            let start = source.offset(Position { line, column: 1 });
            let text = &code[start..][..source.line(line).len()];
            // The line end is included, so that an empty line belongs to the code around it.
            let end = (start + text.len() + 1).min(unrun_bytes.len());
            let unrun = &mut unrun_bytes[start..end];
            if count > 0 {
                clear_punctuation(unrun, text);
            }
            let has_required_code = unrun.contains(&Some(UnrunCode::Required));
            let state = if count == 0 {
                let is_excused = !has_required_code && unrun.contains(&Some(UnrunCode::NotRequired));
                if is_excused { LineState::NotRequired } else { LineState::NeverRan }
            } else if has_required_code || lines_with_untaken_branch.contains(&line) {
                LineState::PartlyRan
            } else {
                LineState::Ran
            };
            lines.insert(line, LineMark { state, count: Some(count) });
        }
        FileMarks {
            lines,
            unrun_bytes,
            line_ratio: HitRatio::from_counts(counts.lines.values().copied()),
            branch_ratio: HitRatio::from_counts(counts.branches().map(|branch| branch.count)),
        }
    }

    pub fn lines_in_state(&self, state: LineState) -> usize {
        self.lines.values().filter(|mark| mark.state == state).count()
    }
}

/// Inner code is marked last, so its reason wins.
fn mark_uncounted_lines(source: &SourceText, uncounted: &[UncountedCode]) -> BTreeMap<u32, LineMark> {
    let mut lines = BTreeMap::new();
    for code in uncounted.iter().sorted_by_key(|code| (code.extent.start, Reverse(code.extent.end))) {
        let state = match code.reason {
            UncountedReason::TestCode | UncountedReason::Excluded => LineState::NotRequired,
            UncountedReason::NotBuilt => LineState::NotBuilt,
            UncountedReason::Unmeasured => LineState::Unmeasured,
        };
        let line_count = source.slice(code.extent).lines().count();
        for line in (code.extent.start.line..=code.extent.end.line).take(line_count) {
            let text = source.line(line).trim_start();
            if !text.is_empty() && !text.starts_with("//") {
                lines.insert(line, LineMark { state, count: None });
            }
        }
    }
    lines
}

/// Gives each byte the state of the innermost region around it. Functions that a macro makes of the same code share
/// their regions, and such a region ran if it ran in any of them.
fn find_unrun_bytes(
    source: &SourceText,
    functions: &[&FunctionCoverage],
    counts: &FileCounts,
) -> Vec<Option<UnrunCode>> {
    // The key puts outer regions before inner ones.
    let mut regions = BTreeMap::new();
    let measured = functions.iter().filter(|coverage| coverage.measurement.is_ok());
    for (coverage, function_counts) in measured.zip(&counts.functions) {
        let Some(required_code) = RequiredCode::new(coverage) else { continue };
        for &(region, count) in &function_counts.regions {
            let state =
                regions.entry((region.start, Reverse(region.end))).or_insert(Some(UnrunCode::NotRequired));
            if count > 0 {
                *state = None;
            } else if state.is_some() && required_code.contains(region.start) {
                *state = Some(UnrunCode::Required);
            }
        }
    }
    let mut bytes = vec![None; source.as_str().len()];
    for ((start, Reverse(end)), state) in regions {
        if let Some(region_bytes) = bytes.get_mut(source.byte_range(Extent { start, end })) {
            region_bytes.fill(state);
        }
    }
    bytes
}

/// Unmarks the pieces of a line that have no word and no `?`. To rustc, the closing brace of an `if` is the code of
/// its absent `else`, but a reader sees nothing there that could run.
fn clear_punctuation(unrun: &mut [Option<UnrunCode>], line: &str) {
    let mut start = 0;
    for piece in unrun.chunk_by_mut(|one, next| one == next) {
        let end = (start + piece.len()).min(line.len());
        let text = line.get(start..end).unwrap_or_default();
        if !text.contains(|character| is_identifier_char(character) || character == '?') {
            piece.fill(None);
        }
        start = end;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn braces_are_no_code_that_could_run_but_words_and_question_marks_are() {
        let unrun = Some(UnrunCode::Required);
        let mut marks = "x x xxx x".bytes().map(|byte| if byte == b'x' { unrun } else { None }).collect_vec();
        clear_punctuation(&mut marks, "} ? {a} {");
        assert_eq!(marks.iter().positions(Option::is_some).collect_vec(), [2, 4, 5, 6]);
    }
}
