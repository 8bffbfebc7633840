//! Describes what changed since an earlier version, and how a test's paths differ from its earlier paths.

use crate::model::Run;
use crate::triage::{ChangeSummary, DivergenceSummary, StatementPatch, TestHistory};
use crate::wording::{counted, list_at_most};
use anstyle::AnsiColor;
use itertools::Itertools;
use std::io::{self, Write};

const MAX_LISTED_INPUTS: usize = 3;

pub fn describe_changes(summary: &ChangeSummary) -> String {
    let statements = summary.functions.iter().flat_map(|function| &function.statements).collect_vec();
    let mut text = format!("Since {}, ", summary.earlier_name);
    if statements.is_empty() {
        text += "no measured function has changed.";
    } else {
        let run_by_failures = statements.iter().filter(|statement| statement.run_by_failure).count();
        let in_doubt = statements.iter().filter(|each| each.may_have_run && !each.run_by_failure).count();
        let which = match (run_by_failures, statements.len()) {
            (0, 1) if in_doubt > 0 => {
                "may run that statement, although their traces do not show it".to_owned()
            }
            (count, _) if in_doubt > 0 => {
                format!("are seen to run {count} of those statements, and may run {in_doubt} more")
            }
            (0, 1) => "do not run that statement".to_owned(),
            (1, 1) => "run that statement".to_owned(),
            (0, _) => "run none of those statements".to_owned(),
            (count, _) => format!("run {count} of those statements"),
        };
        let count = counted(statements.len(), "statement");
        // A statement that uses a changed constant has not changed itself.
        let has_uses = statements.iter().any(|statement| statement.is_use);
        let changed =
            if has_uses { format!("the changes affect {count}") } else { format!("{count} changed") };
        let functions = counted(summary.functions.len(), "function");
        text += &format!("{changed} in {functions}, and the failing tests {which}.");
    }
    if !summary.inputs.is_empty() {
        text += &format!(" Also, {}.", list_at_most(&summary.inputs, MAX_LISTED_INPUTS, ", "));
    }
    text
}

pub fn describe_divergence(run: &Run, divergence: &DivergenceSummary) -> String {
    let DivergenceSummary { function, line, before, now } = divergence;
    let file = &run.function(*function).function.file;
    match before {
        Some(before) => format!("{file}:{line}: {now} (before: {before})"),
        None => format!("{file}:{line}: {now}"),
    }
}

pub(super) fn write_history(
    run: &Run,
    history: &TestHistory,
    max_divergences: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "{}", printable(&history.explanation))?;
    // The explanation above already describes the first divergence.
    for divergence in history.divergences.iter().take(max_divergences).skip(1) {
        writeln!(out, "  also at {}", printable(&describe_divergence(run, divergence)))?;
    }
    Ok(())
}

/// Returns the coloured lines of a patch. If the patch is not in the suspect's file, the first line names its file.
pub(super) fn patch_lines(patch: &StatementPatch, suspect_file: &str) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(excerpt) = patch.new.as_ref().or(patch.old.as_ref())
        && excerpt.file != suspect_file
    {
        lines.push(format!("   ::: {}", printable(&excerpt.file)));
    }
    for (sign, line, text) in patch.rows() {
        let style = if sign == '-' { AnsiColor::Red } else { AnsiColor::Green }.on_default();
        lines.push(format!("{line:>6} {style}{sign} {}{style:#}", printable(text)));
    }
    lines
}

/// Replaces control characters, so that source text cannot send commands to the terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace('\t', "    ").replace(char::is_control, "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::FunctionId;
    use crate::triage::{ChangedFunction, ChangedLine};

    /// Describes one changed function, given for each of its statements whether a failing test ran it.
    fn described(statements: &[bool]) -> String {
        described_with_doubt(statements, false)
    }

    fn described_with_doubt(statements: &[bool], may_have_run: bool) -> String {
        let statements = statements.iter().map(|&run_by_failure| ChangedLine {
            line: 1,
            run_by_failure,
            may_have_run,
            is_use: false,
        });
        let functions = vec![ChangedFunction { function: FunctionId(0), statements: statements.collect() }];
        describe_changes(&ChangeSummary { earlier_name: "main".to_owned(), functions, inputs: Vec::new() })
    }

    #[test]
    fn the_summary_says_how_many_changed_statements_the_failing_tests_run() {
        assert_eq!(
            described(&[true, false, true]),
            "Since main, 3 statements changed in 1 function, and the failing tests run 2 of those statements."
        );
        assert!(described(&[false, false]).ends_with("tests run none of those statements."));
        assert!(described(&[true]).ends_with("tests run that statement."));
        assert!(described(&[false]).ends_with("tests do not run that statement."));
        assert_eq!(described(&[]), "Since main, no measured function has changed.");
    }

    #[test]
    fn the_summary_does_not_deny_what_a_trace_may_lack() {
        assert!(described_with_doubt(&[false], true).contains("may run that statement, although"));
        assert!(
            described_with_doubt(&[true, false], true)
                .ends_with("run 1 of those statements, and may run 1 more.")
        );
    }

    #[test]
    fn control_characters_are_replaced() {
        assert_eq!(printable("\ta\x1b[2J"), "    a\u{fffd}[2J");
    }
}
