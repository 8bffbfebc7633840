//! Turns code addresses into functions and source positions.

use super::covmap::name_hash;
use crate::model::Position;
use std::path::{Path, PathBuf};

pub struct DebugInfo(addr2line::Loader);

/// One function on a stack, which may have been inlined.
pub struct NativeFrame {
    /// The hash by which a coverage map refers to the function's symbol.
    pub name_hash: u64,
    symbol: String,
    pub source_location: Option<(PathBuf, Position)>,
}

impl NativeFrame {
    fn new(symbol: String, place: Option<(PathBuf, Position)>) -> NativeFrame {
        NativeFrame { name_hash: name_hash(symbol.as_bytes()), symbol, source_location: place }
    }

    /// Returns the function's full path with any generic arguments, or `None` if this binary has no symbol for it.
    pub fn path(&self) -> Option<String> {
        if self.symbol.is_empty() {
            return None;
        }
        Some(format!("{:#}", rustc_demangle::demangle(&self.symbol)))
    }
}

impl DebugInfo {
    pub fn read(binary: &Path) -> Option<DebugInfo> {
        addr2line::Loader::new(binary).ok().map(DebugInfo)
    }

    /// Returns the frames of a backtrace, innermost first. An address in another binary gives a frame without a name.
    pub fn frames(&self, addresses: &[u64]) -> Vec<NativeFrame> {
        addresses.iter().flat_map(|address| self.frames_at(*address)).collect()
    }

    /// Returns the functions that were inlined at an address, and last the function that they were inlined into.
    fn frames_at(&self, address: u64) -> Vec<NativeFrame> {
        let mut frames = Vec::new();
        if let Ok(mut dwarf_frames) = self.0.find_frames(address) {
            while let Ok(Some(frame)) = dwarf_frames.next() {
                let symbol = frame.function.and_then(|name| Some(name.raw_name().ok()?.into_owned()));
                frames.push(NativeFrame::new(
                    symbol.unwrap_or_default(),
                    frame.location.and_then(source_location),
                ));
            }
        }
        // Line tables alone give only short names, but the symbol table has the full name of the outermost function.
        let outermost_location = frames.pop().and_then(|frame| frame.source_location);
        let outermost_symbol = self.0.find_symbol(address).unwrap_or_default();
        frames.push(NativeFrame::new(outermost_symbol.to_owned(), outermost_location));
        frames
    }
}

/// DWARF uses line 0 for code that has no source line, and column 0 for a whole line.
fn source_location(location: addr2line::Location) -> Option<(PathBuf, Position)> {
    let line = location.line.filter(|line| *line > 0)?;
    let column = location.column.unwrap_or(1).max(1);
    Some((PathBuf::from(location.file?), Position { line, column }))
}
