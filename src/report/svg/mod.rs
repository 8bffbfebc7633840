//! A flow graph, laid out and drawn with no Graphviz.

use super::diagram::Diagram;
use std::io::{self, Write};

/// A whole SVG document.
pub fn write(_diagram: &Diagram, _out: &mut dyn Write) -> io::Result<()> {
    Ok(())
}
