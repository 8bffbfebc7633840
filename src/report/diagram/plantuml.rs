//! Writes the activity diagram in PlantUML's arrow syntax, because its structured syntax cannot draw every graph.

use super::Diagram;
use super::activity::{ActivityArrow, ActivityDiagram, ActivityShape};
use crate::paths::NodeId;
use std::io::{self, Write};

pub fn write(diagram: &Diagram, out: &mut dyn Write) -> io::Result<()> {
    let ActivityDiagram { shapes, arrows } = ActivityDiagram::new(diagram);
    writeln!(out, "@startuml\ntitle {}", escaped(&diagram.title))?;
    let mut is_declared = vec![false; shapes.len()];
    for ActivityArrow { from, to, guard } in arrows {
        // PlantUML draws a diamond's own text over the arrows, so each guard repeats the question instead.
        let guard = match (shapes[from.index()], guard) {
            (ActivityShape::Decision(question), "") => question.to_owned(),
            (ActivityShape::Decision(question), _) if !question.is_empty() => {
                format!("{question}\n→ {guard}")
            }
            _ => guard.to_owned(),
        };
        let guard = if guard.is_empty() { guard } else { format!("[{}] ", escaped(&guard)) };
        let is_new = !is_declared[to.index()];
        is_declared[to.index()] = true;
        let name = node_name(&shapes, to);
        let target = match shapes[to.index()] {
            ActivityShape::Action(label) if is_new => format!("\"{}\" as {name}", escaped(label)),
            ActivityShape::Decision(_) | ActivityShape::Merge if is_new => {
                format!("if \"\" as {name} then\nendif")
            }
            _ => name,
        };
        writeln!(out, "{} --> {guard}{target}", node_name(&shapes, from))?;
    }
    writeln!(out, "@enduml")
}

fn node_name(shapes: &[ActivityShape], node: NodeId) -> String {
    match shapes[node.index()] {
        ActivityShape::Initial | ActivityShape::Final => "(*)".to_owned(),
        _ => format!("n{}", node.0),
    }
}

/// Escapes the characters that PlantUML's preprocessor or its Creole markup would interpret.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    let mut previous = None;
    for c in text.chars() {
        // Most punctuation is markup only at the start of a line, or when it is doubled.
        let is_at_line_start = matches!(previous, None | Some('\n'));
        let is_doubled = previous == Some(c) && c != ':';
        let is_markup =
            "\"'<[]{}%~#@".contains(c) || (c.is_ascii_punctuation() && (is_at_line_start || is_doubled));
        match c {
            '\n' => escaped += "\\n",
            // PlantUML 1.2020 fails if `\` or `$` is written as a code point.
            '\\' => escaped += "\\\\",
            '$' => escaped.push(c),
            _ if is_markup => escaped += &format!("<U+{:04X}>", u32::from(c)),
            _ => escaped.push(c),
        }
        previous = Some(c);
    }
    escaped
}
