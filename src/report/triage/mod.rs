//! Suspects, for a person at a terminal.

mod excerpt;
pub mod since;

use super::Report;
use crate::model::{Run, TestId};
use crate::triage::{self, Cause, Triage};
use crate::wording::counted;
use anstyle::{AnsiColor, Style};
use itertools::Itertools;
use since::printable;
use std::io::{self, Write};

const HEADING: Style = AnsiColor::Red.on_default().bold();

/// A suspect or a module with less of the suspicion than this is worth no room.
const FAINT: f64 = 0.01;

/// How much to show.
struct Detail {
    causes: usize,
    /// For each cause.
    tests: usize,
    suspects: usize,
    excerpts: usize,
    departures: usize,
}

const SHORT: Detail = Detail { causes: 3, tests: 3, suspects: 5, excerpts: 1, departures: 1 };
const FULL: Detail =
    Detail { causes: usize::MAX, tests: 20, suspects: usize::MAX, excerpts: 5, departures: 4 };

/// The short list that ends a run in which a test failed.
pub fn write_summary(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    if report.triage.failures.is_empty() {
        return Ok(());
    }
    writeln!(out)?;
    write(report.run, &report.triage, &SHORT, out)?;
    writeln!(out, "\n`cargo pathcov triage [TEST]` shows this in full")
}

pub fn write_in_full(run: &Run, triage: &Triage, out: &mut dyn Write) -> io::Result<()> {
    let [failure] = &triage.failures[..] else {
        return match triage.failures.len() {
            0 => writeln!(out, "no test failed, so there is nothing to triage"),
            _ => write(run, triage, &FULL, out),
        };
    };
    write(run, triage, &FULL, out)?;
    let test = run.test(failure.test);
    if !test.output.is_empty() {
        writeln!(out, "\n{HEADING}output{HEADING:#} of {}", test.name)?;
    }
    test.output.lines().try_for_each(|line| writeln!(out, "  {line}"))
}

fn write(run: &Run, triage: &Triage, detail: &Detail, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{HEADING}triage{HEADING:#}: {} failed", counted(triage.failures.len(), "test"))?;
    match triage.causes.len() {
        0 => writeln!(out)?,
        count => writeln!(out, ", with {}", counted(count, "likely cause"))?,
    }
    triage.since.iter().try_for_each(|since| writeln!(out, "{}", printable(&since::in_words(since))))?;
    for (number, cause) in (1..).zip(&triage.causes).take(detail.causes) {
        writeln!(out, "\n{HEADING}cause {number}{HEADING:#}: {}", names(run, &cause.tests, detail.tests))?;
        triage
            .history_of(cause)
            .iter()
            .try_for_each(|history| since::write_history(run, history, detail.departures, out))?;
        write_cause(run, cause, detail, out)?;
    }
    if triage.causes.len() > detail.causes {
        writeln!(out, "\nand {}", counted(triage.causes.len() - detail.causes, "more cause"))?;
    }
    let unexplained = triage.failures.iter().filter(|failure| failure.cause.is_none());
    for history in unexplained.filter_map(|failure| failure.history.as_ref()).take(detail.tests) {
        writeln!(out, "\n{}", printable(&history.story))?;
    }
    let caveats = triage.failures.iter().filter_map(|failure| Some((failure.caveat?.text(), failure.test)));
    for (caveat, tests) in caveats.into_group_map().into_iter().sorted() {
        writeln!(out, "\n{HEADING}note{HEADING:#}: {}: {caveat}", names(run, &tests, detail.tests))?;
    }
    Ok(())
}

fn write_cause(run: &Run, cause: &Cause, detail: &Detail, out: &mut dyn Write) -> io::Result<()> {
    let modules = triage::modules(run, &cause.suspects);
    let shares = modules.iter().filter(|(_, share)| *share >= FAINT);
    let shares = shares.map(|(module, share)| format!("{module} {}", excerpt::percent(*share)));
    writeln!(out, "by module: {}\n", shares.format(", "))?;
    for (rank, suspect) in (1..).zip(&cause.suspects).take(detail.suspects) {
        if rank == 1 || rank <= detail.excerpts && suspect.score >= FAINT {
            writeln!(out, "{}\n", excerpt::with_source(run, rank, suspect))?;
        } else {
            writeln!(out, "{}", excerpt::in_brief(run, rank, suspect))?;
        }
    }
    Ok(())
}

fn names(run: &Run, tests: &[TestId], most: usize) -> String {
    let named = tests.iter().take(most).map(|test| &run.test(*test).name).join(", ");
    if tests.len() > most { format!("{named} and {} more", tests.len() - most) } else { named }
}
