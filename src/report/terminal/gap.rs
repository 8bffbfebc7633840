//! One missing path: why it is missing, and then the path, drawn on the source.

use super::fold::{self, Folded, differs};
use super::style::{DOUBTFUL, inert};
use crate::coverage::{Gap, Measure, Nearest};
use crate::model::{Answer, Function, Outcome, Position, Run, SourceText};
use crate::report::steps::Step;
use crate::wording::counted;
use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use anstream::adapter::strip_str;
use itertools::Itertools;
use std::io::{self, Write};

const MOST_LINES_NAMED: usize = 5;
/// With no test to start from, a path up to this long is told whole.
const FEW_STEPS: usize = 6;

/// A gap with every step of its path.
pub fn write_gap(
    run: &Run,
    function: &Function,
    measure: &Measure,
    gap: &Gap,
    out: &mut dyn Write,
) -> io::Result<()> {
    draw(run, function, measure, gap, &fold::whole(measure, gap), out)
}

/// A gap in as few lines as say what to test.
pub fn write_short(
    run: &Run,
    function: &Function,
    measure: &Measure,
    gap: &Gap,
    out: &mut dyn Write,
) -> io::Result<()> {
    let whole = fold::whole(measure, gap);
    let path = match run.sources.get(&function.file) {
        Some(source) if gap.nearest.is_some() || whole.shown.len() > FEW_STEPS => {
            fold::folded(source, measure, gap)
        }
        _ => whole,
    };
    match () {
        () if gap.is_beyond_tests(measure) => write_title(gap, &gap.why, out),
        () if gap.goes_without_saying => write_title(gap, &in_words(&path), out),
        () if !measure.executions.is_empty() => draw(run, function, measure, gap, &path, out),
        () if path.shown.is_empty() => write_title(gap, &gap.why, out),
        () => write_title(gap, &format!("{}; it needs {}", gap.why, in_words(&path)), out),
    }
}

fn write_title(gap: &Gap, text: &str, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{DOUBTFUL}gap {}{DOUBTFUL:#}: {}", gap.id, inert(text))
}

fn in_words(path: &Folded) -> String {
    let mut last = None;
    let mut clauses = path.shown.iter().map(|step| {
        let lead = match (std::mem::replace(&mut last, step.when()), step.when()) {
            (before, now) if before == now => String::new(),
            (_, now) => format!("{} ", now.unwrap_or("then")),
        };
        format!("{lead}{} (line {})", step.outcome.text, step.outcome.at.start.line)
    });
    match path.hidden {
        _ if path.shown.is_empty() => "any call".to_owned(),
        0 => format!("a call where {}", clauses.join(", ")),
        more => format!("a call where {}; {} not shown", clauses.join(", "), counted(more, "step")),
    }
}

fn draw(
    run: &Run,
    function: &Function,
    measure: &Measure,
    gap: &Gap,
    path: &Folded,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_title(gap, &gap.why, out)?;
    let note = |name: &'static str, text: String| Level::NOTE.with_name(name).message(inert(&text));
    let rest = match (&gap.nearest, path.hidden) {
        (Some(nearest), 0) => Some(note("nearest test", nearest_test(run, measure, nearest))),
        (Some(nearest), hidden) => {
            let (test, hidden) = (nearest_test(run, measure, nearest), counted(hidden, "shared step"));
            Some(note("nearest test", format!("{test}; {hidden} not drawn")))
        }
        (None, 0) => None,
        (None, hidden) => Some(note("not drawn", counted(hidden, "more step"))),
    };
    let drawing = run.sources.get(&function.file).and_then(|source| snippet(source, gap, &path.shown));
    let group = Group::with_level(Level::WARNING)
        .elements(drawing.map(|snippet| snippet.path(inert(&function.file))))
        .elements(rest)
        .elements(ways(gap).into_iter().map(|(name, text)| note(name, text.to_owned())));
    let is_padding = |line: &&str| matches!(strip_str(line).to_string().trim(), "|" | "");
    let text = Renderer::styled().render(&[group]);
    text.lines().filter(|line| !is_padding(line)).try_for_each(|line| writeln!(out, "{line}"))
}

/// What else would close a tie.
fn ways(gap: &Gap) -> Vec<(&'static str, &str)> {
    match &gap.ways[..] {
        [one, other] => vec![("either", one), ("or", other)],
        [only] => vec![("the only way", only)],
        _ if gap.keys.len() > 1 => vec![("note", "any other path that breaks this rule will do")],
        _ => Vec::new(),
    }
}

fn snippet<'a>(source: &'a SourceText, gap: &Gap, steps: &[Step]) -> Option<Snippet<'a, Annotation<'a>>> {
    let lines = steps.iter().map(|step| step.outcome.at.start.line).minmax().into_option()?;
    let line_end = |line| source.offset(Position { line, column: u32::MAX });
    let start = source.offset(Position { line: lines.0, column: 1 });
    let annotation = |step: &Step| {
        let at = step.outcome.at;
        // A condition over several lines is marked on its first.
        let (from, to) = (source.offset(at.start), source.offset(at.end).min(line_end(at.start.line)));
        let kind = if differs(gap, step) { AnnotationKind::Primary } else { AnnotationKind::Context };
        kind.span(from.saturating_sub(start)..to.max(from).saturating_sub(start)).label(label(step))
    };
    let text = source.as_str().get(start..line_end(lines.1)).filter(|text| !text.is_empty())?;
    Some(Snippet::source(text).line_start(lines.0 as usize).annotations(steps.iter().map(annotation)))
}

fn label(step: &Step) -> String {
    let Outcome { answer, at, label, text, .. } = step.outcome;
    let label = match answer {
        _ if at.start.line != at.end.line => text,
        Answer::Arm => "this arm",
        _ => label,
    };
    inert(&step.when().map_or_else(|| label.to_owned(), |when| format!("{when}: {label}")))
}

fn nearest_test(run: &Run, measure: &Measure, nearest: &Nearest) -> String {
    let outcomes = nearest.differences.iter().filter_map(|edge| measure.flow.edge(*edge).outcome.as_deref());
    let lines = outcomes.map(|outcome| outcome.at.start.line).unique().collect_vec();
    let name = &run.test(nearest.test).name;
    match &lines[..] {
        [] => name.clone(),
        [line] => format!("{name}, which differs only at line {line}"),
        [most @ .., last] if lines.len() <= MOST_LINES_NAMED => {
            format!("{name}, which differs at lines {} and {last}", most.iter().join(", "))
        }
        [first, ..] => format!("{name}, which goes another way from line {first} on"),
    }
}
