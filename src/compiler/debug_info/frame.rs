//! What the debug information says about one frame of a backtrace.

use crate::compiler::covmap::name_hash;
use crate::model::Position;
use std::ops::Range;
use std::path::PathBuf;

/// One function on a stack, which may have been inlined.
#[derive(Default)]
pub struct NativeFrame {
    /// The function's mangled symbol, or its path if the debug information has no symbols. It is empty if unknown.
    pub(super) name: String,
    /// The hash by which a coverage map refers to the function's symbol.
    pub(super) symbol_hash: Option<u64>,
    /// The addresses of the function's code, if it has no known symbol and was not inlined.
    pub(super) code: Range<u64>,
    pub source_location: Option<(PathBuf, Position)>,
    /// Whether the column of `source_location` means nothing. rustc writes no columns for Windows.
    pub has_only_line: bool,
}

impl NativeFrame {
    pub(super) fn with_symbol(symbol: &str, source_location: Option<(PathBuf, Position)>) -> NativeFrame {
        let symbol_hash = Some(name_hash(symbol.as_bytes()));
        NativeFrame { name: symbol.to_owned(), symbol_hash, source_location, ..NativeFrame::default() }
    }

    /// Whether this is a call of the function whose symbol has this hash, and whose code contains this address.
    pub fn is_function(&self, name_hash: u64, code_address: Option<u64>) -> bool {
        self.symbol_hash == Some(name_hash)
            || code_address.is_some_and(|address| self.code.contains(&address))
    }

    /// Returns the function's full path with any generic arguments, or `None` if this binary has no name for it.
    pub fn path(&self) -> Option<String> {
        if self.name.is_empty() {
            return None;
        }
        Some(format!("{:#}", rustc_demangle::demangle(&self.name)))
    }
}
