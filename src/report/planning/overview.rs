//! Prints the plans of all functions, or only a summary if the plans would be long.

use super::{Chart, HEADING, text};
use crate::coverage::{Coverage, Totals};
use crate::planning::Trial;
use crate::wording::counted;
use itertools::Itertools;
use std::cmp::Reverse;
use std::io::{self, Write};

/// Plans with this many paths in all fill about two screens.
const MAX_PATHS_IN_FULL: usize = 30;
const MAX_SUMMARY_ROWS: usize = 15;

pub fn write(
    functions: &[Coverage],
    charts: &[Chart],
    show_all: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let totals = Totals::of(functions);
    let branching = charts.iter().filter(|chart| chart.plan().base.len() > 1).collect_vec();
    let is_short = branching.iter().map(|chart| chart.plan().base.len()).sum::<usize>() <= MAX_PATHS_IN_FULL;
    if show_all || is_short {
        for chart in &branching {
            text::write(chart, &Trial::None, show_all, out)?;
            writeln!(out)?;
        }
    } else {
        writeln!(out, "{HEADING}The most complex functions{HEADING:#}")?;
        let ranked = branching.iter().sorted_by_key(|chart| Reverse(chart.plan().base.len()));
        for chart in ranked.take(MAX_SUMMARY_ROWS) {
            writeln!(out, "{:>5}  {}  {}", chart.plan().base.len(), chart.title(), chart.location())?;
        }
        writeln!(
            out,
            "Run `cargo pathcov plan FUNCTION` to see one plan, or add `--show-all` to see them all.\n"
        )?;
    }
    let mut unmeasured = Vec::new();
    for coverage in functions {
        if let Err(reason) = &coverage.measure {
            unmeasured.push((coverage.function(), reason));
        }
    }
    if !show_all {
        unmeasured.truncate(MAX_SUMMARY_ROWS);
    }
    for (function, reason) in unmeasured {
        writeln!(out, "unmeasured  {} ({}:{}): {reason}", function.name, function.file, function.line)?;
    }
    writeln!(
        out,
        "{HEADING}{} in {}{HEADING:#}: {} with decisions, {} without, {} unmeasured.",
        counted(totals.complexity, "base path"),
        counted(totals.functions, "function"),
        branching.len(),
        charts.len() - branching.len(),
        totals.unmeasured,
    )?;
    if totals.proved > 0 {
        writeln!(out, "Proved impossible, so no test is needed: {}.", counted(totals.proved, "path"))?;
    }
    Ok(())
}
