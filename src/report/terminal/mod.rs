//! The report for a person at a terminal.

mod files;
mod function;
mod gap;
mod notes;
mod style;
mod verdict;

pub use gap::write_gap;
pub use verdict::write_verdict;

use super::Report;
use crate::analysis::coverage::{Coverage, Status};
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::io::{self, Write};
use style::{BOLD, counted};

/// Up to these sizes, a project is shown whole.
const FEW_FUNCTIONS: usize = 40;
const FEW_GAPS: usize = 25;
/// In a larger one, how many functions have a gap shown, and how many untested ones are named.
const MOST_SHOWN: usize = 8;
const MOST_NAMED: usize = 10;

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    /// Show every function and every gap, however many there are
    #[arg(long)]
    pub show_all: bool,
}

pub fn write(report: &Report, options: &Options, out: &mut dyn Write) -> io::Result<()> {
    let totals = report.totals();
    let is_small = totals.functions <= FEW_FUNCTIONS && totals.target() - totals.rank <= FEW_GAPS;
    if is_small || options.show_all {
        write_every_function(report, options, out)?;
    } else {
        write_most_important(report, out)?;
    }
    if !is_small {
        files::write_table(report, out)?;
    }
    notes::write(report, options, out)?;
    notes::write_summary(report, out)?;
    write_verdict(report, options, out)?;
    super::triage::write_summary(report, out)
}

fn write_every_function(report: &Report, options: &Options, out: &mut dyn Write) -> io::Result<()> {
    let full = report.functions.iter().filter(|coverage| coverage.status() == Status::Full).collect_vec();
    full.iter().try_for_each(|coverage| function::write_heading(coverage, out))?;
    if !full.is_empty() {
        writeln!(out)?;
    }
    for coverage in &report.functions {
        let gaps = coverage.measure.iter().flat_map(|measure| &measure.gaps).collect_vec();
        function::write_gaps(report.run, coverage, &gaps, options.show_all, out)?;
    }
    Ok(())
}

fn write_most_important(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let at_fault: BTreeSet<&String> = report.verdict.misses.iter().flat_map(|miss| &miss.gaps).collect();
    let with_gaps = report.functions.iter().filter_map(|coverage| {
        let gaps = coverage.measure.as_ref().ok()?.gaps.iter();
        // A tie between decisions is what line and branch coverage cannot show.
        let gap = gaps.min_by_key(|gap| {
            let distance = gap.nearest.as_ref().map_or(usize::MAX, |nearest| nearest.differences.len());
            (!at_fault.contains(&gap.id), gap.looks_structural, gap.keys.len() != 2, distance)
        })?;
        Some((coverage, gap))
    });
    let (untested, partial): (Vec<_>, Vec<_>) = with_gaps
        .sorted_by_cached_key(|(coverage, gap)| (!at_fault.contains(&gap.id), Reverse(risk(coverage))))
        .partition(|(coverage, _)| coverage.status() == Status::Untested);

    for (coverage, gap) in partial.iter().take(MOST_SHOWN) {
        function::write_gaps(report.run, coverage, &[gap], false, out)?;
    }
    if let Some(rest @ 1..) = partial.len().checked_sub(MOST_SHOWN) {
        writeln!(
            out,
            "... and {}; --show-all shows every gap\n",
            counted(rest, "more partly tested function")
        )?;
    }
    if !untested.is_empty() {
        writeln!(
            out,
            "{BOLD}No passing test finishes a call of {}{BOLD:#}",
            counted(untested.len(), "function")
        )?;
        untested
            .iter()
            .take(MOST_NAMED)
            .try_for_each(|(coverage, _)| function::write_untested(coverage, out))?;
        if let Some(rest @ 1..) = untested.len().checked_sub(MOST_NAMED) {
            writeln!(out, "  ... and {rest} more")?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// Grows with a function's complexity and its gaps. A tie between decisions that all ran counts threefold,
/// since no other kind of coverage shows it, and a function in which every branch ran comes before the rest.
fn risk(coverage: &Coverage) -> (bool, usize) {
    let Ok(measure) = &coverage.measure else { return (false, 0) };
    let ties = measure.gaps.iter().filter(|gap| gap.keys.len() > 1 && !gap.looks_structural).count();
    (
        ties > 0 && measure.gaps.iter().all(|gap| !gap.is_unreached),
        (measure.gaps.len() + 2 * ties) * measure.complexity(),
    )
}
