//! Works out which functions a unified diff touches, for `--in-diff`.
//!
//! `parse` reads the text, `locate` finds each of its files on disk, and `touched` maps those to a run's sources.

mod file_names;
mod locate;
mod parse;
mod touched;
mod validity;

pub use locate::LocatedDiff;
pub use touched::TouchedFiles;
