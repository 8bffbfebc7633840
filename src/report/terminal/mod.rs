//! The report for a person at a terminal.

mod files;
mod function;
mod gap;
mod judgement;
mod mutants;
mod notes;
mod options;
mod priority;
mod proofs;
mod rare_calls;
mod shown_steps;
pub(super) mod style;
mod summary;
mod variables;

pub use function::proved_and_waived_counts;
pub use gap::write_gap;
pub use judgement::write_judgement;
pub use mutants::describe_mutant_totals;
pub use options::TerminalOptions;
pub use proofs::lost_proofs_warning;
pub use rare_calls::RareCalls;

use super::Report;
use crate::coverage::CoverageStatus;
use crate::wording::counted;
use itertools::Itertools;
use priority::{GapPriority, RankedFunction};
use std::io::{self, Write};
use style::BOLD;

/// A project within both of these limits is small, and all of its functions and gaps are shown.
const MAX_FUNCTIONS_IF_SMALL: usize = 40;
const MAX_GAPS_IF_SMALL: usize = 25;
/// In a larger project, this many partly tested functions are shown, each with one gap.
const MAX_PARTIAL_FUNCTIONS: usize = 8;
/// In a larger project, this many untested functions are named.
const MAX_UNTESTED_FUNCTIONS: usize = 10;

pub fn write(report: &Report, options: &TerminalOptions, out: &mut dyn Write) -> io::Result<()> {
    let totals = report.totals();
    let is_small =
        totals.functions <= MAX_FUNCTIONS_IF_SMALL && totals.target() - totals.rank <= MAX_GAPS_IF_SMALL;
    let ranked = priority::rank_functions(report);
    if is_small || options.show_all {
        write_every_function(report, &ranked, out)?;
    } else {
        let (untested, partial): (Vec<_>, Vec<_>) =
            ranked.iter().partition(|function| function.coverage.status() == CoverageStatus::Untested);
        write_top_partial_functions(report, &partial, out)?;
        write_top_untested_functions(&untested, out)?;
    }
    if !is_small {
        files::write_table(report, out)?;
    }
    mutants::write_misses(report, options, out)?;
    mutants::write_notes(report, options, out)?;
    notes::write(report, options, out)?;
    summary::write(report, out)?;
    write_judgement(report, options, out)?;
    super::triage::write_summary(report, out)
}

/// Writes the hint that follows the last gap.
pub fn write_waiver_help(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{BOLD}help{BOLD:#}: if no test can close a gap: cargo pathcov waive ID --reason \"...\"")
}

fn write_every_function(report: &Report, ranked: &[RankedFunction], out: &mut dyn Write) -> io::Result<()> {
    // A function that never ran takes few lines, so no blank line is put between two such functions.
    let never_ran = |function: &RankedFunction| function.coverage.observed.executions.is_empty();
    for paragraph in ranked.chunk_by(|one, next| never_ran(one) && never_ran(next)) {
        for RankedFunction { coverage, gaps, .. } in paragraph {
            function::write_gaps(report.run, coverage, gaps, out)?;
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

fn write_top_partial_functions(
    report: &Report,
    partial: &[&RankedFunction],
    out: &mut dyn Write,
) -> io::Result<()> {
    if partial.is_empty() {
        return Ok(());
    }
    let closable = partial.iter().filter(|function| function.top_priority > GapPriority::ProbablyImpossible);
    let shown = closable.take(MAX_PARTIAL_FUNCTIONS).collect_vec();
    for RankedFunction { coverage, top_gap, .. } in &shown {
        function::write_gaps(report.run, coverage, &[top_gap], out)?;
        writeln!(out)?;
    }
    let hidden = partial.len() - shown.len();
    if shown.is_empty() {
        let functions = counted(hidden, "partly tested function");
        writeln!(out, "No test is likely to close a gap in {functions}; --show-all shows every gap")?;
    } else if hidden > 0 {
        writeln!(
            out,
            "... and {}; --show-all shows every gap",
            counted(hidden, "more partly tested function")
        )?;
    }
    write_waiver_help(out)?;
    writeln!(out)
}

fn write_top_untested_functions(untested: &[&RankedFunction], out: &mut dyn Write) -> io::Result<()> {
    if untested.is_empty() {
        return Ok(());
    }
    writeln!(out, "{BOLD}{}{BOLD:#}", counted(untested.len(), "untested function"))?;
    for ranked in untested.iter().take(MAX_UNTESTED_FUNCTIONS) {
        function::write_untested(ranked.coverage, out)?;
    }
    if untested.len() > MAX_UNTESTED_FUNCTIONS {
        writeln!(out, "  ... and {} more", untested.len() - MAX_UNTESTED_FUNCTIONS)?;
    }
    writeln!(out)
}
