//! Prints the mutants that the tests missed, and the code that has no verdict.

use super::TerminalOptions;
use super::gap::{note, write_drawing};
use super::style::{BAD, BOLD, sanitize};
use crate::gate::{AssessedMutant, MutantAssessment, ReportedStatus};
use crate::model::Run;
use crate::report::Report;
use crate::wording::{counted, list_at_most, percentage};
use annotate_snippets::{AnnotationKind, Group, Level, Snippet};
use itertools::Itertools;
use std::io::{self, Write};

/// Up to this many misses are all shown.
const MAX_MISSES_IF_FEW: usize = 15;
/// Of more misses, this many are shown.
const MAX_MISSES: usize = 6;
const MAX_LINES_NAMED: usize = 3;

pub fn write_misses(report: &Report, options: &TerminalOptions, out: &mut dyn Write) -> io::Result<()> {
    let Some(assessment) = &report.mutants else { return Ok(()) };
    let misses = assessment.misses_to_show();
    if misses.is_empty() {
        return Ok(());
    }
    let limit = if options.show_all || misses.len() <= MAX_MISSES_IF_FEW { misses.len() } else { MAX_MISSES };
    for miss in &misses[..limit] {
        write_miss(report.run, miss, out)?;
        writeln!(out)?;
    }
    if misses.len() > limit {
        let lines = counted(misses.len() - limit, "more line");
        writeln!(out, "... and {lines} with a missed mutant; --show-all shows them")?;
    }
    writeln!(out, "{BOLD}help{BOLD:#}: if a mutant does no harm: cargo pathcov waive ID --reason \"...\"\n")
}

fn write_miss(run: &Run, miss: &AssessedMutant, out: &mut dyn Write) -> io::Result<()> {
    let title = format!("{}, in {}", miss.mutant.description, miss.function.name);
    writeln!(out, "{BAD}missed {}{BAD:#}: {}", miss.id, sanitize(&title))?;

    let mut group = Group::with_level(Level::WARNING);
    if let Some(source) = run.sources.get(&miss.function.file) {
        // Of code on several lines, only the first line is drawn.
        let (text, span) = source.first_line_of(miss.mutant.extent);
        let label = miss.lacking().map(|lacking| lacking.remedy());
        let snippet =
            Snippet::source(text).line_start(miss.line() as usize).path(sanitize(&miss.function.file));
        group = group.element(snippet.annotation(AnnotationKind::Primary.span(span).label(label)));
    }
    group = group.elements(miss.why().map(|why| note("why", why)));
    group =
        group.elements(miss.mutant.verdict.test.as_ref().map(|test| note("nearest test", &test.to_string())));
    write_drawing(group, out)
}

/// Writes a note for each reason why some mutants are untested, or some code has none.
pub fn write_notes(report: &Report, options: &TerminalOptions, out: &mut dyn Write) -> io::Result<()> {
    let Some(assessment) = &report.mutants else { return Ok(()) };
    let limit = if options.show_all { usize::MAX } else { MAX_LINES_NAMED };

    let harmless = assessment.harmless_looking_misses();
    if options.show_all {
        for miss in &harmless {
            let place = format!("{}:{}", miss.function.file, miss.line());
            write_note(
                &format!("missed {} looks harmless: {}, at {place}", miss.id, miss.mutant.description),
                out,
            )?;
        }
    } else if !harmless.is_empty() {
        let count = counted(harmless.len(), "missed mutant");
        write_note(
            &format!("not shown: {count} with probably no effect on any result; --show-all lists them"),
            out,
        )?;
    }

    let untested = assessment.mutants.iter().filter(|mutant| mutant.status() == ReportedStatus::Untested);
    let by_reason = untested.into_group_map_by(|mutant| mutant.why().unwrap_or_default());
    for (why, mutants) in by_reason.iter().sorted_by_key(|(why, _)| **why).take(limit) {
        let lines =
            mutants.iter().map(|mutant| format!("{}:{}", mutant.function.file, mutant.line())).dedup();
        let count = counted(mutants.len(), "untested mutant");
        write_note(&format!("{count} ({}): {why}", list_at_most(lines, limit, ", ")), out)?;
    }
    if by_reason.len() > limit {
        write_note("more mutants are untested for other reasons; --show-all lists them", out)?;
    }

    let by_reason = assessment.unmutated.iter().into_group_map_by(|code| code.reason);
    for (reason, places) in by_reason.into_iter().sorted_by_key(|(reason, _)| *reason) {
        let file_of = |function| &report.run.function(function).function.file;
        let lines = places.iter().map(|code| format!("{}:{}", file_of(code.function), code.line)).unique();
        write_note(&format!("no mutants at {}: {reason}", list_at_most(lines, limit, ", ")), out)?;
    }
    Ok(())
}

fn write_note(text: &str, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{BOLD}note{BOLD:#}: {}", sanitize(text))
}

/// Returns the score and the counts, as in "8 of 10 caught (80.0%), 2 missed; not counted: 1 equivalent".
pub fn describe_mutant_totals(assessment: &MutantAssessment) -> String {
    let totals = assessment.totals();
    let mut text = "none".to_owned();
    if totals.scored() > 0 {
        let score = percentage(totals.caught, totals.scored());
        text = format!("{} of {} caught ({score})", totals.caught, totals.scored());
    }
    for (count, label) in [(totals.missed, "missed"), (totals.unreached, "in code that no test runs")] {
        if count > 0 {
            text += &format!(", {count} {label}");
        }
    }
    let unscored =
        [(totals.untested, "untested"), (totals.waived, "waived"), (totals.equivalent, "equivalent")];
    let unscored =
        unscored.iter().filter(|(count, _)| *count > 0).map(|(count, label)| format!("{count} {label}"));
    let unscored = unscored.collect_vec().join(", ");
    if !unscored.is_empty() {
        text += &format!("; not counted: {unscored}");
    }
    if assessment.results.diff.is_some() {
        text += "; only the lines of the diff were mutated";
    }
    text
}
