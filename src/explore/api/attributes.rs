//! Answers questions about an item's attributes.

use crate::source::syntax::{Cfg, is_test_code, item_conditions, string_literal};
use syn::Attribute;

/// Returns whether the item may be in the library that other crates link.
pub fn is_compiled(attributes: &[Attribute], features: &[String]) -> bool {
    Cfg::all_hold(&item_conditions(attributes), features) != Some(false)
}

/// Returns whether the item is test code that a test build with these features may compile.
pub fn is_enabled_test_code(attributes: &[Attribute], features: &[String]) -> bool {
    is_test_code(attributes)
        && Cfg::All(item_conditions(attributes)).evaluate_for_tests(features) != Some(false)
}

pub fn has_attribute(attributes: &[Attribute], name: &str) -> bool {
    attributes.iter().any(|attribute| attribute.path().is_ident(name))
}

pub fn is_public(visibility: &syn::Visibility, attributes: &[Attribute]) -> bool {
    matches!(visibility, syn::Visibility::Public(_)) && !is_hidden(attributes)
}

/// Returns whether there is a `#[name(.., word, ..)]`.
pub fn has_word(attributes: &[Attribute], name: &str, word: &str) -> bool {
    let lists = attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
    lists
        .filter(|list| list.path.is_ident(name))
        .flat_map(|list| list.tokens.clone())
        .any(|token| token.to_string() == word)
}

pub fn is_hidden(attributes: &[Attribute]) -> bool {
    has_word(attributes, "doc", "hidden")
}

/// Returns the text of each `#[name = "text"]`.
pub fn strings_of(attributes: &[Attribute], name: &str) -> impl Iterator<Item = String> {
    let pairs = attributes.iter().filter_map(|attribute| attribute.meta.require_name_value().ok());
    pairs.filter(move |pair| pair.path.is_ident(name)).filter_map(|pair| string_literal(&pair.value))
}
