//! Markdown for a job summary or a comment on a pull request, of bounded size.

use super::escape::printable;
use super::findings::{self, Finding, Place, Rule};
use crate::coverage::{Coverage, Totals};
use crate::model::Verdict;
use crate::report::Report;
use crate::report::triage::since;
use crate::wording::describe_filtered_tests;
use crate::wording::describe_kept_tests;
use itertools::Itertools;
use std::cmp::Reverse;
use std::io::{self, Write};

/// With eight sections, the whole fits in the 65,536 characters that GitHub allows a comment.
const SECTION_BYTES: usize = 7500;
const MOST_SUSPECTS: usize = 10;

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    write_heading(report, out)?;
    let findings = Vec::from_iter(findings::of(report));
    let remarks = |rule| findings.iter().filter(move |finding| finding.rule == rule).map(remark);
    let failed = report.run.tests.iter().filter(|test| test.verdict.is_failure());
    let failed = failed.map(|test| format!("- {} in {}", code(&test.name), code(&test.binary)));
    section(out, "Missed gates", "", remarks(Rule::MissedGate))?;
    section(out, "Failed tests", "", failed)?;
    section(out, "What changed", "", comparison(report))?;
    section(out, "Suspects", "", remarks(Rule::Suspect).take(MOST_SUSPECTS))?;
    section(
        out,
        "Packages",
        "| package | spanned | of | share |\n|---|--:|--:|--:|\n",
        package_rows(report),
    )?;
    let columns = "| function | place | spanned | of |\n|---|---|--:|--:|\n";
    section(out, "Functions with gaps", columns, function_rows(report))?;
    section(out, "Missing paths", "", remarks(Rule::MissingPath))?;
    section(out, "Unmeasured functions", "", remarks(Rule::Unmeasured))
}

fn write_heading(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let totals = report.totals();
    let is_bound = report.functions.iter().any(|coverage| coverage.lower_bound().is_some());
    let bound = if is_bound { "at least " } else { "" };
    writeln!(
        out,
        "## Base paths: {bound}{} of {} ({})\n",
        totals.rank,
        totals.target(),
        totals.percent_text()
    )?;
    let Totals { full, functions, unmeasured, waived, proved, .. } = totals;
    writeln!(out, "- Functions at full span: {full} of {functions}; unmeasured: {unmeasured}")?;
    writeln!(out, "- Waived paths: {}; proved impossible: {proved}", waived - proved)?;
    let tests = report.run.tests.iter().filter(|test| !test.is_group()).collect_vec();
    if !tests.is_empty() {
        let passed = tests.iter().filter(|test| test.verdict == Verdict::Passed).count();
        let failed = tests.iter().filter(|test| test.verdict.is_failure()).count();
        let flaky = tests.iter().filter(|test| test.flaky).count();
        let ignored = tests.len() - passed - failed;
        writeln!(out, "- Tests: {passed} passed ({flaky} flaky), {failed} failed, {ignored} ignored")?;
        describe_kept_tests(report.run).iter().try_for_each(|kept| writeln!(out, "  - {kept}"))?;
    }
    if let Some(filtered) = describe_filtered_tests(&report.run.filtered_out) {
        writeln!(out, "- Not run: {filtered}")?;
    }
    match (&report.judgement.gates[..], &report.judgement.misses[..]) {
        ([], []) => Ok(()),
        (_, []) => writeln!(out, "- Gates: **passed**"),
        _ => writeln!(out, "- Gates: **missed**"),
    }
}

/// Writes nothing if there are no entries, and only as many as fit.
fn section(
    out: &mut dyn Write,
    title: &str,
    columns: &str,
    entries: impl Iterator<Item = String>,
) -> io::Result<()> {
    let mut entries = entries.peekable();
    if entries.peek().is_none() {
        return Ok(());
    }
    write!(out, "\n### {title}\n\n{columns}")?;
    let mut room = SECTION_BYTES;
    while let Some(entry) = entries.next_if(|entry| entry.len() < room) {
        room -= entry.len() + 1;
        writeln!(out, "{entry}")?;
    }
    match entries.count() {
        0 => Ok(()),
        rest => writeln!(out, "\n{rest} more: see `cargo pathcov report`."),
    }
}

/// For each cause its story, and the old and new lines of its first suspect.
fn comparison(report: &Report) -> impl Iterator<Item = String> {
    let triage = &report.triage;
    let causes = triage.causes.iter().flat_map(move |cause| {
        let story = triage.history_of(cause).map(|history| format!("{}\n", prose(&history.story)));
        let patches = cause.suspects.iter().take(1).flat_map(|suspect| &suspect.patches).map(|patch| {
            let place = patch
                .new
                .iter()
                .chain(&patch.old)
                .take(1)
                .map(|side| code(&format!("{}:{}", side.file, side.line)))
                .join("");
            // Each row starts with its sign, so none can close the fence.
            let rows = patch
                .rows()
                .into_iter()
                .map(|(sign, _, text)| format!("{sign} {}", printable(text)))
                .join("\n");
            format!("{place}\n\n```diff\n{rows}\n```\n")
        });
        story.into_iter().chain(patches)
    });
    triage.since.iter().map(|since| format!("{}\n", prose(&since::in_words(since)))).chain(causes)
}

/// Nothing for a single package, whose row would repeat the heading.
fn package_rows(report: &Report) -> impl Iterator<Item = String> {
    let packages = report.functions.iter().into_group_map_by(|coverage| &coverage.function().package);
    let is_workspace = packages.len() > 1;
    let packages = packages.into_iter().filter(move |_| is_workspace).sorted_by_key(|(name, _)| *name);
    packages.map(|(name, functions)| {
        let totals = Totals::of(functions);
        format!("| {} | {} | {} | {} |", code(name), totals.rank, totals.target(), totals.percent_text())
    })
}

/// Those that lack the most come first.
fn function_rows(report: &Report) -> impl Iterator<Item = String> {
    let gaps = |coverage: &Coverage| coverage.measure.as_ref().map_or(0, |measure| measure.gaps.len());
    let short = report.functions.iter().filter(|coverage| gaps(coverage) > 0);
    short.sorted_by_key(|coverage| Reverse(gaps(coverage))).map(|coverage| {
        let (function, totals) = (coverage.function(), Totals::of([coverage]));
        let place = code(&format!("{}:{}", function.file, function.line));
        let bound = if coverage.lower_bound().is_some() { "≥ " } else { "" };
        format!("| {} | {place} | {bound}{} | {} |", code(&function.key), totals.rank, totals.target())
    })
}

fn remark(finding: &Finding) -> String {
    let line = match finding.place {
        Place::Lines(line, _) => line,
        Place::Text(extent) => extent.start.line,
    };
    let place = code(&format!("{}:{line}", finding.file));
    format!("- {place}: {}", finding.message.lines().map(prose).join("<br>"))
}

/// Our sentences put source text between backticks. Where that text holds some too, all are shown.
fn prose(text: &str) -> String {
    let pieces = text.split('`').collect_vec();
    let ends_in_string = |piece: &&str| piece.matches('"').count() % 2 == 1;
    if pieces.len().is_multiple_of(2) || text.contains("``") || pieces.iter().any(ends_in_string) {
        return escaped(text);
    }
    let piece = |(index, piece)| if index % 2 == 1 { code(piece) } else { escaped(piece) };
    pieces.into_iter().enumerate().map(piece).collect()
}

fn code(text: &str) -> String {
    // A code span has no escapes, and a table ends a cell even inside one.
    if text.is_empty() || text.contains(['`', '|', '<']) {
        format!("<code>{}</code>", escaped(text))
    } else {
        format!("`{}`", printable(text))
    }
}

fn escaped(text: &str) -> String {
    let characters = printable(text).chars().collect_vec();
    let is_word = |index: usize| characters.get(index).is_some_and(|character| character.is_alphanumeric());
    let escape = |(index, &character): (usize, &char)| match character {
        '_' if is_word(index.wrapping_sub(1)) && is_word(index + 1) => character.to_string(),
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '~' | '|' | '$' => format!("&#{};", u32::from(character)),
        _ => character.to_string(),
    };
    characters.iter().enumerate().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn source_text_makes_no_markup() {
        assert_eq!(prose("`a * b` is *true*"), "`a * b` is &#42;true&#42;");
        assert_eq!(prose("`a || b < c` ran"), "<code>a &#124;&#124; b &lt; c</code> ran");
        assert_eq!(prose("`c == '`'` ran"), "&#96;c == '&#96;'&#96; ran");
        assert_eq!(prose(r#"`f("`x`")`"#), r#"&#96;f("&#96;x&#96;")&#96;"#);
        assert_eq!(prose("_a_b_"), "&#95;a_b&#95;");
    }

    #[test]
    fn a_long_section_is_cut_and_says_how_much_is_left() {
        let mut out = Vec::new();
        section(&mut out, "Title", "", std::iter::repeat_n("x".repeat(99), 1000)).unwrap();
        let text = String::from_utf8(out).unwrap();
        assert!(text.len() < SECTION_BYTES + 100);
        assert!(text.ends_with("\n925 more: see `cargo pathcov report`.\n"), "{text}");
    }
}
