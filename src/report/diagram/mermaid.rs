//! Writes the activity diagram as a Mermaid flowchart.

use super::Diagram;
use super::activity::{ActivityArrow, ActivityDiagram, ActivityShape};
use std::io::{self, Write};

pub fn write(diagram: &Diagram, out: &mut dyn Write) -> io::Result<()> {
    let activity = ActivityDiagram::new(diagram);
    // Mermaid strips HTML tags from a title but does not expand entities there, so `<` and `>` are replaced
    // with characters that look similar.
    let title = serde_json::Value::from(diagram.title.replace('<', "‹").replace('>', "›")).to_string();
    writeln!(out, "---\ntitle: {}\n---\nflowchart TD", title.replace('%', "\\u0025"))?;
    for (index, shape) in activity.shapes.iter().enumerate() {
        match shape {
            ActivityShape::Initial => writeln!(out, "    n{index}((\" \")):::terminal"),
            ActivityShape::Final => writeln!(out, "    n{index}(((\" \"))):::terminal"),
            ActivityShape::Action(label) => writeln!(out, "    n{index}({})", quoted(label)),
            // A decision is a hexagon, because a diamond around a long condition is as tall as it is wide.
            ActivityShape::Decision(label) => writeln!(out, "    n{index}{{{{{}}}}}", quoted(label)),
            ActivityShape::Merge => writeln!(out, "    n{index}{{\" \"}}"),
        }?;
    }
    for ActivityArrow { from, to, guard } in activity.arrows {
        let guard = if guard.is_empty() { String::new() } else { format!("|{}|", quoted(guard)) };
        writeln!(out, "    n{} -->{guard} n{}", from.0, to.0)?;
    }
    writeln!(out, "    classDef terminal fill:#333,stroke:#999")
}

/// Quotes a label. Mermaid interprets Markdown, HTML and its own directives in labels, so all punctuation is
/// written as an entity unless it is known to be safe.
fn quoted(label: &str) -> String {
    if label.is_empty() {
        return "\" \"".to_owned();
    }
    let mut escaped = String::new();
    for (offset, c) in label.char_indices() {
        let is_safe = match c {
            ',' | '=' | '!' | '?' | '/' | '(' | ')' | '\'' => true,
            // These two are safe only inside a word.
            '.' | '_' => {
                label[..offset].ends_with(char::is_alphanumeric)
                    && label[offset + 1..].starts_with(char::is_alphanumeric)
            }
            _ => !c.is_ascii_punctuation(),
        };
        if is_safe {
            escaped.push(c);
        } else {
            escaped += &format!("#{};", u32::from(c));
        }
    }
    format!("\"{escaped}\"")
}
