//! Answers questions about a single item of a source file.

use crate::edits::{ItemEdit, NamedItem, NamedItemKind};
use crate::model::{Extent, SourceText, identifiers};
use crate::source::syntax::{AttributeFacts, TestAttribute};
use itertools::Itertools;

pub fn contains_code(item: &NamedItem) -> bool {
    matches!(item.kind, NamedItemKind::Function | NamedItemKind::Constant | NamedItemKind::Macro)
}

/// Returns the last identifier of the item's path: `drop` for `<Stack as Drop>::drop`.
pub fn own_name(item: &NamedItem) -> &str {
    identifiers(&item.name).next_back().unwrap_or_default()
}

/// Returns the names that an import introduces with `as`.
pub fn import_aliases(import: &NamedItem) -> Vec<&str> {
    let after_each_as = import.name.split(" as ").skip(1);
    after_each_as.filter_map(|text| identifiers(text).next()).collect()
}

/// Returns whether the function is `async` or returns `impl Trait`, so that its body decides its return type.
pub fn returns_opaque_type(function: &NamedItem, source: &SourceText) -> bool {
    let body = function.body.unwrap_or(function.extent);
    let signature = source.slice(Extent { start: function.extent.start, end: body.start });
    let return_type = signature.split_once("->").map_or("", |(_, after_arrow)| after_arrow);
    identifiers(signature).contains(&"async") || identifiers(return_type).contains(&"impl")
}

/// Returns whether the edit adds a module, inline or as the declaration of a file.
pub fn is_new_module(edit: &ItemEdit) -> bool {
    edit.item.kind == NamedItemKind::Module && edit.old.is_none()
}

pub fn is_test_function(item: &NamedItem) -> bool {
    item.kind == NamedItemKind::Function
        && item.attributes.iter().any(|path| TestAttribute::from_path(path).is_some())
}

/// Returns whether each attribute is known neither to read the item's docs nor to make the compiler call the item.
pub fn has_only_inert_attributes(item: &NamedItem) -> bool {
    item.attributes.iter().all(|path| AttributeFacts::for_name(path).is_passive)
}
