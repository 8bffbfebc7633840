//! Summarizes an exploration for people: what was left out, what went wrong, and which gaps the new tests close.

use super::CAVEAT;
use crate::explore::{Exploration, Finding, FindingKind};
use crate::report::terminal::style::{BAD, BOLD, DIM, DOUBTFUL, GOOD, inert};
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
    write_totals(exploration, written, out)
}

fn write_totals(exploration: &Exploration, written: &[String], out: &mut dyn Write) -> io::Result<()> {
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
    if test_count == 0 {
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
    writeln!(out, "{DOUBTFUL}{CAVEAT}{DOUBTFUL:#}")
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
        writeln!(out, "  {}", inert(&reason.to_string()))?;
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
            Some((file, line)) => format!(" at {}:{line}", inert(file)),
            None => String::new(),
        };
        writeln!(out, "  {BAD}{kind}{BAD:#}{location}: {}", inert(&finding.message))?;
        for statement in &finding.statements {
            writeln!(out, "      {statement}")?;
        }
    }
    Ok(())
}
