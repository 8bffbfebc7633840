//! Prints the notes that say how far the report's numbers can be trusted.

use super::function::{display_location, display_name};
use super::style::{BOLD, DIM, WARNING, sanitize, status_label};
use super::{RareCalls, TerminalOptions};
use crate::coverage::CoverageStatus;
use crate::model::Run;
use crate::report::Report;
use crate::wording::counted;
use itertools::Itertools;
use std::collections::BTreeMap;
use std::io::{self, Write};

/// This limit applies unless `--show-all` is given.
const MAX_ITEMS_PER_NOTE: usize = 5;

/// A remark, with the functions or tests to which it applies.
struct ReportNote {
    heading: String,
    items: Vec<String>,
}

pub fn write(report: &Report, options: &TerminalOptions, out: &mut dyn Write) -> io::Result<()> {
    write_unmeasured_functions(report, out)?;

    let mut notes = lower_bound_notes(report);
    notes.extend(rare_calls_note(report));
    notes.extend(flaky_tests_note(report.run));
    notes.extend(trace_problem_notes(report.run));
    let limit = if options.show_all { usize::MAX } else { MAX_ITEMS_PER_NOTE };
    for ReportNote { heading, items } in &notes {
        writeln!(out, "{WARNING}note{WARNING:#}: {}", sanitize(heading))?;
        for item in items.iter().take(limit) {
            writeln!(out, "  {}", sanitize(item))?;
        }
        if items.len() > limit {
            writeln!(out, "  ... and {} more", items.len() - limit)?;
        }
    }

    if !notes.is_empty() || report.totals().unmeasured > 0 {
        writeln!(out)?;
    }
    Ok(())
}

fn write_unmeasured_functions(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let status = status_label(CoverageStatus::Unmeasured);
    for coverage in &report.functions {
        if let Err(reason) = &coverage.measurement {
            let name = display_name(coverage.function());
            let location = display_location(coverage.function());
            writeln!(out, "{status} {BOLD}{name}{BOLD:#}  {DIM}{location}{DIM:#}")?;
            writeln!(out, "  {}", sanitize(&reason.to_string()))?;
        }
    }
    Ok(())
}

fn lower_bound_notes(report: &Report) -> Vec<ReportNote> {
    // A reason from a saved run is only a sentence. Grouping by sentence joins it with the same reason from this run.
    let mut functions_by_reason = BTreeMap::<String, Vec<String>>::new();
    for coverage in &report.functions {
        if let Some(reason) = coverage.lower_bound() {
            functions_by_reason
                .entry(reason.to_string())
                .or_default()
                .push(display_name(coverage.function()));
        }
    }
    let mut notes = Vec::new();
    for (reason, items) in functions_by_reason {
        let heading = format!("the rank of {} is a lower bound: {reason}", counted(items.len(), "function"));
        notes.push(ReportNote { heading, items });
    }
    notes
}

fn rare_calls_note(report: &Report) -> Option<ReportNote> {
    let mut items = Vec::new();
    for coverage in &report.functions {
        if let Ok(measurement) = &coverage.measurement
            && let Some(rare_calls) = RareCalls::find(report.run, measurement)
        {
            items.push(format!("{}: {}", display_name(coverage.function()), rare_calls.describe(report.run)));
        }
    }
    if items.is_empty() {
        return None;
    }
    let heading = format!(
        "the rank of {} rests on a handful of calls; if the test is random, a gap will come and go",
        counted(items.len(), "function")
    );
    Some(ReportNote { heading, items })
}

fn flaky_tests_note(run: &Run) -> Option<ReportNote> {
    let items = run.tests.iter().filter(|test| test.flaky).map(|test| test.name.clone()).collect_vec();
    if items.is_empty() {
        return None;
    }
    let heading =
        format!("{} failed at first, and passed when run again", counted(items.len(), "flaky test"));
    Some(ReportNote { heading, items })
}

fn trace_problem_notes(run: &Run) -> Vec<ReportNote> {
    let mut tests_by_problem = BTreeMap::<String, Vec<String>>::new();
    for test in &run.tests {
        if let Some(problem) = &test.trace_problem {
            tests_by_problem.entry(problem.to_string()).or_default().push(test.name.clone());
        }
    }
    let mut notes = Vec::new();
    for (problem, items) in tests_by_problem {
        let heading = format!("{} could not be traced in full: {problem}", counted(items.len(), "test"));
        notes.push(ReportNote { heading, items });
    }
    notes
}
