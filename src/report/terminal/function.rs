//! One function's heading and gaps.

use super::gap;
use super::style::{self, BOLD, DIM, inert};
use crate::coverage::{Coverage, Gap, Totals};
use crate::model::{Function, Run};
use crate::wording::counted;
use std::io::{self, Write};

pub fn name(function: &Function) -> String {
    let variant = function.variant.as_ref().map(|variant| format!(" (as built in {variant})"));
    inert(&format!("{}{}", function.name, variant.unwrap_or_default()))
}

pub fn place(function: &Function) -> String {
    inert(&format!("{}:{}", function.file, function.line))
}

/// "2 proved impossible" and "1 waived", as far as there are any.
pub fn off_target(totals: Totals) -> Vec<(usize, &'static str)> {
    let shares = [(totals.proved, "proved impossible"), (totals.waived - totals.proved, "waived")];
    shares.into_iter().filter(|(count, _)| *count > 0).collect()
}

pub fn write_heading(coverage: &Coverage, out: &mut dyn Write) -> io::Result<()> {
    let Ok(measure) = &coverage.measure else { return Ok(()) };
    let (status, name) = (style::status(coverage.status()), name(coverage.function()));
    let bound = if coverage.lower_bound().is_some() { "at least " } else { "" };
    write!(
        out,
        "{status} {BOLD}{name}{BOLD:#}  {bound}{} of {}",
        measure.rank(),
        counted(measure.complexity(), "base path")
    )?;
    for (count, how) in off_target(Totals::of([coverage])) {
        write!(out, ", {count} {how}")?;
    }
    writeln!(out, "  {DIM}{}{DIM:#}", place(coverage.function()))
}

pub fn write_gaps(run: &Run, coverage: &Coverage, gaps: &[&Gap], out: &mut dyn Write) -> io::Result<()> {
    let Ok(measure) = &coverage.measure else { return Ok(()) };
    write_heading(coverage, out)?;
    gaps.iter().try_for_each(|gap| gap::write_short(run, coverage.function(), measure, gap, out))?;
    if let rest @ 1.. = measure.gaps.len() - gaps.len() {
        let command = format!("cargo pathcov explain {}", place(coverage.function()));
        writeln!(out, "  {DIM}{}: {command}{DIM:#}", counted(rest, "more gap"))?;
    }
    Ok(())
}

pub fn write_untested(coverage: &Coverage, out: &mut dyn Write) -> io::Result<()> {
    let (function, Ok(measure)) = (coverage.function(), &coverage.measure) else { return Ok(()) };
    let remark = match () {
        () if !coverage.observed.executions.is_empty() => "  (it ran, but no call counts)",
        () if function.is_const => "  (const: it may run at compile time)",
        () => "",
    };
    let paths = counted(measure.gaps.len(), "path");
    writeln!(out, "  {paths:>9}  {}  {DIM}{}{DIM:#}{remark}", name(function), place(function))
}
