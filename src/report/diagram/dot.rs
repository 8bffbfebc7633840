//! The graph as DOT, with blocks and loops as clusters and the backbone in bold.

use super::{Diagram, clusters};
use crate::paths::{NodeId, PartId, PartKind};
use std::io::{self, Write};

/// Deeper clusters are not indented further, which keeps the file linear in the graph.
const DEEPEST_INDENT: usize = 12;

pub fn write(diagram: &Diagram, out: &mut dyn Write) -> io::Result<()> {
    let (plan, title) = (diagram.plan, quoted(&diagram.title));
    writeln!(out, "digraph {title} {{\n  label={title}; labelloc=t; fontname=\"sans-serif\";")?;
    writeln!(out, "  node [shape=box, style=rounded, fontname=monospace, fontsize=11, height=0.3];")?;
    writeln!(out, "  edge [fontname=monospace, fontsize=10];")?;
    write_nodes(diagram, out)?;
    for edge in plan.graph().edges() {
        let (from, to) = plan.graph().ends(edge);
        let weight = if plan.backbone.contains(&edge) { ", penwidth=2.5" } else { "" };
        let label = quoted(&diagram.edges[edge.index()]);
        writeln!(out, "  n{} -> n{} [label={label}{weight}];", from.0, to.0)?;
    }
    writeln!(out, "}}")
}

fn write_nodes(diagram: &Diagram, out: &mut dyn Write) -> io::Result<()> {
    let clusters = clusters::of(diagram.plan);
    let indent = |depth: usize| "  ".repeat(depth.min(DEEPEST_INDENT));
    let mut open = vec![(PartId::WHOLE, clusters[&PartId::WHOLE].parts.iter())];
    while let Some((id, inner)) = open.last_mut() {
        let (id, next, depth) = (*id, inner.next(), open.len());
        if let Some(&next) = next {
            let part = diagram.plan.part(next);
            let (kind, style) =
                if part.kind == PartKind::Loop { ("loop", "rounded") } else { ("block", "dashed") };
            writeln!(out, "{}subgraph cluster_{} {{", indent(depth), next.0)?;
            let look = format!("labeljust=l; fontsize=10; color=gray50; style={style}");
            writeln!(out, "{}label=\"{kind}, complexity {}\"; {look};", indent(depth + 1), part.complexity)?;
            open.push((next, clusters[&next].parts.iter()));
            continue;
        }
        for &node in &clusters[&id].nodes {
            writeln!(out, "{}n{} [{}];", indent(depth), node.0, attributes(diagram, node))?;
        }
        open.pop();
        if id != PartId::WHOLE {
            writeln!(out, "{}}}", indent(depth - 1))?;
        }
    }
    Ok(())
}

fn attributes(diagram: &Diagram, node: NodeId) -> String {
    let (graph, label) = (diagram.plan.graph(), &diagram.nodes[node.index()]);
    let shape = match graph.outgoing(node).count() {
        2.. => ", shape=hexagon, style=solid, margin=0",
        _ if label.is_empty() => ", shape=point, height=0.08",
        _ => "",
    };
    // `cargo pathcov graph` reads the role back, so that a begin inside a loop stays the begin.
    let role = match node {
        _ if node == graph.begin() => ", class=begin, penwidth=2.5",
        _ if node == graph.end() => ", class=end, peripheries=2",
        _ => "",
    };
    format!("label={}{shape}{role}", quoted(label))
}

/// Graphviz reads entities as well as backslashes in a label.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
}
