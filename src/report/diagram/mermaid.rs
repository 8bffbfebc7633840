//! The activity diagram as a Mermaid flowchart.

use super::Diagram;
use super::activity::{Activity, Arrow, Shape};
use std::io::{self, Write};

pub fn write(diagram: &Diagram, out: &mut dyn Write) -> io::Result<()> {
    let activity = Activity::of(diagram);
    // Mermaid cleans a title as HTML, but shows its entities as they are written.
    let title = serde_json::Value::from(diagram.title.replace('<', "‹").replace('>', "›")).to_string();
    writeln!(out, "---\ntitle: {}\n---\nflowchart TD", title.replace('%', "\\u0025"))?;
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

/// Labels pass through Markdown, HTML and Mermaid's own directives, so only marks known to be inert stay.
fn quoted(label: &str) -> String {
    let escape = |(offset, mark): (usize, char)| {
        let is_in_word = || {
            label[..offset].ends_with(char::is_alphanumeric)
                && label[offset + 1..].starts_with(char::is_alphanumeric)
        };
        let is_inert =
            !mark.is_ascii_punctuation() || ",=!?/()'".contains(mark) || "._".contains(mark) && is_in_word();
        if is_inert { mark.to_string() } else { format!("#{};", u32::from(mark)) }
    };
    format!(
        "\"{}\"",
        if label.is_empty() { " ".to_owned() } else { label.char_indices().map(escape).collect() }
    )
}
