//! Prints the run's one verdict. For each miss it prints the function, the gaps and what to do.

use super::TerminalOptions;
use super::screen::{count_lines, render};
use super::style::{BAD, BOLD, DIM, GOOD, WARNING, sanitize};
use crate::explanation::describe_gap_reason;
use crate::gate::GateMiss;
use crate::report::Report;
use itertools::Itertools;
use std::io::{self, Write};

/// These limits apply unless `--show-all` is given.
const MAX_LINES_OF_MISSES: usize = 14;
const MAX_LINES_OF_NEW_GAPS: usize = 5;
const MAX_GAPS_PER_MISS: usize = 3;
const MAX_PIECES_OF_ADVICE: usize = 3;

pub fn write_judgement(report: &Report, options: &TerminalOptions, out: &mut dyn Write) -> io::Result<()> {
    let judgement = &report.judgement;
    let missed = judgement.gates.iter().filter(|gate| judgement.has_missed(**gate)).collect_vec();
    if !missed.is_empty() {
        writeln!(out, "\n{BAD}Gate missed{BAD:#} {BOLD}{}{BOLD:#}", missed.iter().join(", "))?;
        let mut misses = judgement.misses.iter().collect_vec();
        if !options.show_all {
            misses = take_turns_by_gate(&judgement.misses);
        }
        let list = MissList { report, options, names_gates: missed.len() > 1 };
        let shown_count = list.write(&misses, MAX_LINES_OF_MISSES, out)?;
        let max_advice = if options.show_all { usize::MAX } else { MAX_PIECES_OF_ADVICE };
        for advice in misses[..shown_count].iter().map(|miss| miss.advice()).unique().take(max_advice) {
            writeln!(out, "  {BOLD}help{BOLD:#}: {advice}")?;
        }
    } else if !judgement.gates.is_empty() {
        writeln!(out, "{GOOD}Gate passed{GOOD:#} {}", judgement.gates.iter().join(", "))?;
    }
    if !judgement.new_gaps.is_empty() {
        writeln!(
            out,
            "{WARNING}note{WARNING:#}: the baseline allows these new gaps, as older ones were closed"
        )?;
        let list = MissList { report, options, names_gates: false };
        list.write(&judgement.new_gaps.iter().collect_vec(), MAX_LINES_OF_NEW_GAPS, out)?;
    }
    Ok(())
}

/// Puts the first miss of every gate before the second of any, so that a short list has each gate.
fn take_turns_by_gate(misses: &[GateMiss]) -> Vec<&GateMiss> {
    let by_gate = misses.chunk_by(|one, next| one.gate == next.gate);
    let numbered = by_gate.flat_map(|of_one_gate| of_one_gate.iter().enumerate());
    numbered.sorted_by_key(|(turn, _)| *turn).map(|(_, miss)| miss).collect()
}

struct MissList<'a> {
    report: &'a Report<'a>,
    options: &'a TerminalOptions,
    /// Whether each miss says which gate it is of.
    names_gates: bool,
}

impl MissList<'_> {
    /// Writes the misses that fit, and returns how many those are. The first ones list their gaps, if there is room.
    fn write(&self, misses: &[&GateMiss], max_lines: usize, out: &mut dyn Write) -> io::Result<usize> {
        let max_lines = if self.options.show_all { usize::MAX } else { max_lines };
        let (shown, hidden) = misses.split_at(misses.len().min(max_lines / 2));
        let mut spare_lines = max_lines - shown.len();
        for miss in shown {
            let gate = if self.names_gates { format!(" [{}]", miss.gate) } else { String::new() };
            let line = format!("{}:{}: {}", miss.location.file, miss.location.line, miss.message());
            writeln!(out, "  {}{DIM}{gate}{DIM:#}", sanitize(&line))?;
            let details = render(|out| self.write_gaps_and_mutants(miss, out))?;
            if let Some(rest) = spare_lines.checked_sub(count_lines(&details)) {
                spare_lines = rest;
                out.write_all(&details)?;
            }
        }
        if !hidden.is_empty() {
            writeln!(out, "  ... and {} more; --show-all lists them", hidden.len())?;
        }
        Ok(shown.len())
    }

    fn write_gaps_and_mutants(&self, miss: &GateMiss, out: &mut dyn Write) -> io::Result<()> {
        let limit = if self.options.show_all { usize::MAX } else { MAX_GAPS_PER_MISS };
        for (measurement, gap) in self.report.gaps_at_fault(miss).take(limit) {
            let reason = describe_gap_reason(&measurement.flow, gap);
            writeln!(out, "    {DIM}{}{DIM:#}  {}", gap.id, sanitize(&reason))?;
        }
        for mutant in self.report.mutants_at_fault(miss).take(limit) {
            let text = format!("{}:{}: {}", mutant.function.file, mutant.line(), mutant.mutant.description);
            writeln!(out, "    {DIM}{}{DIM:#}  {}", mutant.id, sanitize(&text))?;
        }
        let hidden = miss.gaps.len().saturating_sub(limit) + miss.mutants.len().saturating_sub(limit);
        if hidden > 0 {
            writeln!(out, "    ... and {hidden} more")?;
        }
        Ok(())
    }
}
