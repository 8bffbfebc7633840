//! Finds the items that can carry the attribute which inserts probes, and a place for it that moves no code.

use crate::model::{Extent, Position, SourceText};
use crate::source::parse::{self, extent};
use crate::source::syntax::{ItemNode, ItemNodeKind, attribute_macro};
use syn::{AttrStyle, Attribute};

/// An item that can carry the attribute: an item of a module, or a whole module that an attribute macro receives.
#[derive(Clone, Copy)]
// RENAME: HostItem
pub struct Host {
    pub extent: Extent,
    /// Where the attribute goes. This is the end of whatever comes before the item.
    pub attribute_at: Position,
    /// The attribute goes in front of a `//!` comment, which must then become an ordinary comment.
    pub ends_docs: bool,
}

impl Host {
    /// Returns whether the attribute is on the item's first line, and so moves the code on that line.
    // RENAME: shifts_columns
    pub fn shifts(&self) -> bool {
        self.attribute_at.line == self.extent.start.line
    }
}

/// Returns the hosts in a file, or nothing if the file does not parse.
pub fn hosts(source: &SourceText, features: &[String]) -> Vec<Host> {
    let mut finder = HostFinder { source, features, hosts: Vec::new() };
    if let Ok(file) = parse::file(source) {
        finder.add_module(&ItemNode::in_file(&file), &file.attrs, Position { line: 1, column: 1 });
    }
    finder.hosts
}

struct HostFinder<'a> {
    source: &'a SourceText,
    features: &'a [String],
    hosts: Vec<Host>,
}

impl HostFinder<'_> {
    /// Adds the hosts in a file or an inline module whose contents begin at `start`.
    fn add_module(&mut self, nodes: &[ItemNode], attributes: &[Attribute], start: Position) {
        let last_inner = attributes.iter().rfind(|attribute| matches!(attribute.style, AttrStyle::Inner(_)));
        let (mut attribute_at, mut ends_docs) = match last_inner.map(extent) {
            Some(docs) if self.source.slice(docs).starts_with("//!") => (docs.start, true),
            Some(attribute) => (attribute.end, false),
            None => (start, false),
        };
        for node in nodes {
            let whole = node.extent();
            if let ItemNodeKind::Module(_) = node.kind
                && let Some(braces) = node.braces()
                && attribute_macro(node.attributes, self.features).is_none()
            {
                self.add_module(&node.children(), node.attributes, extent(&braces.span.open()).end);
            } else {
                self.hosts.push(Host { extent: whole, attribute_at, ends_docs });
            }
            attribute_at = whole.end;
            ends_docs = false;
        }
    }
}
