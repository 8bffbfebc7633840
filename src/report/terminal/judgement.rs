//! Whether the gates held, and for each miss which function, which gap and what to do.

use super::Options;
use super::style::{BAD, BOLD, DIM, GOOD, inert};
use crate::explanation::describe_gap_reason;
use crate::gate::Miss;
use crate::report::Report;
use itertools::Itertools;
use std::io::{self, Write};

const MOST_MISSES: usize = 12;
const MOST_GAPS: usize = 3;

pub fn write_judgement(report: &Report, options: &Options, out: &mut dyn Write) -> io::Result<()> {
    let limit = |most| if options.show_all { usize::MAX } else { most };
    let misses_of =
        |gate: &String| report.judgement.misses.iter().filter(|miss| miss.gate == *gate).collect_vec();
    let (held, missed): (Vec<_>, Vec<_>) =
        report.judgement.gates.iter().partition(|gate| misses_of(gate).is_empty());
    if !held.is_empty() {
        writeln!(out, "{GOOD}Gate held{GOOD:#}   {}", inert(&held.iter().join(", ")))?;
    }
    for gate in missed {
        writeln!(out, "\n{BAD}Gate missed{BAD:#} {BOLD}{}{BOLD:#}", inert(gate))?;
        let misses = misses_of(gate);
        let shown = &misses[..misses.len().min(limit(MOST_MISSES))];
        for miss in shown {
            let place =
                miss.place.as_ref().map(|(file, line)| format!("{file}:{line}: ")).unwrap_or_default();
            writeln!(out, "  {}", inert(&(place + &miss.message)))?;
            write_gaps(report, miss, limit(MOST_GAPS), out)?;
        }
        if shown.len() < misses.len() {
            writeln!(out, "  ... and {} more; --show-all lists them", misses.len() - shown.len())?;
        }
        for advice in shown.iter().map(|miss| &miss.advice).unique() {
            writeln!(out, "  {BOLD}help{BOLD:#}: {}", inert(advice))?;
        }
    }
    Ok(())
}

fn write_gaps(report: &Report, miss: &Miss, most_gaps: usize, out: &mut dyn Write) -> io::Result<()> {
    let coverage = report.functions.iter().find(|coverage| Some(coverage.id) == miss.function);
    let Some(coverage) = coverage else { return Ok(()) };
    let Ok(measurement) = &coverage.measure else { return Ok(()) };
    for gap in coverage.gaps().iter().filter(|gap| miss.gaps.contains(&gap.id)).take(most_gaps) {
        writeln!(out, "    {DIM}{}{DIM:#}  {}", gap.id, inert(&describe_gap_reason(&measurement.flow, gap)))?;
    }
    match miss.gaps.len().saturating_sub(most_gaps) {
        0 => Ok(()),
        rest => writeln!(out, "    ... and {rest} more"),
    }
}
