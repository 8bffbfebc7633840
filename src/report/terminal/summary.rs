//! Prints the closing lines that count the tests, the functions and the base paths.

use super::function::proved_and_waived_counts;
use super::mutants::describe_mutant_totals;
use super::style::BOLD;
use crate::coverage::CoverageStatus;
use crate::model::{Run, Verdict};
use crate::report::Report;
use crate::wording::{counted, describe_filtered_tests, describe_kept_tests};
use itertools::Itertools;
use std::io::{self, Write};

const VERDICT_LABELS: [(Verdict, &str); 5] = [
    (Verdict::Passed, "passed"),
    (Verdict::Failed, "failed"),
    (Verdict::Crashed, "crashed"),
    (Verdict::TimedOut, "timed out"),
    (Verdict::Ignored, "ignored"),
];

const STATUS_LABELS: [(CoverageStatus, &str); 4] = [
    (CoverageStatus::Full, "full"),
    (CoverageStatus::Partial, "partial"),
    (CoverageStatus::Untested, "untested"),
    (CoverageStatus::Unmeasured, "unmeasured"),
];

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    write_tests(report.run, out)?;
    write_functions(report, out)?;
    write_base_paths(report, out)?;
    if let Some(mutants) = &report.mutants {
        writeln!(out, "{BOLD}Mutants{BOLD:#}     {}", describe_mutant_totals(mutants))?;
    }
    if let Some(diff) = describe_diff(report) {
        writeln!(out, "{BOLD}Diff{BOLD:#}        {diff}")?;
    }
    Ok(())
}

/// Says what the diff touches, if there is one, as in "2 functions touched; 1 gap in changed code".
pub fn describe_diff(report: &Report) -> Option<String> {
    let diff = report.judgement.diff.as_ref()?;
    let changed_gaps: usize = diff.functions.values().map(|change| change.gaps.len()).sum();
    let touched = diff.functions.keys().filter_map(|id| report.coverage_of(*id));
    let other_gaps = touched.map(|coverage| coverage.gaps().len()).sum::<usize>() - changed_gaps;
    let mut text = format!(
        "{} touched; {} in changed code",
        counted(diff.functions.len(), "function"),
        counted(changed_gaps, "gap")
    );
    if other_gaps > 0 {
        text += &format!(", {other_gaps} in the code around it");
    }
    Some(text)
}

fn write_tests(run: &Run, out: &mut dyn Write) -> io::Result<()> {
    let verdicts = run.tests.iter().filter(|test| !test.is_group()).map(|test| test.verdict).collect_vec();
    let filtered = describe_filtered_tests(&run.filtered_out);
    if verdicts.is_empty() && filtered.is_none() {
        return Ok(());
    }
    write!(out, "{BOLD}Tests{BOLD:#}       {}", count_by_label(&verdicts, &VERDICT_LABELS))?;
    if let Some(filtered) = filtered {
        write!(out, "; {filtered}")?;
    }
    if let Some(kept) = describe_kept_tests(run) {
        write!(out, "; {kept}")?;
    }
    writeln!(out)
}

fn write_functions(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let statuses = report.functions.iter().map(|coverage| coverage.status()).collect_vec();
    write!(out, "{BOLD}Functions{BOLD:#}   {}", count_by_label(&statuses, &STATUS_LABELS))?;
    let excluded = report.run.functions.len() - report.functions.len();
    if excluded > 0 {
        write!(out, "; {excluded} excluded")?;
    }
    writeln!(out)
}

fn write_base_paths(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let totals = report.totals();
    let at_least = if report.is_lower_bound() { "at least " } else { "" };
    write!(
        out,
        "{BOLD}Base paths{BOLD:#}  {at_least}{} of {} spanned ({}), {} to test",
        totals.rank,
        totals.target(),
        totals.percent_text(),
        totals.target() - totals.rank
    )?;
    for (index, (count, label)) in proved_and_waived_counts(totals).into_iter().enumerate() {
        if index == 0 {
            write!(out, "; {count} more {label}")?;
        } else {
            write!(out, ", {count} {label}")?;
        }
    }
    writeln!(out)
}

/// Says how often each labelled value occurs, as in "3 passed, 1 failed".
fn count_by_label<T: PartialEq>(values: &[T], labels: &[(T, &str)]) -> String {
    let mut counts = Vec::new();
    for (labelled, label) in labels {
        let count = values.iter().filter(|value| *value == labelled).count();
        if count > 0 {
            counts.push(format!("{count} {label}"));
        }
    }
    if counts.is_empty() { "none".to_owned() } else { counts.join(", ") }
}
