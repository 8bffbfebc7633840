//! The report for a person at a terminal.

mod chance;
mod files;
mod fold;
mod function;
mod gap;
mod judgement;
mod notes;
mod options;
mod proofs;
pub(super) mod style;
mod variables;
mod worth;

pub use chance::Chance;
pub use function::off_target;
pub use gap::write_gap;
pub use judgement::write_judgement;
pub use proofs::withdrawal;

use super::Report;
use crate::coverage::Status;
use crate::wording::counted;
use itertools::Itertools;
pub use options::Options;
use std::io::{self, Write};
use style::BOLD;
use worth::{Ranked, Worth};

/// Up to these sizes, a project is shown whole.
const FEW_FUNCTIONS: usize = 40;
const FEW_GAPS: usize = 25;
/// In a larger one, how many functions have a gap shown, and how many untested ones are named.
const MOST_SHOWN: usize = 8;
const MOST_NAMED: usize = 10;

pub fn write(report: &Report, options: &Options, out: &mut dyn Write) -> io::Result<()> {
    let totals = report.totals();
    let is_small = totals.functions <= FEW_FUNCTIONS && totals.target() - totals.rank <= FEW_GAPS;
    let ranked = worth::ranked(report);
    if is_small || options.show_all {
        write_every_function(report, &ranked, out)?;
    } else {
        write_most_important(report, &ranked, out)?;
    }
    if !is_small {
        files::write_table(report, out)?;
    }
    notes::write(report, options, out)?;
    notes::write_summary(report, out)?;
    write_judgement(report, options, out)?;
    super::triage::write_summary(report, out)
}

/// Said once, after the gaps.
pub fn write_waiver_help(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{BOLD}help{BOLD:#}: if no test can close a gap: cargo pathcov waive ID --reason \"...\"")
}

fn write_every_function(report: &Report, ranked: &[Ranked], out: &mut dyn Write) -> io::Result<()> {
    // An uncalled function takes few lines, and needs none to set it apart from the next.
    let is_uncalled = |each: &Ranked| each.coverage.observed.executions.is_empty();
    for group in ranked.chunk_by(|one, next| is_uncalled(one) && is_uncalled(next)) {
        for each in group {
            function::write_gaps(report.run, each.coverage, &each.gaps, out)?;
            proofs::write(each.coverage, out)?;
        }
        writeln!(out)?;
    }
    let full = report.functions.iter().filter(|coverage| coverage.status() == Status::Full).collect_vec();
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

fn write_most_important(report: &Report, ranked: &[Ranked], out: &mut dyn Write) -> io::Result<()> {
    let (untested, partial): (Vec<_>, Vec<_>) =
        ranked.iter().partition(|each| each.coverage.status() == Status::Untested);
    let shown = partial.iter().filter(|each| each.worth > Worth::Doubtful).take(MOST_SHOWN).collect_vec();
    for each in &shown {
        function::write_gaps(report.run, each.coverage, &[each.best], out)?;
        writeln!(out)?;
    }
    if let rest @ 1.. = partial.len() - shown.len() {
        let functions = match shown.is_empty() {
            true => {
                format!("No test is likely to close a gap in {}", counted(rest, "partly tested function"))
            }
            false => format!("... and {}", counted(rest, "more partly tested function")),
        };
        writeln!(out, "{functions}; --show-all shows every gap")?;
    }
    if !partial.is_empty() {
        write_waiver_help(out)?;
        writeln!(out)?;
    }
    if !untested.is_empty() {
        writeln!(out, "{BOLD}{}{BOLD:#}", counted(untested.len(), "untested function"))?;
        untested.iter().take(MOST_NAMED).try_for_each(|each| function::write_untested(each.coverage, out))?;
        if let Some(rest @ 1..) = untested.len().checked_sub(MOST_NAMED) {
            writeln!(out, "  ... and {rest} more")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
