//! The activity diagram for PlantUML, in its arrow syntax: the structured one cannot draw every graph.

use super::Diagram;
use super::activity::{Activity, Arrow, Shape};
use crate::paths::NodeId;
use std::io::{self, Write};

pub fn write(diagram: &Diagram, out: &mut dyn Write) -> io::Result<()> {
    let Activity { shapes, arrows } = Activity::of(diagram);
    let name = |node: NodeId| match shapes[node.index()] {
        Shape::Initial | Shape::Final => "(*)".to_owned(),
        _ => format!("n{}", node.0),
    };
    writeln!(out, "@startuml\ntitle {}", escaped(&diagram.title))?;
    let mut is_declared = vec![false; shapes.len()];
    for Arrow { from, to, guard } in arrows {
        // PlantUML lays a diamond's own text over the arrows, so the question goes into each guard.
        let guard = match (shapes[from.index()], guard) {
            (Shape::Decision(question), "") => question.to_owned(),
            (Shape::Decision(question), _) if !question.is_empty() => format!("{question}\n→ {guard}"),
            _ => guard.to_owned(),
        };
        let guard = if guard.is_empty() { guard } else { format!("[{}] ", escaped(&guard)) };
        let is_new = !std::mem::replace(&mut is_declared[to.index()], true);
        let target = match shapes[to.index()] {
            Shape::Action(label) if is_new => format!("\"{}\" as {}", escaped(label), name(to)),
            Shape::Decision(_) | Shape::Merge if is_new => format!("if \"\" as {} then\nendif", name(to)),
            _ => name(to),
        };
        writeln!(out, "{} --> {guard}{target}", name(from))?;
    }
    writeln!(out, "@enduml")
}

/// Keeps text from the preprocessor and from Creole markup, where most marks mean something when doubled.
fn escaped(text: &str) -> String {
    let mut previous = None;
    let escape = |mark: char| {
        let before = previous.replace(mark);
        let starts_markup = before.is_none_or(|before| before == mark && mark != ':' || before == '\n');
        match mark {
            '\n' => "\\n".to_owned(),
            // PlantUML 1.2020 fails on these two as code points.
            '\\' => "\\\\".to_owned(),
            '$' => "$".to_owned(),
            _ if "\"'<[]{}%~#@".contains(mark) || mark.is_ascii_punctuation() && starts_markup => {
                format!("<U+{:04X}>", u32::from(mark))
            }
            _ => mark.to_string(),
        }
    };
    text.chars().map(escape).collect()
}
