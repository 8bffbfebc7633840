//! Formats one suspect, either with its source lines or in two lines.

use super::since::patch_lines;
use crate::model::Run;
use crate::triage::{Suspect, SuspectKind};
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use itertools::Itertools;

pub fn with_source(run: &Run, rank: usize, suspect: &Suspect) -> String {
    let file = &run.function(suspect.function).function.file;
    let source = &run.sources[file];
    let text = (suspect.line..=suspect.end_line).map(|line| source.line(line)).join("\n");
    let focus_offset: usize = (suspect.line..suspect.focus).map(|line| source.line(line).len() + 1).sum();
    let focus_text = source.line(suspect.focus);
    let underline_end = focus_offset + focus_text.trim_end().len();
    let underline_start = underline_end - focus_text.trim().len();
    let snippet = Snippet::source(&text).path(file).line_start(suspect.line as usize).fold(false);
    let snippet = snippet.annotation(AnnotationKind::Primary.span(underline_start..underline_end));
    let reasons = suspect.evidence.iter().map(|reason| Level::NOTE.with_name("why").message(reason));
    let title = Level::WARNING.with_name(format!("suspect {rank}")).primary_title(title(run, suspect));
    let mut lines = vec![Renderer::styled().render(&[title.element(snippet).elements(reasons)])];
    for patch in &suspect.patches {
        lines.extend(patch_lines(patch, file));
    }
    lines.join("\n")
}

pub fn without_source(run: &Run, rank: usize, suspect: &Suspect) -> String {
    let style = anstyle::AnsiColor::Yellow.on_default().bold();
    let (file, line) = (&run.function(suspect.function).function.file, suspect.focus);
    let reason = suspect.evidence.first().map_or("", String::as_str);
    format!("{style}suspect {rank}{style:#}: {}\n  --> {file}:{line}: {reason}", title(run, suspect))
}

pub fn percent(share: f64) -> String {
    if share < 0.005 { "<1%".to_owned() } else { format!("{:.0}%", share * 100.0) }
}

fn title(run: &Run, suspect: &Suspect) -> String {
    let kind = match suspect.kind {
        SuspectKind::Block => "block",
        SuspectKind::Loop => "loop",
    };
    let lines = match (suspect.line, suspect.end_line) {
        (first, last) if first == last => format!("line {first}"),
        (first, last) => format!("lines {first}-{last}"),
    };
    let name = &run.function(suspect.function).function.name;
    format!("{kind} in {name}, {lines} ({})", percent(suspect.score))
}
