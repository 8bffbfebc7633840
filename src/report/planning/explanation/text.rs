//! An explanation for a person.

use super::{Explanation, Seen};
use crate::coverage::Totals;
use crate::explanation::describe_claim;
use crate::model::{ExecutionKind, Function, Hit, UnmeasuredReason, Verdict};
use crate::report::planning::paths::{self, Listed};
use crate::report::planning::{FAINT, HEADING, proofs};
use crate::report::terminal;
use crate::wording::counted;
use itertools::Itertools;
use std::collections::BTreeSet;
use std::io::{self, Write};

const MOST_OF_A_KIND: usize = 10;
const MOST_TESTS: usize = 3;

pub fn write(explanation: &Explanation, in_full: bool, out: &mut dyn Write) -> io::Result<()> {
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
    write_observed(explanation, in_full, out)?;

    writeln!(out, "\n{HEADING}Base paths{HEADING:#}")?;
    for ((number, route), sum) in (1..).zip(&measure.plan.base).zip(&explanation.sums) {
        let note = match sum {
            Some(sum) => format!("spanned: {}", explanation.tags(sum).join(" + ")),
            None => proofs::note(chart, route).unwrap_or_else(|| "not spanned".to_owned()),
        };
        let path =
            Listed { tag: format!("{number}"), walk: &route.walk, iteration: route.iteration.as_ref(), note };
        // One that ran by itself has been put in words above.
        match sum.as_deref() {
            Some([_]) => paths::write_line(chart, &path, out),
            _ => paths::write(chart, &path, in_full, out),
        }?;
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

/// Those that a base path's sum mentions are always shown.
fn write_observed(explanation: &Explanation, in_full: bool, out: &mut dyn Write) -> io::Result<()> {
    let mentioned: BTreeSet<usize> = explanation.sums.iter().flatten().flatten().copied().collect();
    let kinds = explanation.seen.iter().enumerate().chunk_by(|(_, seen)| seen.ran.execution.kind);
    for (kind, group) in &kinds {
        let (heading, noun) = words(kind);
        writeln!(out, "\n{HEADING}{heading}{HEADING:#}")?;
        let mut hidden = 0;
        for (place, (index, seen)) in group.enumerate() {
            if in_full || place < MOST_OF_A_KIND || mentioned.contains(&index) {
                write_seen(explanation, seen, noun, in_full, out)?;
            } else {
                hidden += 1;
            }
        }
        if hidden > 0 {
            writeln!(out, "      {FAINT}and {hidden} more, which `--show-all` lists{FAINT:#}")?;
        }
    }
    match explanation.left_out() {
        0 if explanation.seen.is_empty() => writeln!(out, "\nNo test called it."),
        0 => Ok(()),
        count => {
            writeln!(out, "\nNot shown: {} through an edge that is not required.", counted(count, "path"))
        }
    }
}

fn words(kind: ExecutionKind) -> (&'static str, &'static str) {
    match kind {
        ExecutionKind::Path => ("Observed paths", "call"),
        ExecutionKind::Iteration => ("Observed iterations", "iteration"),
        ExecutionKind::Sum => ("Sums of calls that cannot be told apart", "time"),
        ExecutionKind::Cut => ("Calls cut short, which do not count", "call"),
        ExecutionKind::Blend => ("Outcomes not known to have run together, which do not count", "time"),
    }
}

fn write_seen(
    explanation: &Explanation,
    Seen { tag, ran, times }: &Seen,
    noun: &str,
    in_full: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (execution, whole) = (ran.execution, 0..ran.edges.len());
    let mut note = counted(*times, noun);
    if execution.kind.is_credited() && !ran.is_credited {
        note += ", in no passing test";
    }
    let iteration = (execution.kind == ExecutionKind::Iteration).then_some(&whole);
    paths::write(
        &explanation.chart,
        &Listed { tag: tag.clone(), walk: &ran.edges, iteration, note },
        in_full,
        out,
    )?;

    let name = |hit: &Hit| match explanation.run.test(hit.test) {
        test if test.verdict == Verdict::Passed => test.name.clone(),
        test => format!("{} (failed)", test.name),
    };
    let shown = if in_full { execution.hits.len() } else { MOST_TESTS.min(execution.hits.len()) };
    write!(out, "        {FAINT}run by{FAINT:#} {}", execution.hits[..shown].iter().map(name).format(", "))?;
    match execution.hits.len() - shown {
        0 => writeln!(out),
        more => writeln!(out, " and {more} more"),
    }
}
