//! Prints a function's explanation as text.

use super::{Explanation, TaggedExecution};
use crate::coverage::Totals;
use crate::explanation::describe_claim;
use crate::model::{ExecutionKind, Function, UnmeasuredReason, Verdict};
use crate::report::planning::paths::{self, ListedPath};
use crate::report::planning::{FAINT, HEADING, proofs};
use crate::report::terminal;
use crate::wording::counted;
use itertools::Itertools;
use std::collections::BTreeSet;
use std::io::{self, Write};

const MAX_EXECUTIONS_PER_KIND: usize = 10;
const MAX_TESTS_PER_EXECUTION: usize = 3;

pub fn write(explanation: &Explanation, show_all: bool, out: &mut dyn Write) -> io::Result<()> {
    let Explanation { run, coverage, measure, chart, .. } = explanation;
    let (rank, paths) = (measure.rank(), counted(measure.complexity(), "base path"));
    let status = format!("{:?}", coverage.status()).to_lowercase();
    write!(out, "{status}  {HEADING}{}{HEADING:#}  {rank} of {paths}", chart.title())?;
    for (count, how) in terminal::off_target(Totals::of([*coverage])) {
        write!(out, ", {count} {how}")?;
    }
    writeln!(out, "\n  --> {}", chart.location())?;
    if let Some(reason) = coverage.lower_bound() {
        writeln!(out, "The rank is a lower bound: {reason}.")?;
    }
    if let Some(chance) = terminal::Chance::of(run, measure) {
        writeln!(out, "The rank rests on {}.", chance.in_words(run))?;
    }
    write_observed(explanation, show_all, out)?;

    writeln!(out, "\n{HEADING}Base paths{HEADING:#}")?;
    for ((number, route), sum) in (1..).zip(&measure.plan.base).zip(&explanation.sums) {
        let note = match sum {
            Some(sum) => format!("spanned: {}", explanation.tags(sum).join(" + ")),
            None => proofs::impossible_note(chart, route).unwrap_or_else(|| "not spanned".to_owned()),
        };
        let path = ListedPath {
            tag: format!("{number}"),
            walk: &route.walk,
            iteration: route.iteration.as_ref(),
            note,
        };
        // The steps of a base path that a test ran exactly are already listed among the observed paths.
        if matches!(sum.as_deref(), Some([_])) {
            paths::write_line(chart, &path, out)?;
        } else {
            paths::write(chart, &path, show_all, out)?;
        }
    }
    proofs::write(chart, out)?;
    if !measure.waived.is_empty() {
        writeln!(out, "\n{HEADING}Waivers{HEADING:#}")?;
    }
    for waived in &measure.waived {
        let claim = describe_claim(&measure.flow, &waived.claim);
        writeln!(out, "  {}  {claim}\n          reason: {}", waived.id, waived.reason)?;
    }
    if measure.gaps.is_empty() {
        return Ok(());
    }
    writeln!(out, "\n{HEADING}Missing{HEADING:#}: {}", counted(measure.gaps.len(), "path"))?;
    for gap in &measure.gaps {
        terminal::write_gap(run, coverage.function(), measure, gap, out)?;
        writeln!(out)?;
    }
    terminal::write_waiver_help(out)
}

pub fn write_unmeasured(
    function: &Function,
    reason: &UnmeasuredReason,
    out: &mut dyn Write,
) -> io::Result<()> {
    let Function { name, file, line, .. } = function;
    writeln!(out, "unmeasured {HEADING}{name}{HEADING:#}: {reason}\n  --> {file}:{line}")
}

/// Lists the most frequent executions of each kind, and every execution that a base path's sum mentions.
fn write_observed(explanation: &Explanation, show_all: bool, out: &mut dyn Write) -> io::Result<()> {
    let mentioned: BTreeSet<usize> = explanation.sums.iter().flatten().flatten().copied().collect();
    let by_kind = explanation.executions.iter().enumerate().chunk_by(|(_, tagged)| tagged.ran.execution.kind);
    for (kind, group) in &by_kind {
        let (heading, noun) = heading_and_noun(kind);
        writeln!(out, "\n{HEADING}{heading}{HEADING:#}")?;
        let mut hidden = 0;
        for (index_in_kind, (index, tagged)) in group.enumerate() {
            if show_all || index_in_kind < MAX_EXECUTIONS_PER_KIND || mentioned.contains(&index) {
                write_execution(explanation, tagged, noun, show_all, out)?;
            } else {
                hidden += 1;
            }
        }
        if hidden > 0 {
            writeln!(out, "      {FAINT}and {hidden} more; use `--show-all` to see them{FAINT:#}")?;
        }
    }
    let omitted = explanation.omitted_execution_count();
    if omitted > 0 {
        writeln!(out, "\nNot shown: {} through an edge that is not required.", counted(omitted, "path"))?;
    } else if explanation.executions.is_empty() {
        writeln!(out, "\nNo test called this function.")?;
    }
    Ok(())
}

fn heading_and_noun(kind: ExecutionKind) -> (&'static str, &'static str) {
    match kind {
        ExecutionKind::Path => ("Observed paths", "call"),
        ExecutionKind::Iteration => ("Observed iterations", "iteration"),
        ExecutionKind::Sum => ("Sums of calls that cannot be told apart", "time"),
        ExecutionKind::Cut => ("Calls cut short, which do not count", "call"),
        ExecutionKind::Blend => ("Outcomes not known to have run together, which do not count", "time"),
    }
}

fn write_execution(
    explanation: &Explanation,
    TaggedExecution { tag, ran, count }: &TaggedExecution,
    noun: &str,
    show_all: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let execution = ran.execution;
    let mut note = counted(*count, noun);
    if execution.kind.is_credited() && !ran.is_credited {
        note += ", in no passing test";
    }
    let all_edges = 0..ran.edges.len();
    let iteration = if execution.kind == ExecutionKind::Iteration { Some(&all_edges) } else { None };
    let path = ListedPath { tag: tag.clone(), walk: &ran.edges, iteration, note };
    paths::write(&explanation.chart, &path, show_all, out)?;

    let limit = if show_all { usize::MAX } else { MAX_TESTS_PER_EXECUTION };
    let mut names = Vec::new();
    for hit in execution.hits.iter().take(limit) {
        let test = explanation.run.test(hit.test);
        let suffix = if test.verdict == Verdict::Passed { "" } else { " (failed)" };
        names.push(format!("{}{suffix}", test.name));
    }
    write!(out, "        {FAINT}run by{FAINT:#} {}", names.join(", "))?;
    if execution.hits.len() > limit {
        write!(out, " and {} more", execution.hits.len() - limit)?;
    }
    writeln!(out)
}
