//! Compares two versions of a source file by their tokens, to find which items and statements changed, and where
//! the unchanged tokens moved to.

mod comparison;
mod items;
mod places;
mod statements;
#[cfg(test)]
mod tests;
mod tokens;

pub use comparison::{Comparison, Edit};
pub use items::{Item, ItemKind, outline};
pub use places::Places;
pub use tokens::{mentions, tokens};
