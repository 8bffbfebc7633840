//! Prints one gap: why the path is missing, and then the path, drawn on the source.

use super::shown_steps::{ShownSteps, is_new_step};
use super::style::{BOLD, WARNING, sanitize};
use crate::coverage::{Gap, NearestExecution, SpanMeasurement};
use crate::explanation::{describe_gap_reason, describe_tie_breaks};
use crate::model::{DecisionAnswer, Function, Position, Run, SourceText};
use crate::report::steps::PathStep;
use crate::wording::counted;
use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Message, Renderer, Snippet};
use anstream::adapter::strip_str;
use itertools::Itertools;
use std::io::{self, Write};

/// The lines at which the nearest test differs are listed if there are no more than this many.
const MAX_LINES_NAMED: usize = 5;
/// If a gap has no nearest test, a path with up to this many steps is shown in full.
const MAX_STEPS_SHOWN_IN_FULL: usize = 6;

/// How much of a gap's path a short report draws.
#[derive(Clone, Copy, PartialEq)]
pub enum GapDetail {
    RelevantSteps,
    /// Only the last step in which the path differs from the nearest test.
    LastNewStep,
    NoDrawing,
}

/// Writes a gap with every step of its path.
pub fn write_gap(
    run: &Run,
    function: &Function,
    measurement: &SpanMeasurement,
    gap: &Gap,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_title(gap, &describe_gap_reason(&measurement.flow, gap), out)?;
    draw_path(run, function, measurement, gap, &ShownSteps::all(measurement, gap), out)
}

/// Writes a gap in as few lines as are needed to say what to test.
pub fn write_short_gap(
    run: &Run,
    function: &Function,
    measurement: &SpanMeasurement,
    gap: &Gap,
    detail: GapDetail,
    out: &mut dyn Write,
) -> io::Result<()> {
    let reason = describe_gap_reason(&measurement.flow, gap);
    if gap.no_test_can_close(measurement) {
        return write_title(gap, &reason, out);
    }
    let mut path = ShownSteps::all(measurement, gap);
    if let Some(source) = run.sources.get(&function.file)
        && (gap.nearest.is_some() || path.steps.len() > MAX_STEPS_SHOWN_IN_FULL)
    {
        path = ShownSteps::relevant(source, measurement, gap);
    }
    if gap.repeats_that_function_never_ran {
        write_title(gap, &describe_call(&path), out)
    } else if !measurement.executions.is_empty() {
        write_title(gap, &reason, out)?;
        match (detail, &gap.nearest) {
            (GapDetail::RelevantSteps, _) => draw_path(run, function, measurement, gap, &path, out),
            (GapDetail::LastNewStep, _) => {
                draw_path(run, function, measurement, gap, &path.last_new_step(gap), out)
            }
            (GapDetail::NoDrawing, Some(nearest)) => {
                let test = sanitize(&describe_nearest_test(run, measurement, nearest));
                writeln!(out, "  = {BOLD}nearest test{BOLD:#}: {test}")
            }
            (GapDetail::NoDrawing, None) => Ok(()),
        }
    } else if path.steps.is_empty() {
        write_title(gap, &reason, out)
    } else {
        write_title(gap, &format!("{reason}; it needs {}", describe_call(&path)), out)
    }
}

fn write_title(gap: &Gap, text: &str, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{WARNING}gap {}{WARNING:#}: {}", gap.id, sanitize(text))
}

/// Describes a call that takes the path, as in "a call where `a` is true (line 3)".
fn describe_call(path: &ShownSteps) -> String {
    if path.steps.is_empty() {
        return "any call".to_owned();
    }
    let mut clauses = Vec::new();
    let mut previous_phrase = None;
    for step in &path.steps {
        let clause = format!("{} (line {})", step.outcome.text, step.outcome.at.start.line);
        let phrase = step.iteration_phrase();
        if phrase == previous_phrase {
            clauses.push(clause);
        } else {
            clauses.push(format!("{} {clause}", phrase.unwrap_or("then")));
        }
        previous_phrase = phrase;
    }
    let call = format!("a call where {}", clauses.join(", "));
    if path.hidden_count == 0 {
        call
    } else {
        format!("{call}; {} not shown", counted(path.hidden_count, "step"))
    }
}

/// Writes the source with a mark at each shown step, and notes below it.
fn draw_path(
    run: &Run,
    function: &Function,
    measurement: &SpanMeasurement,
    gap: &Gap,
    path: &ShownSteps,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut group = Group::with_level(Level::WARNING);
    if let Some(source) = run.sources.get(&function.file)
        && let Some(snippet) = annotate_source(source, gap, &path.steps)
    {
        group = group.element(snippet.path(sanitize(&function.file)));
    }
    if let Some(nearest) = &gap.nearest {
        let mut text = describe_nearest_test(run, measurement, nearest);
        if path.hidden_count > 0 {
            let step = if path.hides_new_step { "step" } else { "shared step" };
            text += &format!("; {} not drawn", counted(path.hidden_count, step));
        }
        group = group.element(note("nearest test", &text));
    } else if path.hidden_count > 0 {
        group = group.element(note("not drawn", &counted(path.hidden_count, "more step")));
    }
    write_drawing(group.elements(tie_notes(measurement, gap)), out)
}

/// Writes source and notes as rustc does, but without the empty lines between them.
pub(super) fn write_drawing(group: Group, out: &mut dyn Write) -> io::Result<()> {
    for line in Renderer::styled().render(&[group]).lines() {
        let is_padding = matches!(strip_str(line).to_string().trim(), "|" | "");
        if !is_padding {
            writeln!(out, "{line}")?;
        }
    }
    Ok(())
}

pub(super) fn note(label: &'static str, text: &str) -> Message<'static> {
    Level::NOTE.with_name(label).message(sanitize(text))
}

/// Returns notes that say which other paths would close the gap, if the gap is a tie.
fn tie_notes(measurement: &SpanMeasurement, gap: &Gap) -> Vec<Message<'static>> {
    match &describe_tie_breaks(&measurement.flow, gap)[..] {
        [one, other] => vec![note("either", one), note("or", other)],
        [only] => vec![note("the only way", only)],
        _ if gap.keys.len() > 1 => vec![note("note", "any other path that breaks this rule will do")],
        _ => Vec::new(),
    }
}

fn annotate_source<'a>(
    source: &'a SourceText,
    gap: &Gap,
    steps: &[PathStep],
) -> Option<Snippet<'a, Annotation<'a>>> {
    let (first_line, last_line) =
        steps.iter().map(|step| step.outcome.at.start.line).minmax().into_option()?;
    let snippet_start = source.offset(Position { line: first_line, column: 1 });
    let text = source.as_str().get(snippet_start..end_of_line(source, last_line))?;
    if text.is_empty() {
        return None;
    }
    let mut snippet = Snippet::source(text).line_start(first_line as usize);
    for step in steps {
        let extent = step.outcome.at;
        let start = source.offset(extent.start);
        // A condition that takes several lines is marked only on its first line.
        let end = source.offset(extent.end).min(end_of_line(source, extent.start.line)).max(start);
        let range = start.saturating_sub(snippet_start)..end.saturating_sub(snippet_start);
        let kind = if is_new_step(gap, step) { AnnotationKind::Primary } else { AnnotationKind::Context };
        snippet = snippet.annotation(kind.span(range).label(step_label(step)));
    }
    Some(snippet)
}

fn end_of_line(source: &SourceText, line: u32) -> usize {
    source.offset(Position { line, column: u32::MAX })
}

fn step_label(step: &PathStep) -> String {
    let outcome = step.outcome;
    let label = if outcome.at.start.line != outcome.at.end.line {
        // The mark covers only a part of the condition, so the label repeats the condition.
        &outcome.text
    } else if outcome.answer == DecisionAnswer::Arm {
        "this arm"
    } else {
        &outcome.label
    };
    match step.iteration_phrase() {
        Some(phrase) => sanitize(&format!("{phrase}: {label}")),
        None => sanitize(label),
    }
}

fn describe_nearest_test(run: &Run, measurement: &SpanMeasurement, nearest: &NearestExecution) -> String {
    let outcomes = nearest.differences.iter().filter_map(|edge| measurement.outcome(*edge));
    let lines = outcomes.map(|outcome| outcome.at.start.line).unique().collect_vec();
    let name = &run.test(nearest.test).name;
    match &lines[..] {
        [] => name.clone(),
        [line] => format!("{name}, which differs only at line {line}"),
        [others @ .., last] if lines.len() <= MAX_LINES_NAMED => {
            format!("{name}, which differs at lines {} and {last}", others.iter().join(", "))
        }
        [first, ..] => format!("{name}, which goes another way from line {first} on"),
    }
}

/// Writes the hint that follows the last gap.
pub fn write_waiver_help(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{BOLD}help{BOLD:#}: if no test can close a gap: cargo pathcov waive ID --reason \"...\"")
}
