//! Writes the graph as DOT, with blocks and loops as clusters and the backbone in bold.

use super::{Diagram, clusters};
use crate::paths::{NodeId, PartId, PartKind};
use std::io::{self, Write};

/// Deeper clusters are not indented further, so that the file does not grow quadratically with the nesting.
const MAX_INDENT: usize = 12;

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

/// Writes the nodes inside their clusters. An explicit stack is used, because clusters can nest very deeply.
fn write_nodes(diagram: &Diagram, out: &mut dyn Write) -> io::Result<()> {
    let clusters = clusters::find_clusters(diagram.plan);
    let mut open_clusters = vec![(PartId::WHOLE, clusters[&PartId::WHOLE].parts.iter())];
    while let Some((id, unwritten_children)) = open_clusters.last_mut() {
        let id = *id;
        let child = unwritten_children.next();
        let depth = open_clusters.len();
        if let Some(&child) = child {
            let part = diagram.plan.part(child);
            let (kind, style) =
                if part.kind == PartKind::Loop { ("loop", "rounded") } else { ("block", "dashed") };
            writeln!(out, "{}subgraph cluster_{} {{", indent(depth), child.0)?;
            let look = format!("labeljust=l; fontsize=10; color=gray50; style={style}");
            writeln!(out, "{}label=\"{kind}, complexity {}\"; {look};", indent(depth + 1), part.complexity)?;
            open_clusters.push((child, clusters[&child].parts.iter()));
            continue;
        }
        for &node in &clusters[&id].nodes {
            writeln!(out, "{}n{} [{}];", indent(depth), node.0, node_attributes(diagram, node))?;
        }
        open_clusters.pop();
        if id != PartId::WHOLE {
            writeln!(out, "{}}}", indent(depth - 1))?;
        }
    }
    Ok(())
}

fn indent(depth: usize) -> String {
    "  ".repeat(depth.min(MAX_INDENT))
}

fn node_attributes(diagram: &Diagram, node: NodeId) -> String {
    let (graph, label) = (diagram.plan.graph(), &diagram.nodes[node.index()]);
    let shape = match graph.outgoing(node).count() {
        2.. => ", shape=hexagon, style=solid, margin=0",
        _ if label.is_empty() => ", shape=point, height=0.08",
        _ => "",
    };
    // `cargo pathcov graph` reads `class` back. Without it, a begin that lies in a loop would not be recognised.
    let role = if node == graph.begin() {
        ", class=begin, penwidth=2.5"
    } else if node == graph.end() {
        ", class=end, peripheries=2"
    } else {
        ""
    };
    format!("label={}{shape}{role}", quoted(label))
}

/// Quotes a label. `&` is escaped too, because Graphviz expands HTML entities in labels.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
}
