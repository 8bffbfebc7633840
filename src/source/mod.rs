//! The author's functions and decisions, in words, and each function's graph reduced to them.

mod catalog;
mod files;
mod function;
mod listing;
mod panics;
mod reduce;
mod syntax;
mod text;

pub use catalog::{Catalog, Layout, LayoutId};
pub use files::{CrateBuild, FileNaming, Project};
pub use function::{DecisionKind, Edge, Flow, Function, FunctionKind, Node, Outcome, Requirements, Role};
pub use reduce::{Goal, MarkId, Way};
pub use text::SourceText;
