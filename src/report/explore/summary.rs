//! An exploration for people: what was left out, what went wrong, and what the new tests gain.

use super::CAVEAT;
use crate::explore::{Exploration, Finding, FindingKind};
use crate::report::terminal::style::{BAD, BOLD, DIM, DOUBTFUL, GOOD, inert};
use crate::wording::counted;
use itertools::Itertools;
use std::io::{self, Write};

/// Of the functions that are left out for one reason, unless all are asked for.
const MOST_NAMED: usize = 3;
const MOST_REASONS: usize = 12;

/// `written` names the files that `--write` has changed.
pub fn write(
    found: &Exploration,
    written: &[String],
    is_verbose: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    left_out(found, is_verbose, out)?;
    let (expected, likely): (Vec<_>, Vec<_>) = found
        .findings
        .iter()
        .partition(|finding| finding.is_documented || finding.kind == FindingKind::OutOfMemory);
    findings("Documented panics, and sizes that exhaust memory", &expected, out)?;
    findings("Likely bugs", &likely, out)?;

    let (tests, gaps) = (found.tests.len(), counted(found.gaps, "gap"));
    writeln!(out)?;
    if found.gaps == 0 {
        return writeln!(out, "There is no gap to close.");
    } else if found.gaps_in_reach == 0 {
        return writeln!(out, "Of {gaps}, none is in a function that a library's public calls can lead to.");
    }
    let verb = if tests == 1 { "closes" } else { "close" };
    write!(out, "{GOOD}{} {verb} {} of {gaps}{GOOD:#}", counted(tests, "new test"), found.gaps_closed())?;
    writeln!(
        out,
        "; {} were within reach, and {} tried.",
        found.gaps_in_reach,
        counted(found.inputs_tried, "input")
    )?;
    match written {
        _ if tests == 0 => return Ok(()),
        [] => writeln!(out, "They were built and run. `git apply` takes the patch, and --write applies it.")?,
        _ => writeln!(out, "They were built and run, and written to {}.", written.join(" and "))?,
    }
    writeln!(out, "{DOUBTFUL}{CAVEAT}{DOUBTFUL:#}")
}

fn left_out(found: &Exploration, is_verbose: bool, out: &mut dyn Write) -> io::Result<()> {
    if found.left_out.is_empty() {
        return Ok(());
    }
    writeln!(out, "\n{BOLD}Left out: {}{BOLD:#}", counted(found.left_out.len(), "public function"))?;
    let groups = found.left_out.iter().map(|one| (&one.reason, &one.name)).into_group_map();
    // Those that were spared for safety matter most.
    let groups = groups
        .into_iter()
        .sorted_by_key(|(reason, names)| (!reason.starts_with("it "), usize::MAX - names.len(), *reason));
    let (most_reasons, most_named) =
        if is_verbose { (usize::MAX, usize::MAX) } else { (MOST_REASONS, MOST_NAMED) };
    let mut named = 0;
    for (reason, names) in groups.take(most_reasons) {
        named += names.len().min(most_named);
        let more = if names.len() > most_named {
            format!(", and {} more", names.len() - most_named)
        } else {
            String::new()
        };
        writeln!(
            out,
            "  {}\n    {DIM}{}{more}{DIM:#}",
            inert(reason),
            names.iter().take(most_named).format(", ")
        )?;
    }
    if named < found.left_out.len() {
        writeln!(out, "  --verbose names them all.")?;
    }
    Ok(())
}

fn findings(heading: &str, findings: &[&Finding], out: &mut dyn Write) -> io::Result<()> {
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
        let place = finding
            .place
            .as_ref()
            .map(|(file, line)| format!(" at {}:{line}", inert(file)))
            .unwrap_or_default();
        writeln!(out, "  {BAD}{kind}{BAD:#}{place}: {}", inert(&finding.message))?;
        finding.statements.iter().try_for_each(|statement| writeln!(out, "      {statement}"))?;
    }
    Ok(())
}
