//! Prints the results of triage to the terminal.

mod excerpt;
mod experiment;
pub mod since;

use super::Report;
use crate::model::{Run, TestId};
use crate::triage::{self, LikelyCause, Triage};
use crate::wording::counted;
use anstyle::{AnsiColor, Style};
use itertools::Itertools;
use since::printable;
use std::io::{self, Write};

const HEADING: Style = AnsiColor::Red.on_default().bold();

/// A module with a smaller share of the suspicion is not listed, and such a suspect is listed without its source.
const MIN_NOTABLE_SHARE: f64 = 0.01;

/// How much to show. All limits but the first apply to each cause.
struct DisplayLimits {
    causes: usize,
    tests: usize,
    suspects: usize,
    suspects_with_source: usize,
    divergences: usize,
}

const SUMMARY_LIMITS: DisplayLimits =
    DisplayLimits { causes: 3, tests: 3, suspects: 5, suspects_with_source: 1, divergences: 1 };
const FULL_LIMITS: DisplayLimits = DisplayLimits {
    causes: usize::MAX,
    tests: 20,
    suspects: usize::MAX,
    suspects_with_source: 5,
    divergences: 4,
};

/// Writes the short list at the end of a run in which a test failed.
pub fn write_summary(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    if report.triage.failures.is_empty() {
        return Ok(());
    }
    writeln!(out)?;
    write_triage(report.run, &report.triage, &SUMMARY_LIMITS, out)?;
    writeln!(out, "\nrun `cargo pathcov triage [TEST]` for the full list")
}

/// Writes all causes and suspects. If there is only one failure, the test's output follows.
pub fn write_in_full(run: &Run, triage: &Triage, out: &mut dyn Write) -> io::Result<()> {
    if triage.failures.is_empty() {
        return writeln!(out, "no test failed, so there is nothing to triage");
    }
    write_triage(run, triage, &FULL_LIMITS, out)?;
    if let [failure] = &triage.failures[..] {
        let test = run.test(failure.test);
        if !test.output.is_empty() {
            writeln!(out, "\n{HEADING}output{HEADING:#} of {}", test.name)?;
        }
        for line in test.output.lines() {
            writeln!(out, "  {line}")?;
        }
    }
    Ok(())
}

fn write_triage(run: &Run, triage: &Triage, limits: &DisplayLimits, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{HEADING}triage{HEADING:#}: {} failed", counted(triage.failures.len(), "test"))?;
    match triage.causes.len() {
        0 => writeln!(out)?,
        count => writeln!(out, ", with {}", counted(count, "likely cause"))?,
    }
    if let Some(changes) = &triage.since {
        writeln!(out, "{}", printable(&since::describe_changes(changes)))?;
    }
    if let Some(tried) = &run.experiment {
        writeln!(out, "{}", experiment::describe_experiment(run, tried))?;
    }
    for (number, cause) in (1..).zip(&triage.causes).take(limits.causes) {
        writeln!(
            out,
            "\n{HEADING}cause {number}{HEADING:#}: {}",
            test_names(run, &cause.tests, limits.tests)
        )?;
        if let Some(history) = triage.history_of(cause) {
            since::write_history(run, history, limits.divergences, out)?;
        }
        write_suspects(run, cause, limits, out)?;
    }
    if triage.causes.len() > limits.causes {
        writeln!(out, "\nand {}", counted(triage.causes.len() - limits.causes, "more cause"))?;
    }
    let unexplained = triage.failures.iter().filter(|failure| failure.cause.is_none());
    for history in unexplained.filter_map(|failure| failure.history.as_ref()).take(limits.tests) {
        writeln!(out, "\n{}", printable(&history.explanation))?;
    }
    let caveats = triage.failures.iter().filter_map(|failure| Some((failure.caveat?, failure.test)));
    for (caveat, tests) in caveats.into_group_map().into_iter().sorted() {
        let names = test_names(run, &tests, limits.tests);
        writeln!(out, "\n{HEADING}note{HEADING:#}: {names}: {}", caveat.text())?;
    }
    if let Some(advice) = experiment::advice(run, triage) {
        writeln!(out, "\n{HEADING}note{HEADING:#}: {advice}")?;
    }
    Ok(())
}

fn write_suspects(
    run: &Run,
    cause: &LikelyCause,
    limits: &DisplayLimits,
    out: &mut dyn Write,
) -> io::Result<()> {
    let modules = triage::shares_by_module(run, &cause.suspects);
    let notable = modules.iter().filter(|(_, share)| *share >= MIN_NOTABLE_SHARE);
    let shares = notable.map(|(module, share)| format!("{module} {}", excerpt::percent(*share)));
    writeln!(out, "by module: {}\n", shares.format(", "))?;
    for (rank, suspect) in (1..).zip(&cause.suspects).take(limits.suspects) {
        if rank == 1 || (rank <= limits.suspects_with_source && suspect.score >= MIN_NOTABLE_SHARE) {
            writeln!(out, "{}\n", excerpt::with_source(run, rank, suspect))?;
        } else {
            writeln!(out, "{}", excerpt::without_source(run, rank, suspect))?;
        }
    }
    Ok(())
}

fn test_names(run: &Run, tests: &[TestId], limit: usize) -> String {
    let named = tests.iter().take(limit).map(|test| &run.test(*test).name).join(", ");
    if tests.len() > limit { format!("{named} and {} more", tests.len() - limit) } else { named }
}
