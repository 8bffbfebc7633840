//! Works out which functions and which gaps a unified diff touches, for `--in-diff`.
//!
//! `parse` reads the text, `locate` finds each of its files on disk, and `touched` maps those to a run's sources.
//! `changed_tokens` narrows its lines to tokens, `changed_edges` finds those in a function's graph, and `focus` sums up.
//! `indirect` adds the code that changes through `changed_cfgs`, `new_modules` and `macro_uses`.

mod changed_cfgs;
mod changed_edges;
mod changed_tokens;
mod file_names;
mod focus;
mod indirect;
mod locate;
mod macro_uses;
mod new_modules;
mod parse;
mod touched;
mod validity;

pub use focus::{DiffFocus, DiffScope};
pub use locate::LocatedDiff;
pub use touched::TouchedFiles;
