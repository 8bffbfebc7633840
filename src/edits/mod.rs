//! Compares two versions of a source file by tokens: which items and statements changed, and where the rest went.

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
pub use tokens::{mentions, of as tokens};
