//! Prints one function's heading and gaps.

use super::gap::{GapDetail, write_short_gap};
use super::style::{BOLD, DIM, sanitize, status_label};
use crate::coverage::{CoverageTotals, FunctionCoverage, Gap};
use crate::model::{Function, Run};
use crate::wording::counted;
use std::io::{self, Write};

pub fn display_name(function: &Function) -> String {
    match &function.variant {
        Some(variant) => sanitize(&format!("{} (as built in {variant})", function.name)),
        None => sanitize(&function.name),
    }
}

/// Returns the function's file and line, as in `src/lib.rs:3`.
pub fn display_location(function: &Function) -> String {
    sanitize(&format!("{}:{}", function.file, function.line))
}

/// Returns the numbers of paths that are "proved impossible" and "waived", each with those words. A zero is left out.
pub fn proved_and_waived_counts(totals: CoverageTotals) -> Vec<(usize, &'static str)> {
    let counts = [(totals.proved, "proved impossible"), (totals.waived - totals.proved, "waived")];
    counts.into_iter().filter(|(count, _)| *count > 0).collect()
}

pub fn write_heading(coverage: &FunctionCoverage, out: &mut dyn Write) -> io::Result<()> {
    let Ok(measurement) = &coverage.measurement else { return Ok(()) };
    let status = status_label(coverage.status());
    let name = display_name(coverage.function());
    let at_least = if coverage.lower_bound().is_some() { "at least " } else { "" };
    let base_paths = counted(measurement.complexity(), "base path");
    write!(out, "{status} {BOLD}{name}{BOLD:#}  {at_least}{} of {base_paths}", measurement.rank())?;
    for (count, label) in proved_and_waived_counts(CoverageTotals::from_functions([coverage])) {
        write!(out, ", {count} {label}")?;
    }
    writeln!(out, "  {DIM}{}{DIM:#}", display_location(coverage.function()))
}

/// Writes the function's heading and the given gaps. If it has more gaps, the most detailed form says how to see them.
pub fn write_gaps(
    run: &Run,
    coverage: &FunctionCoverage,
    gaps: &[&Gap],
    detail: GapDetail,
    out: &mut dyn Write,
) -> io::Result<()> {
    let Ok(measurement) = &coverage.measurement else { return Ok(()) };
    write_heading(coverage, out)?;
    for gap in gaps {
        write_short_gap(run, coverage.function(), measurement, gap, detail, out)?;
    }
    let hidden = measurement.gaps.len() - gaps.len();
    if hidden > 0 && detail == GapDetail::RelevantSteps {
        let command = format!("cargo pathcov explain {}", display_location(coverage.function()));
        writeln!(out, "  {DIM}{}: {command}{DIM:#}", counted(hidden, "more gap"))?;
    }
    Ok(())
}

/// Writes the function's line in the list of untested functions.
pub fn write_untested(coverage: &FunctionCoverage, out: &mut dyn Write) -> io::Result<()> {
    let function = coverage.function();
    let remark = if !coverage.observed.executions.is_empty() {
        "  (ran, but only in calls that get no credit)"
    } else if function.is_const {
        "  (const: it may run at compile time)"
    } else {
        ""
    };
    let paths = counted(coverage.gaps().len(), "path");
    writeln!(
        out,
        "  {paths:>9}  {}  {DIM}{}{DIM:#}{remark}",
        display_name(function),
        display_location(function)
    )
}
