//! Prints one path: a line of edge names and, for a function, the outcome that each name stands for.

use super::{Chart, FAINT};
use crate::model::Outcome;
use crate::paths::EdgeId;
use std::io::{self, Write};
use std::ops::Range;

/// Collapsing fewer steps than this would save hardly any room.
const MIN_COLLAPSED_STEPS: usize = 4;

pub struct ListedPath<'a> {
    /// The label in the margin, such as `3` or `P2`.
    pub tag: String,
    pub walk: &'a [EdgeId],
    pub iteration: Option<&'a Range<usize>>,
    pub note: String,
}

struct PathStep<'a> {
    name: &'a str,
    outcome: &'a Outcome,
    is_in_iteration: bool,
    is_collapsible: bool,
}

/// Writes the path's line and then its steps. Unless `show_all` is set, a long run of steps that the backbone
/// also takes is collapsed into one line.
pub fn write(chart: &Chart, path: &ListedPath, show_all: bool, out: &mut dyn Write) -> io::Result<()> {
    write_line(chart, path, out)?;
    if chart.origin.is_none() {
        return Ok(());
    }
    let backbone = &chart.plan().backbone;
    let mut is_collapsible_edge = vec![false; chart.plan().graph().edge_count()];
    if !show_all && path.walk != backbone {
        for edge in backbone {
            is_collapsible_edge[edge.index()] = true;
        }
    }
    let mut steps = Vec::new();
    for (index, &edge) in path.walk.iter().enumerate() {
        let (Some(name), Some(outcome)) = (chart.notation.name(edge), chart.outcome(edge)) else { continue };
        let is_in_iteration = path.iteration.is_some_and(|iteration| iteration.contains(&index));
        let is_collapsible = !is_in_iteration && is_collapsible_edge[edge.index()];
        steps.push(PathStep { name, outcome, is_in_iteration, is_collapsible });
    }

    let width = steps.iter().map(|step| step.name.len()).max().unwrap_or(0);
    for group in steps.chunk_by(|left, right| left.is_collapsible == right.is_collapsible) {
        if group[0].is_collapsible && group.len() >= MIN_COLLAPSED_STEPS {
            writeln!(out, "        {FAINT}… {} steps of the backbone{FAINT:#}", group.len())?;
            continue;
        }
        for step in group {
            let mark = if step.is_in_iteration { '↻' } else { ' ' };
            writeln!(out, "      {mark} {FAINT}{:width$}{FAINT:#}  {}", step.name, step.outcome.text)?;
        }
    }
    Ok(())
}

pub fn write_line(chart: &Chart, path: &ListedPath, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{:>4}  {}", path.tag, chart.notation.format_walk(path.walk, path.iteration))?;
    if !path.note.is_empty() {
        write!(out, "   {FAINT}{}{FAINT:#}", path.note)?;
    }
    writeln!(out)
}
