//! Lines of source with their colours and marks. The pages of files, functions and tests all show these.
//!
//! A line is one block of inline text, and all that is not source is drawn by CSS, so copied lines are the source's.

use super::line_marks::{FileMarks, LineMark, UnrunCode};
use super::syntax;
use crate::coverage::SpanMeasurement;
use crate::model::{DecisionKind, Extent, Outcome, Position, SourceText};
use itertools::Itertools;
use maud::{Markup, html};
use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};

/// A line with no more bytes than this fits even a phone, so it needs no indent for the lines that it wraps to.
const MAX_UNWRAPPED_LENGTH: usize = 36;

/// How to mark up one byte of the source. Neighbouring bytes with equal marks share one `span` element.
#[derive(Clone, Copy, Default, PartialEq)]
struct ByteMark {
    syntax_class: Option<&'static str>,
    node: Option<usize>,
    /// The condition or pattern that contains the byte.
    decision: Option<Extent>,
    unrun: Option<UnrunCode>,
    /// Whether a missed mutant replaces the byte.
    is_mutated: bool,
}

pub struct Listing<'a> {
    source: &'a SourceText,
    pub lines: RangeInclusive<u32>,
    /// The offsets of those lines in the source.
    bytes: Range<usize>,
    /// A mark for each of `bytes`.
    byte_marks: Vec<ByteMark>,
    file_marks: Option<&'a FileMarks>,
    /// The indent that all lines have, which is not shown.
    shared_indent: usize,
    edges_by_decision: HashMap<Extent, Vec<usize>>,
    /// The outcomes with their edges, by the offset at which their decision ends.
    outcomes_by_end: HashMap<usize, Vec<(usize, &'a Outcome)>>,
}

impl<'a> Listing<'a> {
    pub fn new(
        source: &'a SourceText,
        lines: RangeInclusive<u32>,
        file_marks: Option<&'a FileMarks>,
    ) -> Self {
        let start = source.offset(Position { line: *lines.start(), column: 1 });
        let end = source.offset(Position { line: *lines.end(), column: u32::MAX }).max(start);
        let text = &source.as_str()[start..end];

        let mut byte_marks = vec![ByteMark::default(); text.len()];
        for (range, class) in syntax::tokens(text) {
            for mark in &mut byte_marks[range] {
                mark.syntax_class = Some(class);
            }
        }
        if let Some(file_marks) = file_marks {
            for (mark, unrun) in byte_marks.iter_mut().zip(&file_marks.unrun_bytes[start..end]) {
                mark.unrun = *unrun;
            }
        }
        let indents = text.lines().filter(|line| !line.trim().is_empty()).map(indent_width);
        Listing {
            source,
            // A damaged run may name lines that the file does not have.
            lines: *lines.start()..=lines.start().saturating_add(text.matches('\n').count() as u32),
            bytes: start..end,
            byte_marks,
            file_marks,
            shared_indent: indents.min().unwrap_or(0),
            edges_by_decision: HashMap::new(),
            outcomes_by_end: HashMap::new(),
        }
    }

    /// Marks each piece of a function with its node and its decision, so that a chosen path can be highlighted.
    pub fn mark_flow(&mut self, measure: &'a SpanMeasurement) {
        let mut node_extents = Vec::new();
        for (index, node) in measure.flow.nodes.iter().enumerate() {
            node_extents.extend(node.code.iter().map(|extent| (index, *extent)));
        }
        // Longer ranges are marked first, so the innermost node wins. The same goes for decisions.
        node_extents.sort_by_key(|(_, extent)| Reverse(self.relative_range(*extent).len()));
        for (node, extent) in node_extents {
            for mark in self.marks_in(extent) {
                mark.node = Some(node);
            }
        }

        let mut outcomes = explicit_outcomes(measure);
        outcomes.sort_by_key(|(_, outcome)| (Reverse(self.relative_range(outcome.at).len()), outcome.at));
        for (edge, outcome) in outcomes {
            for mark in self.marks_in(outcome.at) {
                mark.decision = Some(outcome.at);
                // All patterns of a `match` belong to one node, but a path takes only one of them. Without a node,
                // a pattern is highlighted only when its own edge is.
                if outcome.kind == DecisionKind::Arm {
                    mark.node = None;
                }
            }
            self.edges_by_decision.entry(outcome.at).or_default().push(edge);
            self.outcomes_by_end.entry(self.source.offset(outcome.at.end)).or_default().push((edge, outcome));
        }
    }

    /// Marks the text that a missed mutant replaces, as far as it is on the mutant's first line.
    pub fn mark_mutated(&mut self, extent: Extent) {
        let line_end = Position { line: extent.start.line, column: u32::MAX };
        for mark in self.marks_in(Extent { end: extent.end.min(line_end), ..extent }) {
            mark.is_mutated = true;
        }
    }

    /// Renders one of `self.lines`. `suffix` follows the code, and must have no text, which would be copied with it.
    pub fn line(&self, number: u32, suffix: Markup) -> Markup {
        let text = self.source.line(number);
        let indent = indent_width(text);
        let shown_indent = &text[self.shared_indent.min(indent)..indent];
        let mut style = None;
        if text.len() > MAX_UNWRAPPED_LENGTH && !shown_indent.is_empty() {
            style = Some(format!("--indent:{}", shown_indent.replace('\t', "    ").len()));
        }
        let mark = self.file_marks.and_then(|marks| marks.lines.get(&number));
        let class = match mark {
            Some(LineMark { state, .. }) => format!("line {}", state.css_class()),
            None => "line".to_owned(),
        };
        let count = mark.and_then(|mark| mark.count).map(short_count);
        html! {
            div class=(class) id={ "L" (number) } data-line=(number) data-count=[count] style=[style] {
                @if !shown_indent.is_empty() { span.indent { (shown_indent) } }
                @if indent < text.len() { code { (self.code(number, indent)) } }
                (suffix)
                // A browser copies nothing for an empty block.
                @if indent == text.len() { br; }
            }
        }
    }

    /// Renders the text of a line that follows its indent.
    fn code(&self, number: u32, indent: usize) -> Markup {
        let text = self.source.line(number);
        let line_start = self.source.offset(Position { line: number, column: 1 });
        let marks = &self.byte_marks[line_start - self.bytes.start..][indent..text.len()];
        let mut pieces = Vec::new();
        let mut column = indent;
        for equal_marks in marks.chunk_by(ByteMark::eq) {
            pieces.push(self.marked_text(&text[column..column + equal_marks.len()], equal_marks[0]));
            column += equal_marks.len();
            // A decision is followed by a label for each outcome, which shows when the chosen path takes it.
            for (edge, outcome) in self.outcomes_by_end.get(&(line_start + column)).into_iter().flatten() {
                pieces.push(html! { span.outcome data-edge=(edge) data-label=(outcome_label(outcome)) {} });
            }
        }
        html! { @for piece in pieces { (piece) } }
    }

    fn marked_text(&self, text: &str, mark: ByteMark) -> Markup {
        if mark == ByteMark::default() {
            return html! { (text) };
        }
        let mut classes = Vec::from_iter(mark.syntax_class);
        match mark.unrun {
            Some(UnrunCode::Required) => classes.push("unrun"),
            Some(UnrunCode::NotRequired) => classes.push("excused"),
            None => {}
        }
        if mark.is_mutated {
            classes.push("mutated");
        }
        let class = if classes.is_empty() { None } else { Some(classes.join(" ")) };
        let edges = mark.decision.map(|decision| self.edges_by_decision[&decision].iter().join(" "));
        html! { span class=[class] data-node=[mark.node] data-edge=[edges] { (text) } }
    }

    fn marks_in(&mut self, extent: Extent) -> &mut [ByteMark] {
        let range = self.relative_range(extent);
        &mut self.byte_marks[range]
    }

    /// Returns the bytes of `extent` that lie in the listing, counted from the listing's start.
    fn relative_range(&self, extent: Extent) -> Range<usize> {
        let start = self.relative_offset(extent.start);
        start..self.relative_offset(extent.end).max(start)
    }

    fn relative_offset(&self, position: Position) -> usize {
        self.source.offset(position).clamp(self.bytes.start, self.bytes.end) - self.bytes.start
    }
}

impl maud::Render for Listing<'_> {
    fn render(&self) -> Markup {
        html! { div.listing { @for number in self.lines.clone() { (self.line(number, Markup::default())) } } }
    }
}

fn indent_width(line: &str) -> usize {
    line.len() - line.trim_ascii_start().len()
}

/// Returns a count in at most five characters, such as `99999` or `100k`. It is rounded down.
fn short_count(count: u64) -> String {
    if count < 100_000 {
        return count.to_string();
    }
    let mut scaled = count / 1000;
    for unit in ['k', 'M', 'G', 'T', 'P'] {
        if scaled < 10_000 {
            return format!("{scaled}{unit}");
        }
        scaled /= 1000;
    }
    format!("{scaled}E")
}

/// Returns the outcomes that are not implied, each with the index of its edge, in the order of the edges.
pub fn explicit_outcomes<'a>(measure: &'a SpanMeasurement) -> Vec<(usize, &'a Outcome)> {
    let mut outcomes = Vec::new();
    for (index, edge) in measure.flow.edges.iter().enumerate() {
        let Some(outcome) = edge.outcome.as_deref() else { continue };
        if !outcome.is_implied() {
            outcomes.push((index, outcome));
        }
    }
    outcomes
}

fn outcome_label(outcome: &Outcome) -> &str {
    if outcome.kind == DecisionKind::Arm { "this arm" } else { &outcome.label }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_count_fits_five_characters() {
        let counts = [0, 99_999, 100_000, 9_999_999, 10_000_000, u64::MAX].map(super::short_count);
        assert_eq!(counts, ["0", "99999", "100k", "9999k", "10M", "18E"]);
    }
}
