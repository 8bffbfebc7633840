//! A function's source, with each piece marked by the node and the decision that it belongs to.

use super::syntax;
use crate::coverage::{Coverage, Measure};
use crate::model::{DecisionKind, Extent, Outcome, Position, Run, SourceText};
use itertools::Itertools;
use maud::{Markup, html};
use std::cmp::Reverse;
use std::ops::Range;

/// How to mark up one byte of the source. Neighbouring bytes with equal marks share one `span` element.
#[derive(Clone, Copy, Default, PartialEq)]
struct ByteMark {
    syntax_class: Option<&'static str>,
    node: Option<usize>,
    /// The condition or pattern that contains the byte.
    decision: Option<Extent>,
    never_ran: bool,
}

pub fn render(run: &Run, coverage: &Coverage) -> Markup {
    let function = coverage.function();
    let Some(source) = run.sources.get(&function.file) else { return Markup::default() };
    let start = source.offset(Position { line: function.line, column: 1 });
    let end = source.offset(Position { line: function.extent.end.line, column: u32::MAX }).max(start);
    let text = &source.as_str()[start..end];

    let mut marks = vec![ByteMark::default(); text.len()];
    for (range, class) in syntax::tokens(text) {
        for mark in &mut marks[range] {
            mark.syntax_class = Some(class);
        }
    }
    let mut outcomes = Vec::new();
    if let Ok(measure) = &coverage.measure {
        outcomes = explicit_outcomes(measure);
        outcomes.sort_by_key(|(_, outcome)| outcome.at);
        let excerpt = SourceExcerpt { source, bytes: start..end };
        mark_nodes(&mut marks, &excerpt, coverage, measure);
        mark_decisions(&mut marks, &excerpt, &outcomes);
    }

    let edges_by_decision = outcomes.iter().map(|(edge, outcome)| (outcome.at, *edge)).into_group_map();
    let outcomes_by_end = outcomes.iter().into_group_map_by(|(_, outcome)| source.offset(outcome.at.end));
    let shared_indent =
        text.lines().filter(|line| !line.trim().is_empty()).map(indent_width).min().unwrap_or(0);

    let mut lines = Vec::new();
    for (line, number) in text.split('\n').zip(function.line..) {
        let line_start = source.offset(Position { line: number, column: 1 });
        let indent = indent_width(line);
        let code_marks = &marks[line_start - start..][indent..line.len()];

        let mut pieces = Vec::new();
        let mut column = indent;
        for equal_marks in code_marks.chunk_by(ByteMark::eq) {
            let mark = equal_marks[0];
            let edges = mark.decision.map(|decision| edges_by_decision[&decision].iter().join(" "));
            pieces.push(marked_text(&line[column..column + equal_marks.len()], mark, edges));
            column += equal_marks.len();
            // A decision is followed by a label for each outcome, which shows when the chosen path takes it.
            for (edge, outcome) in outcomes_by_end.get(&(line_start + column)).into_iter().flatten() {
                pieces.push(html! { span.outcome data-edge=(edge) data-label=(outcome_label(outcome)) {} });
            }
        }
        lines.push(html! {
            div.line.unrun[code_marks.iter().any(|mark| mark.never_ran)] data-line=(number) {
                span.indent { (line[shared_indent.min(indent)..indent]) }
                code { @for piece in pieces { (piece) } }
            }
        });
    }
    html! { div.listing { @for line in lines { (line) } } }
}

fn indent_width(line: &str) -> usize {
    line.len() - line.trim_ascii_start().len()
}

fn marked_text(text: &str, mark: ByteMark, edges: Option<String>) -> Markup {
    if mark == ByteMark::default() {
        return html! { (text) };
    }
    let mut classes = Vec::from_iter(mark.syntax_class);
    if mark.never_ran {
        classes.push("unrun");
    }
    let class = if classes.is_empty() { None } else { Some(classes.join(" ")) };
    html! { span class=[class] data-node=[mark.node] data-edge=[edges] { (text) } }
}

/// Returns the outcomes that are not implied, each with the index of its edge, in the order of the edges.
pub fn explicit_outcomes<'a>(measure: &'a Measure) -> Vec<(usize, &'a Outcome)> {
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

/// Marks each byte with its node. Longer ranges are marked first, so the innermost node wins.
fn mark_nodes(marks: &mut [ByteMark], excerpt: &SourceExcerpt, coverage: &Coverage, measure: &Measure) {
    let mut has_run = vec![false; measure.flow.nodes.len()];
    has_run[0] = !coverage.observed.executions.is_empty();
    for (edge, is_taken) in measure.flow.edges.iter().zip(taken_edges(coverage, measure)) {
        if is_taken {
            has_run[edge.to.index()] = true;
        }
    }
    let mut node_ranges = Vec::new();
    for (index, node) in measure.flow.nodes.iter().enumerate() {
        for extent in &node.code {
            node_ranges.push((index, excerpt.relative_range(*extent)));
        }
    }
    node_ranges.sort_by_key(|(_, range)| Reverse(range.len()));
    for (node, range) in node_ranges {
        for mark in &mut marks[range] {
            mark.node = Some(node);
            mark.never_ran = !has_run[node];
        }
    }
}

/// Marks each byte with its decision. Longer ranges are marked first, so the innermost decision wins.
fn mark_decisions(marks: &mut [ByteMark], excerpt: &SourceExcerpt, outcomes: &[(usize, &Outcome)]) {
    let longest_first =
        outcomes.iter().sorted_by_key(|(_, outcome)| Reverse(excerpt.relative_range(outcome.at).len()));
    for (_, outcome) in longest_first {
        for mark in &mut marks[excerpt.relative_range(outcome.at)] {
            mark.decision = Some(outcome.at);
            // All patterns of a `match` belong to one node, but a path takes only one of them. Without a node,
            // a pattern is highlighted only when its own edge is.
            if outcome.kind == DecisionKind::Arm {
                mark.node = None;
            }
        }
    }
}

/// Returns, for each edge of the measured flow, whether any test may have taken it.
pub fn taken_edges(coverage: &Coverage, measure: &Measure) -> Vec<bool> {
    let has_run = !coverage.observed.executions.is_empty();
    let mut taken = measure.flow.edges.iter().map(|edge| has_run && edge.unobservable).collect_vec();
    for edge in coverage.observed.executions.iter().flat_map(|execution| &execution.edges) {
        if let Some(measured_edge) = measure.edge_ids[edge.index()] {
            taken[measured_edge.index()] = true;
        }
    }
    taken
}

/// The part of a source file that the listing shows.
struct SourceExcerpt<'a> {
    source: &'a SourceText,
    bytes: Range<usize>,
}

impl SourceExcerpt<'_> {
    /// Returns the bytes of `extent` that lie in the excerpt, counted from the excerpt's start.
    fn relative_range(&self, extent: Extent) -> Range<usize> {
        let start = self.relative_offset(extent.start);
        start..self.relative_offset(extent.end).max(start)
    }

    fn relative_offset(&self, position: Position) -> usize {
        self.source.offset(position).clamp(self.bytes.start, self.bytes.end) - self.bytes.start
    }
}
