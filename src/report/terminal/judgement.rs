//! Prints which gates passed. For each miss it prints the function, the gaps and what to do.

use super::TerminalOptions;
use super::style::{BAD, BOLD, DIM, GOOD, sanitize};
use crate::explanation::describe_gap_reason;
use crate::gate::{GateKind, GateMiss};
use crate::report::Report;
use itertools::Itertools;
use std::io::{self, Write};

/// These two limits apply unless `--show-all` is given.
const MAX_MISSES_PER_GATE: usize = 12;
const MAX_GAPS_PER_MISS: usize = 3;

pub fn write_judgement(report: &Report, options: &TerminalOptions, out: &mut dyn Write) -> io::Result<()> {
    let judgement = &report.judgement;
    let (missed, passed): (Vec<GateKind>, Vec<GateKind>) =
        judgement.gates.iter().partition(|gate| judgement.has_missed(**gate));
    if !passed.is_empty() {
        writeln!(out, "{GOOD}Gate passed{GOOD:#} {}", passed.iter().join(", "))?;
    }
    for gate in missed {
        write_missed_gate(report, gate, options, out)?;
    }
    Ok(())
}

fn write_missed_gate(
    report: &Report,
    gate: GateKind,
    options: &TerminalOptions,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "\n{BAD}Gate missed{BAD:#} {BOLD}{gate}{BOLD:#}")?;
    let misses = report.judgement.misses.iter().filter(|miss| miss.gate == gate).collect_vec();
    let shown_count = if options.show_all { misses.len() } else { misses.len().min(MAX_MISSES_PER_GATE) };
    let (shown, hidden) = misses.split_at(shown_count);
    for miss in shown {
        let line = format!("{}:{}: {}", miss.location.file, miss.location.line, miss.message());
        writeln!(out, "  {}", sanitize(&line))?;
        write_gaps(report, miss, options, out)?;
        write_mutants(report, miss, options, out)?;
    }
    if !hidden.is_empty() {
        writeln!(out, "  ... and {} more; --show-all lists them", hidden.len())?;
    }
    for advice in shown.iter().map(|miss| miss.advice()).unique() {
        writeln!(out, "  {BOLD}help{BOLD:#}: {advice}")?;
    }
    Ok(())
}

fn write_mutants(
    report: &Report,
    miss: &GateMiss,
    options: &TerminalOptions,
    out: &mut dyn Write,
) -> io::Result<()> {
    let limit = if options.show_all { usize::MAX } else { MAX_GAPS_PER_MISS };
    for mutant in report.mutants_at_fault(miss).take(limit) {
        let text = format!("{}:{}: {}", mutant.function.file, mutant.line(), mutant.mutant.description);
        writeln!(out, "    {DIM}{}{DIM:#}  {}", mutant.id, sanitize(&text))?;
    }
    if miss.mutants.len() > limit {
        writeln!(out, "    ... and {} more", miss.mutants.len() - limit)?;
    }
    Ok(())
}

fn write_gaps(
    report: &Report,
    miss: &GateMiss,
    options: &TerminalOptions,
    out: &mut dyn Write,
) -> io::Result<()> {
    let coverage = report.functions.iter().find(|coverage| Some(coverage.id) == miss.function);
    let Some(coverage) = coverage else { return Ok(()) };
    let Ok(measurement) = &coverage.measurement else { return Ok(()) };
    let limit = if options.show_all { usize::MAX } else { MAX_GAPS_PER_MISS };
    for gap in coverage.gaps().iter().filter(|gap| miss.gaps.contains(&gap.id)).take(limit) {
        writeln!(
            out,
            "    {DIM}{}{DIM:#}  {}",
            gap.id,
            sanitize(&describe_gap_reason(&measurement.flow, gap))
        )?;
    }
    if miss.gaps.len() > limit {
        writeln!(out, "    ... and {} more", miss.gaps.len() - limit)?;
    }
    Ok(())
}
