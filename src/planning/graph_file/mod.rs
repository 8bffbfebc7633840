//! Reads a flow graph from a DOT or JSON file.

mod dot;
mod dot_tokens;
mod json;
mod normalize;
mod raw_graph;

pub use normalize::GraphFile;

use anyhow::Result;

/// Detects the format from `content`, because standard input has no file extension. `begin` and `end` are the
/// nodes that the user named on the command line.
pub fn read(content: &str, begin: &[String], end: &[String]) -> Result<GraphFile> {
    let is_json = content.trim_start().starts_with(['{', '[']);
    let raw_graph = if is_json { json::read(content)? } else { dot::read(content)? };
    GraphFile::new(&raw_graph, content, begin, end)
}
