//! Prints the notes that say how far the report's numbers can be trusted.

use super::function::{display_location, display_name};
use super::style::{BOLD, DIM, WARNING, sanitize, status_label};
use super::{RareCalls, TerminalOptions};
use crate::coverage::{CoverageStatus, FunctionCoverage};
use crate::model::Run;
use crate::report::Report;
use crate::wording::{counted, list_at_most};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::io::{self, Write};

/// This limit applies unless `--show-all` is given.
const MAX_ITEMS_PER_NOTE: usize = 5;
const MAX_UNMEASURED_IF_BRIEF: usize = 2;

/// A remark, with the functions or tests to which it applies.
struct ReportNote {
    heading: String,
    items: Vec<String>,
}

pub fn write(report: &Report, options: &TerminalOptions, out: &mut dyn Write) -> io::Result<()> {
    let functions = report.functions.iter().collect_vec();
    write_unmeasured_functions(&functions, out)?;
    let limit = if options.show_all { usize::MAX } else { MAX_ITEMS_PER_NOTE };
    for ReportNote { heading, items } in &find_notes(report.run, &functions) {
        writeln!(out, "{WARNING}note{WARNING:#}: {}", sanitize(heading))?;
        for item in items.iter().take(limit) {
            writeln!(out, "  {}", sanitize(item))?;
        }
        if items.len() > limit {
            writeln!(out, "  ... and {} more", items.len() - limit)?;
        }
    }
    Ok(())
}

/// Writes the notes on the functions that the report is about, each on one line.
pub fn write_briefly(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let functions = report.functions.iter().filter(|coverage| report.is_about(coverage.id)).collect_vec();
    let unmeasured = functions.iter().copied().filter(|coverage| coverage.measurement.is_err()).collect_vec();
    let (shown, hidden) = unmeasured.split_at(unmeasured.len().min(MAX_UNMEASURED_IF_BRIEF));
    write_unmeasured_functions(shown, out)?;
    if !hidden.is_empty() {
        writeln!(
            out,
            "... and {}; --show-all lists them",
            counted(hidden.len(), "more unmeasured function")
        )?;
    }
    for ReportNote { heading, items } in find_notes(report.run, &functions) {
        let text = format!("{heading} ({})", list_at_most(items, 1, ", "));
        writeln!(out, "{WARNING}note{WARNING:#}: {}", sanitize(&text))?;
    }
    Ok(())
}

fn find_notes(run: &Run, functions: &[&FunctionCoverage]) -> Vec<ReportNote> {
    let mut notes = lower_bound_notes(functions);
    notes.extend(rare_calls_note(run, functions));
    notes.extend(flaky_tests_note(run));
    notes.extend(trace_problem_notes(run));
    notes
}

fn write_unmeasured_functions(functions: &[&FunctionCoverage], out: &mut dyn Write) -> io::Result<()> {
    let status = status_label(CoverageStatus::Unmeasured);
    for coverage in functions {
        if let Err(reason) = &coverage.measurement {
            let name = display_name(coverage.function());
            let location = display_location(coverage.function());
            writeln!(out, "{status} {BOLD}{name}{BOLD:#}  {DIM}{location}{DIM:#}")?;
            writeln!(out, "  {}", sanitize(&reason.to_string()))?;
        }
    }
    Ok(())
}

fn lower_bound_notes(functions: &[&FunctionCoverage]) -> Vec<ReportNote> {
    // A reason from a saved run is only a sentence. Grouping by sentence joins it with the same reason from this run.
    let mut functions_by_reason = BTreeMap::<String, Vec<String>>::new();
    for coverage in functions {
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

fn rare_calls_note(run: &Run, functions: &[&FunctionCoverage]) -> Option<ReportNote> {
    let mut items = Vec::new();
    for coverage in functions {
        if let Ok(measurement) = &coverage.measurement
            && let Some(rare_calls) = RareCalls::find(run, measurement)
        {
            items.push(format!("{}: {}", display_name(coverage.function()), rare_calls.describe(run)));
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
