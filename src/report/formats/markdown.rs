//! Writes Markdown of bounded size, for a job summary or a comment on a pull request.

use super::escape::printable;
use super::findings::{self, FindingKind, FindingLocation, SourceFinding};
use super::markdown_escape::{code_span, prose};
use crate::coverage::{CoverageTotals, FunctionCoverage};
use crate::explanation::describe_gap_reason;
use crate::model::{Run, Verdict};
use crate::report::Report;
use crate::report::terminal::{describe_diff, describe_mutant_totals};
use crate::report::triage::since;
use crate::triage::{StatementPatch, Triage};
use crate::wording::{describe_filtered_tests, describe_kept_tests};
use itertools::Itertools;

use std::io::{self, Write};

/// Ten sections of this size fit in the 65,536 characters that GitHub allows in a comment.
const MAX_SECTION_BYTES: usize = 6300;
const MAX_SUSPECTS: usize = 10;

const NO_TABLE: &str = "";
const PACKAGE_TABLE: &str = "| package | spanned | of | share |\n|---|--:|--:|--:|\n";
const FUNCTION_TABLE: &str = "| function | place | spanned | of |\n|---|---|--:|--:|\n";

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let findings = findings::all(report).filter(|finding| !finding.is_outside_diff).collect_vec();
    write_heading(report, out)?;
    write_section(out, "Missed gates", NO_TABLE, finding_items(&findings, FindingKind::MissedGate))?;
    write_section(out, "New gaps that the baseline allows", NO_TABLE, new_gap_items(report))?;
    write_section(out, "Failed tests", NO_TABLE, failed_test_items(report.run))?;
    write_section(out, "What changed", NO_TABLE, change_paragraphs(&report.triage))?;
    write_section(
        out,
        "Suspects",
        NO_TABLE,
        finding_items(&findings, FindingKind::Suspect).take(MAX_SUSPECTS),
    )?;
    write_section(out, "Missed mutants", NO_TABLE, finding_items(&findings, FindingKind::MissedMutant))?;
    if report.judgement.diff.is_none() {
        write_section(out, "Packages", PACKAGE_TABLE, package_rows(report))?;
        write_section(out, "Functions with gaps", FUNCTION_TABLE, function_rows(report))?;
    }
    write_section(out, "Missing paths", NO_TABLE, finding_items(&findings, FindingKind::MissingPath))?;
    write_section(out, "Unmeasured functions", NO_TABLE, finding_items(&findings, FindingKind::Unmeasured))
}

fn write_heading(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let totals = report.totals();
    let at_least = if report.is_lower_bound() { "at least " } else { "" };
    writeln!(
        out,
        "## Base paths: {at_least}{} of {} ({})\n",
        totals.rank,
        totals.target(),
        totals.percent_text()
    )?;
    let CoverageTotals { full, functions, unmeasured, waived, proved, .. } = totals;
    writeln!(out, "- Functions at full span: {full} of {functions}; unmeasured: {unmeasured}")?;
    writeln!(out, "- Waived paths: {}; proved impossible: {proved}", waived - proved)?;
    if let Some(mutants) = &report.mutants {
        writeln!(out, "- Mutants: {}", describe_mutant_totals(mutants))?;
    }
    let tests = report.run.tests.iter().filter(|test| !test.is_group()).collect_vec();
    if !tests.is_empty() {
        let passed = tests.iter().filter(|test| test.verdict == Verdict::Passed).count();
        let failed = tests.iter().filter(|test| test.verdict.is_failure()).count();
        let flaky = tests.iter().filter(|test| test.flaky).count();
        let ignored = tests.len() - passed - failed;
        writeln!(out, "- Tests: {passed} passed ({flaky} flaky), {failed} failed, {ignored} ignored")?;
        if let Some(kept) = describe_kept_tests(report.run) {
            writeln!(out, "  - {kept}")?;
        }
    }
    if let Some(filtered) = describe_filtered_tests(&report.run.filtered_out) {
        writeln!(out, "- Not run: {filtered}")?;
    }
    if let Some(diff) = describe_diff(report) {
        writeln!(out, "- Diff: {diff}")?;
    }
    match (&report.judgement.gates[..], &report.judgement.misses[..]) {
        ([], []) => Ok(()),
        (_, []) => writeln!(out, "- Gates: **passed**"),
        _ => writeln!(out, "- Gates: **missed**"),
    }
}

/// Writes a section with as many entries as fit. Writes nothing if there are no entries.
fn write_section(
    out: &mut dyn Write,
    title: &str,
    table_header: &str,
    entries: impl IntoIterator<Item = String>,
) -> io::Result<()> {
    let mut entries = entries.into_iter().peekable();
    if entries.peek().is_none() {
        return Ok(());
    }
    write!(out, "\n### {title}\n\n{table_header}")?;
    let mut bytes_left = MAX_SECTION_BYTES;
    while let Some(entry) = entries.next_if(|entry| entry.len() < bytes_left) {
        bytes_left -= entry.len() + 1;
        writeln!(out, "{entry}")?;
    }
    match entries.count() {
        0 => Ok(()),
        left_out => writeln!(out, "\n{left_out} more: see `cargo pathcov report`."),
    }
}

fn finding_items(findings: &[SourceFinding], kind: FindingKind) -> impl Iterator<Item = String> {
    findings.iter().filter(move |finding| finding.kind == kind).map(finding_item)
}

fn finding_item(finding: &SourceFinding) -> String {
    let line = match finding.location {
        FindingLocation::Lines(line, _) => line,
        FindingLocation::Text(extent) => extent.start.line,
    };
    format!("- {}: {}", file_and_line(finding.file, line), finding.message.lines().map(prose).join("<br>"))
}

fn new_gap_items(report: &Report) -> Vec<String> {
    let mut items = Vec::new();
    for traded in &report.judgement.new_gaps {
        let location = file_and_line(&traded.location.file, traded.location.line);
        for (measurement, gap) in report.gaps_at_fault(traded) {
            items.push(format!(
                "- {location}: path {}: {}",
                gap.id,
                prose(&describe_gap_reason(&measurement.flow, gap))
            ));
        }
    }
    items
}

fn failed_test_items(run: &Run) -> impl Iterator<Item = String> {
    let failed = run.tests.iter().filter(|test| test.verdict.is_failure());
    failed.map(|test| format!("- {} in {}", code_span(&test.name), code_span(&test.binary)))
}

/// Says what changed since the earlier version.
/// Each cause of failures gets its history, and the diff of its first suspect.
fn change_paragraphs(triage: &Triage) -> Vec<String> {
    let mut paragraphs = Vec::new();
    if let Some(since) = &triage.since {
        paragraphs.push(format!("{}\n", prose(&since::describe_changes(since))));
    }
    for cause in &triage.causes {
        if let Some(history) = triage.history_of(cause) {
            paragraphs.push(format!("{}\n", prose(&history.explanation)));
        }
        if let Some(suspect) = cause.suspects.first() {
            paragraphs.extend(suspect.patches.iter().map(diff_block));
        }
    }
    paragraphs
}

fn diff_block(patch: &StatementPatch) -> String {
    let location = match patch.new.as_ref().or(patch.old.as_ref()) {
        Some(side) => file_and_line(&side.file, side.line),
        None => String::new(),
    };
    // Each row starts with its sign, so no row can close the fence.
    let rows =
        patch.rows().into_iter().map(|(sign, _, text)| format!("{sign} {}", printable(text))).join("\n");
    format!("{location}\n\n```diff\n{rows}\n```\n")
}

/// Returns no rows if there is only one package, because its row would repeat the heading.
fn package_rows(report: &Report) -> Vec<String> {
    let functions_by_package =
        report.functions.iter().into_group_map_by(|coverage| &coverage.function().package);
    if functions_by_package.len() <= 1 {
        return Vec::new();
    }
    let mut rows = Vec::new();
    for (name, functions) in functions_by_package.into_iter().sorted_by_key(|(name, _)| *name) {
        let totals = CoverageTotals::from_functions(functions);
        rows.push(format!(
            "| {} | {} | {} | {} |",
            code_span(name),
            totals.rank,
            totals.target(),
            totals.percent_text()
        ));
    }
    rows
}

/// Returns a row for each function that has gaps.
fn function_rows(report: &Report) -> impl Iterator<Item = String> {
    report.ranked_functions().into_iter().map(|function| function_row(function.coverage))
}

fn function_row(coverage: &FunctionCoverage) -> String {
    let function = coverage.function();
    let totals = CoverageTotals::from_functions([coverage]);
    let location = file_and_line(&function.file, function.line);
    let at_least = if coverage.lower_bound().is_some() { "≥ " } else { "" };
    format!("| {} | {location} | {at_least}{} | {} |", code_span(&function.key), totals.rank, totals.target())
}

fn file_and_line(file: &str, line: u32) -> String {
    code_span(&format!("{file}:{line}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_section_is_cut_and_says_how_much_is_left() {
        let mut out = Vec::new();
        write_section(&mut out, "Title", "", std::iter::repeat_n("x".repeat(99), 1000)).unwrap();
        let text = String::from_utf8(out).unwrap();
        assert!(text.len() < MAX_SECTION_BYTES + 100);
        assert!(text.ends_with("\n937 more: see `cargo pathcov report`.\n"), "{text}");
    }
}
