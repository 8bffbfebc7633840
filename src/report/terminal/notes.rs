//! What qualifies the numbers, and the closing summary.

use super::style::{self, BOLD, DIM, DOUBTFUL, inert};
use super::{Chance, Options, function};
use crate::coverage::Status;
use crate::model::Verdict;
use crate::report::Report;
use crate::wording::counted;
use crate::wording::describe_filtered_tests;
use crate::wording::describe_kept_tests;
use itertools::Itertools;
use std::io::{self, Write};

const MOST_NAMED: usize = 5;

pub fn write(report: &Report, options: &Options, out: &mut dyn Write) -> io::Result<()> {
    let most = if options.show_all { usize::MAX } else { MOST_NAMED };
    let mut lines = Vec::new();
    for coverage in &report.functions {
        if let Err(reason) = &coverage.measure {
            let (name, place) = (function::name(coverage.function()), function::place(coverage.function()));
            let status = style::status(Status::Unmeasured);
            lines.push(format!("{status} {BOLD}{name}{BOLD:#}  {DIM}{place}{DIM:#}\n  {}", inert(reason)));
        }
    }
    let bounded = report
        .functions
        .iter()
        .filter_map(|each| Some((each.lower_bound()?, function::name(each.function()))));
    for (reason, names) in bounded.into_group_map().into_iter().sorted() {
        let heading = format!("the rank of {} is a lower bound: {reason}", counted(names.len(), "function"));
        lines.push(note(&heading, &names, most));
    }
    let by_chance = report.functions.iter().filter_map(|each| {
        let chance = Chance::of(report.run, each.measure.as_ref().ok()?)?;
        Some(format!("{}: {}", function::name(each.function()), chance.in_words(report.run)))
    });
    let by_chance = by_chance.collect_vec();
    if !by_chance.is_empty() {
        let functions = counted(by_chance.len(), "function");
        let heading = format!(
            "the rank of {functions} rests on a handful of calls; if the test is random, a gap will come and go"
        );
        lines.push(note(&heading, &by_chance, most));
    }
    let tests = &report.run.tests;
    let flaky = tests.iter().filter(|test| test.flaky).map(|test| test.name.clone()).collect_vec();
    if !flaky.is_empty() {
        lines.push(note(
            &format!("{} failed at first, and passed when run again", counted(flaky.len(), "flaky test")),
            &flaky,
            most,
        ));
    }
    let troubled =
        tests.iter().filter_map(|test| Some((test.trace_problem.as_ref()?.to_string(), test.name.clone())));
    for (problem, names) in troubled.into_group_map().into_iter().sorted() {
        lines.push(note(
            &format!("{} could not be traced in full: {problem}", counted(names.len(), "test")),
            &names,
            most,
        ));
    }
    if lines.is_empty() { Ok(()) } else { writeln!(out, "{}\n", lines.join("\n")) }
}

fn note(heading: &str, names: &[String], most: usize) -> String {
    let more = (names.len() > most).then(|| format!("... and {} more", names.len() - most));
    let names = names.iter().take(most).chain(&more).map(|name| inert(name)).join("\n  ");
    format!("{DOUBTFUL}note{DOUBTFUL:#}: {}\n  {names}", inert(heading))
}

pub fn write_summary(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let totals = report.totals();
    let statuses = [
        (Status::Full, "full"),
        (Status::Partial, "partial"),
        (Status::Untested, "untested"),
        (Status::Unmeasured, "unmeasured"),
    ];
    let mut functions = shares(report.functions.iter().map(|coverage| coverage.status()), &statuses);
    if let excluded @ 1.. = report.run.functions.len() - report.functions.len() {
        functions += &format!("; {excluded} excluded");
    }
    let outcomes = [
        (Verdict::Passed, "passed"),
        (Verdict::Failed, "failed"),
        (Verdict::Crashed, "crashed"),
        (Verdict::TimedOut, "timed out"),
        (Verdict::Ignored, "ignored"),
    ];
    let tests =
        report.run.tests.iter().filter(|test| !test.is_group()).map(|test| test.verdict).collect_vec();
    let filtered = describe_filtered_tests(&report.run.filtered_out)
        .map(|words| format!("; {words}"))
        .unwrap_or_default();
    if !tests.is_empty() || !filtered.is_empty() {
        let kept = describe_kept_tests(report.run).map(|kept| format!("; {kept}")).unwrap_or_default();
        writeln!(out, "{BOLD}Tests{BOLD:#}       {}{filtered}{kept}", shares(tests.into_iter(), &outcomes))?;
    }
    writeln!(out, "{BOLD}Functions{BOLD:#}   {functions}")?;
    let is_bound = report.functions.iter().any(|coverage| coverage.lower_bound().is_some());
    let bound = if is_bound { "at least " } else { "" };
    let (rank, target, percent) = (totals.rank, totals.target(), totals.percent_text());
    write!(
        out,
        "{BOLD}Base paths{BOLD:#}  {bound}{rank} of {target} spanned ({percent}), {} to test",
        target - rank
    )?;
    for (index, (count, how)) in function::off_target(totals).into_iter().enumerate() {
        if index == 0 { write!(out, "; {count} more {how}") } else { write!(out, ", {count} {how}") }?;
    }
    writeln!(out)
}

/// "3 passed, 1 failed"
fn shares<T: PartialEq>(values: impl Iterator<Item = T> + Clone, words: &[(T, &str)]) -> String {
    let counts =
        words.iter().map(|(kind, word)| (values.clone().filter(|value| value == kind).count(), word));
    let text =
        counts.filter(|(count, _)| *count > 0).map(|(count, word)| format!("{count} {word}")).join(", ");
    if text.is_empty() { "none".to_owned() } else { text }
}
