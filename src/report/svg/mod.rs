//! Lays out a flow graph and draws it as SVG, without Graphviz. The `layout` module explains the picture.

mod columns;
mod frames;
mod geometry;
mod lanes;
mod layout;
mod outline;
mod placing;
mod rows;
#[cfg(test)]
mod tests;

use super::diagram::Diagram;
use crate::paths::{FlowGraph, NodeId, PartKind};
use geometry::{LINE_HEIGHT, Point, Rect, printable};
use itertools::Itertools;
use layout::{EdgeLine, GraphLayout, PlacedLabel};
use maud::{Markup, PreEscaped, html};
use std::io::{self, Write};

/// The CSS rules that a page must include in order to show the result of [`inline`].
pub const STYLE: &str = include_str!("graph.css");

/// Writes a complete SVG document.
pub fn write(diagram: &Diagram, out: &mut dyn Write) -> io::Result<()> {
    let style = html! { title { (printable(&diagram.title)) } style { (PreEscaped(STYLE)) } };
    writeln!(out, "{}", draw(diagram, style).0)
}

/// Returns an `svg` element to embed in a page. Scripts find the ids of nodes and edges in the attributes
/// `data-node`, `data-edge` and `data-ends`.
pub fn inline(diagram: &Diagram) -> Markup {
    draw(diagram, Markup::default())
}

fn draw(diagram: &Diagram, head: Markup) -> Markup {
    let GraphLayout { width, height, nodes, edges, frames } = GraphLayout::new(diagram);
    let graph = diagram.plan.graph();
    html! {
        svg.flow xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
            viewBox={ "0 0 " (width) " " (height) } style={ "--width:" (width) "px" } role="img"
            aria-label={ "Flow graph of " (printable(&diagram.title)) } {
            (head)
            rect.paper width=(width) height=(height) {}
            @for frame in &frames {
                g.frame.loop[diagram.plan.part(frame.part).kind == PartKind::Loop] data-part=(frame.part.0) {
                    (rectangle(frame.rect, 10))
                    (draw_text(&frame.title, ""))
                }
            }
            g {
                @for (id, line) in graph.edges().zip(&edges) {
                    g.edge.back[line.closes_loop] data-edge=(id.0)
                        data-ends={ (graph.source(id).0) " " (graph.target(id).0) } {
                        (draw_edge(line, &diagram.edges[id.index()]))
                    }
                }
            }
            @for (id, label) in graph.nodes().zip(&nodes) {
                (draw_node(graph, id, label, &diagram.nodes[id.index()]))
            }
        }
    }
}

fn draw_node(graph: &FlowGraph, id: NodeId, label: &PlacedLabel, full_text: &str) -> Markup {
    let Rect { left, top, right, bottom } = label.rect;
    let middle = label.rect.middle();
    let is_decision = graph.outgoing(id).nth(1).is_some();
    let is_terminal = !is_decision && [graph.begin(), graph.end()].contains(&id);
    html! {
        g.node.decision[is_decision].terminal[is_terminal] data-node=(id.0) {
            @if is_decision && label.text.is_empty() {
                @let centre = left.midpoint(right);
                path d=(format!("M{left} {middle}L{centre} {top}L{right} {middle}L{centre} {bottom}Z")) {}
            } @else if is_decision {
                @let (from, to) = (left + 10, right - 10);
                @let upper = format!("M{left} {middle}L{from} {top}H{to}L{right} {middle}");
                path d=(format!("{upper}L{to} {bottom}H{from}Z")) {}
            } @else {
                (rectangle(label.rect, if is_terminal || label.text.is_empty() { 13 } else { 5 }))
            }
            (draw_text(label, full_text))
        }
    }
}

fn draw_edge(line: &EdgeLine, full_text: &str) -> Markup {
    let mut points = line.points.iter().copied().dedup().collect_vec();
    let [.., from, ref mut tip] = points[..] else { return Markup::default() };
    let head = arrowhead(from, *tip);
    *tip = toward(*tip, from, 4);
    // Back edges are dashed. If all start at their shared end, their dashes coincide along a shared lane.
    if line.closes_loop {
        points.reverse();
    }
    html! {
        path.line d=(rounded_path(&points)) {}
        path.head d=(head) {}
        @if !line.label.text.is_empty() {
            (rectangle(line.label.rect, 4))
            (draw_text(&line.label, full_text))
        }
    }
}

fn arrowhead(from: Point, tip: Point) -> String {
    let (x, y) = toward(tip, from, 7);
    let (across_x, across_y) = (4 * (y - tip.1).signum(), 4 * (x - tip.0).signum());
    format!("M{} {}L{} {}L{} {}Z", tip.0, tip.1, x + across_x, y + across_y, x - across_x, y - across_y)
}

/// Returns SVG path data with rounded corners, which show whether an edge joins another or only crosses it.
fn rounded_path(points: &[Point]) -> String {
    let &[first, .., last] = points else { return String::new() };
    let mut corners = String::new();
    for (&before, &corner, &after) in points.iter().tuple_windows() {
        let radius = (distance(before, corner).min(distance(corner, after)) / 2).min(7);
        let from = toward(corner, before, radius);
        let to = toward(corner, after, radius);
        corners += &format!("L{} {}Q{} {} {} {}", from.0, from.1, corner.0, corner.1, to.0, to.1);
    }
    format!("M{} {}{corners}L{} {}", first.0, first.1, last.0, last.1)
}

fn distance(from: Point, to: Point) -> i32 {
    (to.0 - from.0).abs() + (to.1 - from.1).abs()
}

/// Moves `from` by `length` in the direction of `to`, which is straight above, below or beside it.
fn toward(from: Point, to: Point, length: i32) -> Point {
    (from.0 + length * (to.0 - from.0).signum(), from.1 + length * (to.1 - from.1).signum())
}

fn rectangle(rect: Rect, radius: i32) -> Markup {
    html! { rect x=(rect.left) y=(rect.top) width=(rect.width()) height=(rect.height()) rx=(radius) {} }
}

/// Draws a label's lines. If a line was shortened, `full_text` is added as a tooltip.
fn draw_text(label: &PlacedLabel, full_text: &str) -> Markup {
    let left = label.rect.left + (label.rect.width() - label.text.width()) / 2;
    let baseline = label.rect.middle() - label.text.height() / 2 + LINE_HEIGHT - 4;
    html! {
        @if !full_text.is_empty() && label.text.lines.iter().any(|line| line.ends_with('…')) {
            title { (printable(full_text)) }
        }
        @for (line, number) in label.text.lines.iter().zip(0..) {
            text x=(left) y=(baseline + number * LINE_HEIGHT) { (line) }
        }
    }
}
