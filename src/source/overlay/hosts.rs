//! The items that carry the inserting attribute, and room for it where it moves no code.

use crate::model::{Extent, Position, SourceText};
use crate::source::parse::{self, extent};
use crate::source::syntax::attribute_macro;
use syn::{AttrStyle, Attribute, Item};

/// An item of a module, or a whole module that an attribute macro gets.
#[derive(Clone, Copy)]
pub struct Host {
    pub extent: Extent,
    pub attribute_at: Position,
    /// The attribute goes before a `//!` comment, which must become a plain one.
    pub ends_docs: bool,
}

impl Host {
    /// Whether the attribute stands on the item's own line, and so moves what follows it there.
    pub fn shifts(&self) -> bool {
        self.attribute_at.line == self.extent.start.line
    }
}

/// None are found in a file that does not parse.
pub fn hosts(source: &SourceText, features: &[String]) -> Vec<Host> {
    let mut hosts = Vec::new();
    if let Ok(file) = parse::file(source) {
        add(&file.items, &file.attrs, Position { line: 1, column: 1 }, source, features, &mut hosts);
    }
    hosts
}

fn add(
    items: &[Item],
    attributes: &[Attribute],
    start: Position,
    source: &SourceText,
    features: &[String],
    hosts: &mut Vec<Host>,
) {
    let inner =
        attributes.iter().rfind(|attribute| matches!(attribute.style, AttrStyle::Inner(_))).map(extent);
    let mut room = match inner {
        Some(docs) if source.slice(docs).starts_with("//!") => (docs.start, true),
        _ => (inner.map_or(start, |attribute| attribute.end), false),
    };
    for item in items {
        let whole = extent(item);
        match item {
            Item::Mod(syn::ItemMod { attrs, content: Some((braces, items)), .. })
                if attribute_macro(attrs, features).is_none() =>
            {
                add(items, attrs, extent(&braces.span.open()).end, source, features, hosts)
            }
            _ => hosts.push(Host { extent: whole, attribute_at: room.0, ends_docs: room.1 }),
        }
        room = (whole.end, false);
    }
}
