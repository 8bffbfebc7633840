//! The plans of all functions: in full if they are few, else as a summary.

use super::{Chart, HEADING, text};
use crate::coverage::{Coverage, Totals};
use crate::planning::Trial;
use crate::wording::counted;
use itertools::Itertools;
use std::cmp::Reverse;
use std::io::{self, Write};

/// About two screens of plans.
const MOST_PATHS: usize = 30;
const MOST_ROWS: usize = 15;

pub fn write(functions: &[Coverage], charts: &[Chart], in_full: bool, out: &mut dyn Write) -> io::Result<()> {
    let totals = Totals::of(functions);
    let branching = charts.iter().filter(|chart| chart.plan().base.len() > 1).collect_vec();
    let is_short = branching.iter().map(|chart| chart.plan().base.len()).sum::<usize>() <= MOST_PATHS;
    if in_full || is_short {
        for chart in &branching {
            text::write(chart, &Trial::None, in_full, out)?;
            writeln!(out)?;
        }
    } else {
        writeln!(out, "{HEADING}The most complex functions{HEADING:#}")?;
        let ranked = branching.iter().sorted_by_key(|chart| Reverse(chart.plan().base.len()));
        for chart in ranked.take(MOST_ROWS) {
            writeln!(out, "{:>5}  {}  {}", chart.plan().base.len(), chart.title(), chart.location())?;
        }
        writeln!(out, "`cargo pathcov plan FUNCTION` shows one plan, and `--show-all` every one.\n")?;
    }
    let unmeasured =
        functions.iter().filter_map(|each| Some((each.function(), each.measure.as_ref().err()?)));
    for (function, reason) in unmeasured.take(if in_full { usize::MAX } else { MOST_ROWS }) {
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
        writeln!(out, "Proved impossible, and so not asked for: {}.", counted(totals.proved, "path"))?;
    }
    Ok(())
}
