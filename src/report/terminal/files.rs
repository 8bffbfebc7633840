//! Prints the table that has a row for each file.

use super::style::{BAD, BOLD, GOOD, WARNING, sanitize};
use crate::coverage::CoverageTotals;
use crate::report::Report;
use itertools::Itertools;
use std::io::{self, Write};

/// The percentage of a file is shown in red if it is lower than this.
const LOW_PERCENT: f64 = 50.0;

pub fn write_table(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let functions_by_file = report.functions.iter().into_group_map_by(|coverage| &coverage.function().file);
    let mut rows = Vec::new();
    for (file, functions) in functions_by_file.into_iter().sorted_by_key(|(file, _)| *file) {
        rows.push((sanitize(file), CoverageTotals::from_functions(functions)));
    }
    let width = rows.iter().map(|(file, _)| file.chars().count()).fold("File".len(), usize::max);
    writeln!(
        out,
        "{BOLD}{:<width$}  Functions   Full  Base paths  Spanned  Proved  Waived  Missing    Span{BOLD:#}",
        "File"
    )?;
    for (file, totals) in rows {
        let CoverageTotals { functions, full, complexity, rank, proved, unmeasured, .. } = totals;
        let waived = totals.waived - proved;
        let missing = totals.target() - rank;
        let style = if full == functions {
            GOOD
        } else if totals.percent() >= LOW_PERCENT {
            WARNING
        } else {
            BAD
        };
        let span = if unmeasured == functions { "-".to_owned() } else { totals.percent_text() };
        write!(out, "{file:<width$}  {functions:>9}  {full:>5}  {complexity:>10}  {rank:>7}  {proved:>6}  ")?;
        writeln!(out, "{waived:>6}  {missing:>7}  {style}{span:>6}{style:#}")?;
    }
    writeln!(out)
}
