//! The activity diagram as a Mermaid flowchart.

use super::Diagram;
use super::activity::{Activity, Arrow, Shape};
use std::io::{self, Write};

pub fn write(diagram: &Diagram, out: &mut dyn Write) -> io::Result<()> {
    let activity = Activity::of(diagram);
    let title = escaped(&diagram.title, |code| format!("\\u{code:04x}"));
    writeln!(out, "---\ntitle: \"{title}\"\n---\nflowchart TD")?;
    for (index, shape) in activity.shapes.iter().enumerate() {
        match shape {
            Shape::Initial => writeln!(out, "    n{index}((\" \")):::terminal"),
            Shape::Final => writeln!(out, "    n{index}(((\" \"))):::terminal"),
            Shape::Action(label) => writeln!(out, "    n{index}({})", quoted(label)),
            // A diamond around a long condition is as tall as it is wide.
            Shape::Decision(label) => writeln!(out, "    n{index}{{{{{}}}}}", quoted(label)),
            Shape::Merge => writeln!(out, "    n{index}{{\" \"}}"),
        }?;
    }
    for Arrow { from, to, guard } in activity.arrows {
        let guard = if guard.is_empty() { String::new() } else { format!("|{}|", quoted(guard)) };
        writeln!(out, "    n{} -->{guard} n{}", from.0, to.0)?;
    }
    writeln!(out, "    classDef terminal fill:#333,stroke:#999")
}

fn quoted(label: &str) -> String {
    format!("\"{}\"", escaped(if label.is_empty() { " " } else { label }, |code| format!("#{code};")))
}

/// Labels pass through Markdown, HTML and Mermaid's own directives, so only marks known to be inert stay.
fn escaped(text: &str, escape: impl Fn(u32) -> String) -> String {
    let is_inert = |mark: char| !mark.is_ascii() || mark.is_alphanumeric() || " ,=?/()'".contains(mark);
    text.chars().map(|mark| if is_inert(mark) { mark.to_string() } else { escape(mark.into()) }).collect()
}
