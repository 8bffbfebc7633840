//! What a caller asks to have altered, and what the compiler answers.

use crate::model::{Extent, SourceText};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::PathBuf;

/// The text to add at one site. Two sites of a file are either apart, or one is inside the other.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alteration {
    /// The caller's name for the alteration.
    pub number: u64,
    pub site: Extent,
    /// The text that goes before the site. Like all added text, it must be one line.
    pub before: String,
    pub after: String,
    /// Single tokens inside the site, each with the text that takes its place.
    pub replaced_tokens: Vec<(Extent, String)>,
    /// The function that contains the site.
    pub function: Extent,
}

/// A source file with the alterations that are wanted in it. Of two alterations of one site, the first is the outer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FileAlterations {
    /// The real path of the file.
    pub path: PathBuf,
    pub source: SourceText,
    pub alterations: Vec<Alteration>,
}

/// An error that rustc reported for the altered crate.
pub struct AlteredCrateError {
    pub message: String,
    /// The real path and the bytes of each place that the error points to, the primary place first.
    pub spans: Vec<(PathBuf, Range<usize>)>,
}

/// An alteration with which the crate did not compile.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RejectedAlteration {
    pub number: u64,
    /// The real path of its file.
    pub file: PathBuf,
    /// The compiler's message.
    pub message: String,
}
