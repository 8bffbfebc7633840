//! Summarizes an exploration for people: what was left out, what went wrong, and which gaps the new tests close.

use super::CAVEAT;
use crate::explore::{Exploration, Finding, FindingKind, MutantCounts};
use crate::report::terminal::style::{BAD, BOLD, DIM, GOOD, WARNING, sanitize};
use crate::wording::{counted, list_at_most};
use itertools::Itertools;
use std::cmp::Reverse;
use std::io::{self, Write};

/// Without `--verbose`, the list of left-out functions shows this many reasons, and this many names for each.
const MAX_REASONS: usize = 12;
const MAX_NAMES_PER_REASON: usize = 3;

/// `written` names the files that `--write` has changed.
pub fn write(
    exploration: &Exploration,
    written: &[String],
    is_verbose: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_left_out(exploration, is_verbose, out)?;
    let (expected, likely_bugs): (Vec<_>, Vec<_>) = exploration
        .findings
        .iter()
        .partition(|finding| finding.is_documented || finding.kind == FindingKind::OutOfMemory);
    write_findings("Documented panics, and sizes that exhaust memory", &expected, out)?;
    write_findings("Likely bugs", &likely_bugs, out)?;
    writeln!(out)?;
    match exploration.mutants {
        Some(counts) => write_mutant_totals(exploration, counts, out)?,
        None => write_gap_totals(exploration, out)?,
    }
    write_next_step(exploration, written, out)
}

fn write_mutant_totals(
    exploration: &Exploration,
    counts: MutantCounts,
    out: &mut dyn Write,
) -> io::Result<()> {
    let missed = counted(counts.missed, "missed mutant");
    if counts.missed == 0 {
        writeln!(out, "The tests miss no mutant in the code that they run.")?;
    } else if counts.in_reach == 0 {
        writeln!(out, "Of {missed}, none is in a function that a library's public API can reach.")?;
    } else {
        let tests = counted(exploration.tests.len(), "new test");
        let verb = if exploration.tests.len() == 1 { "catches" } else { "catch" };
        let inputs = counted(exploration.inputs_tried, "input");
        write!(out, "{GOOD}{tests} {verb} {} of {missed}{GOOD:#}", exploration.mutants_caught())?;
        writeln!(out, "; {} were within reach, and {inputs} tried.", counts.in_reach)?;
    }
    let open_gaps = exploration.gaps.saturating_sub(exploration.gaps_closed());
    if open_gaps > 0 {
        writeln!(out, "That leaves {}, which `explore` seeks without --mutants.", counted(open_gaps, "gap"))?;
    }
    Ok(())
}

fn write_gap_totals(exploration: &Exploration, out: &mut dyn Write) -> io::Result<()> {
    if exploration.gaps == 0 {
        return writeln!(out, "There is no gap to close.");
    }
    let gaps = counted(exploration.gaps, "gap");
    if exploration.gaps_in_reach == 0 {
        return writeln!(out, "Of {gaps}, none is in a function that a library's public API can reach.");
    }
    let test_count = exploration.tests.len();
    let tests = counted(test_count, "new test");
    let verb = if test_count == 1 { "closes" } else { "close" };
    let inputs = counted(exploration.inputs_tried, "input");
    write!(out, "{GOOD}{tests} {verb} {} of {gaps}{GOOD:#}", exploration.gaps_closed())?;
    writeln!(out, "; {} were within reach, and {inputs} tried.", exploration.gaps_in_reach)?;
    if exploration.gaps_unnoticed > 0 {
        writeln!(
            out,
            "No test is offered for {}: calls take those paths, but their results would not show a fault there.",
            counted(exploration.gaps_unnoticed, "gap")
        )?;
    }
    Ok(())
}

fn write_next_step(exploration: &Exploration, written: &[String], out: &mut dyn Write) -> io::Result<()> {
    if exploration.tests.is_empty() {
        return Ok(());
    }
    if written.is_empty() {
        writeln!(
            out,
            "The tests were built and run. To add them, pass the patch to `git apply`, or use --write."
        )?;
    } else {
        writeln!(out, "The tests were built and run, and written to {}.", written.join(" and "))?;
    }
    writeln!(out, "{WARNING}{CAVEAT}{WARNING:#}")
}

fn write_left_out(exploration: &Exploration, is_verbose: bool, out: &mut dyn Write) -> io::Result<()> {
    let left_out = &exploration.left_out;
    if left_out.is_empty() {
        return Ok(());
    }
    writeln!(out, "\n{BOLD}Left out: {}{BOLD:#}", counted(left_out.len(), "public function"))?;
    let mut groups =
        Vec::from_iter(left_out.iter().map(|function| (&function.reason, &function.name)).into_group_map());
    groups
        .sort_by_key(|(reason, names)| (!reason.is_listed_first(), Reverse(names.len()), reason.to_string()));
    let (max_reasons, max_names) =
        if is_verbose { (usize::MAX, usize::MAX) } else { (MAX_REASONS, MAX_NAMES_PER_REASON) };
    let mut shown = 0;
    for (reason, names) in groups.into_iter().take(max_reasons) {
        shown += names.len().min(max_names);
        writeln!(out, "  {}", sanitize(&reason.to_string()))?;
        writeln!(out, "    {DIM}{}{DIM:#}", list_at_most(names, max_names, ", "))?;
    }
    if shown < left_out.len() {
        writeln!(out, "  Use --verbose to list them all.")?;
    }
    Ok(())
}

fn write_findings(heading: &str, findings: &[&Finding], out: &mut dyn Write) -> io::Result<()> {
    if !findings.is_empty() {
        writeln!(out, "\n{BOLD}{heading}: {}{BOLD:#}", findings.len())?;
    }
    for finding in findings {
        let kind = match finding.kind {
            FindingKind::Contradiction => "contradiction",
            FindingKind::Crash => "crash",
            FindingKind::Hang => "hang",
            FindingKind::Overflow => "overflow",
            FindingKind::Panic => "panic",
            FindingKind::OutOfMemory => "out of memory",
        };
        let location = match &finding.place {
            Some((file, line)) => format!(" at {}:{line}", sanitize(file)),
            None => String::new(),
        };
        writeln!(out, "  {BAD}{kind}{BAD:#}{location}: {}", sanitize(&finding.message))?;
        for statement in &finding.statements {
            writeln!(out, "      {statement}")?;
        }
    }
    Ok(())
}
