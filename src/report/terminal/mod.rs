//! The report for a person at a terminal.

mod files;
mod first_screen;
mod function;
mod gap;
mod judgement;
mod mutants;
mod notes;
mod options;
mod proofs;
mod rare_calls;
mod screen;
mod shown_steps;
pub(super) mod style;
mod summary;
mod variables;

pub use function::proved_and_waived_counts;
pub use gap::{write_gap, write_waiver_help};
pub use judgement::write_judgement;
pub use mutants::describe_mutant_totals;
pub use options::TerminalOptions;
pub use proofs::lost_proofs_warning;
pub use rare_calls::RareCalls;
pub use summary::describe_diff;

use super::Report;
use super::ranking::RankedFunction;
use crate::coverage::CoverageStatus;
use first_screen::Findings;
use gap::GapDetail;
use itertools::Itertools;
use std::io::{self, Write};

/// Unless `--show-all` or `--show-files` is given, a report of passing tests has at most this many lines.
const MAX_LINES: usize = 79;
/// The notes get at most this many of them.
const MAX_LINES_OF_NOTES: usize = 8;
/// A report on a diff with a few findings has at most this many lines, and each further finding may add some.
const MAX_LINES_FOR_SMALL_DIFF: usize = 29;
const FINDINGS_IN_SMALL_DIFF: usize = 4;
const LINES_PER_FURTHER_FINDING: usize = 8;

pub fn write(report: &Report, options: &TerminalOptions, out: &mut dyn Write) -> io::Result<()> {
    let ranked = report.ranked_functions();
    if options.show_all {
        write_everything(report, &ranked, options, out)?;
    } else if let Some(text) = whole_report_if_it_fits(report, &ranked, options)? {
        out.write_all(&text)?;
    } else {
        write_first_screen(report, &ranked, options, out)?;
    }
    super::triage::write_summary(report, out)
}

fn whole_report_if_it_fits(
    report: &Report,
    ranked: &[RankedFunction],
    options: &TerminalOptions,
) -> io::Result<Option<Vec<u8>>> {
    // Each function and each gap takes at least a line, so a large report need not be written to be measured.
    let least_lines =
        report.functions.len() + ranked.iter().map(|function| function.gaps.len()).sum::<usize>();
    if report.judgement.diff.is_some() || least_lines > MAX_LINES {
        return Ok(None);
    }
    let text = screen::render(|out| write_everything(report, ranked, options, out))?;
    Ok(Some(text).filter(|text| screen::count_lines(text) <= MAX_LINES))
}

fn write_everything(
    report: &Report,
    ranked: &[RankedFunction],
    options: &TerminalOptions,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_every_function(report, ranked, out)?;
    mutants::write_misses(report, out)?;
    if options.show_files {
        files::write_table(report, out)?;
    }
    mutants::write_notes(report, options, out)?;
    let notes = screen::render(|out| notes::write(report, options, out))?;
    write_paragraph(&notes, usize::MAX, out)?;
    summary::write(report, out)?;
    write_judgement(report, options, out)
}

fn write_first_screen(
    report: &Report,
    ranked: &[RankedFunction],
    options: &TerminalOptions,
    out: &mut dyn Write,
) -> io::Result<()> {
    // The notes on how far the numbers can be trusted come first, so that they are the last to be cut.
    let notes = screen::render(|out| {
        notes::write_briefly(report, out)?;
        mutants::write_notes(report, options, out)
    })?;
    let ending = screen::render(|out| {
        write_paragraph(&notes, MAX_LINES_OF_NOTES, out)?;
        summary::write(report, out)?;
        write_judgement(report, options, out)
    })?;
    let findings = Findings::new(report, ranked);
    let mut max_lines = MAX_LINES;
    if report.judgement.diff.is_some() {
        let further_findings = findings.count().saturating_sub(FINDINGS_IN_SMALL_DIFF);
        max_lines = MAX_LINES.min(MAX_LINES_FOR_SMALL_DIFF + further_findings * LINES_PER_FURTHER_FINDING);
    }
    findings.write(max_lines.saturating_sub(screen::count_lines(&ending)), out)?;
    if options.show_files {
        files::write_table(report, out)?;
    }
    out.write_all(&ending)
}

fn write_paragraph(text: &[u8], max_lines: usize, out: &mut dyn Write) -> io::Result<()> {
    if text.is_empty() {
        return Ok(());
    }
    screen::write_cut(text, max_lines, out)?;
    writeln!(out)
}

fn write_every_function(report: &Report, ranked: &[RankedFunction], out: &mut dyn Write) -> io::Result<()> {
    // A function that never ran takes few lines, so no blank line is put between two such functions.
    let never_ran = |function: &RankedFunction| function.coverage.observed.executions.is_empty();
    for paragraph in ranked.chunk_by(|one, next| never_ran(one) && never_ran(next)) {
        for RankedFunction { coverage, gaps, .. } in paragraph {
            function::write_gaps(report.run, coverage, gaps, GapDetail::RelevantSteps, out)?;
            proofs::write(coverage, out)?;
        }
        writeln!(out)?;
    }
    let full =
        report.functions.iter().filter(|coverage| coverage.status() == CoverageStatus::Full).collect_vec();
    for coverage in &full {
        function::write_heading(coverage, out)?;
        proofs::write(coverage, out)?;
    }
    if !full.is_empty() {
        writeln!(out)?;
    }
    if !ranked.is_empty() {
        write_waiver_help(out)?;
        writeln!(out)?;
    }
    Ok(())
}
