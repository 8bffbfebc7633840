//! Compares two versions of a source file by their tokens, to find which items and statements changed, and where
//! the unchanged tokens moved to.

mod comparison;
mod items;
mod places;
mod statements;
#[cfg(test)]
mod tests;
mod tokens;

pub use comparison::{FileComparison, ItemEdit};
pub use items::{NamedItem, NamedItemKind, named_items};
pub use places::TokenMoves;
pub use tokens::{mentions, tokens};
