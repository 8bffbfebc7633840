//! Reads the debug information of Linux and macOS.

use super::frame::NativeFrame;
use crate::model::Position;
use object::BinaryFormat;
use std::path::{Path, PathBuf};

pub struct DwarfInfo {
    loader: addr2line::Loader,
    /// What the symbol table has before each name.
    symbol_prefix: &'static str,
}

impl DwarfInfo {
    /// On macOS, the loader finds the information in the object files or in a `.dSYM` folder.
    pub fn read(binary: &Path, format: BinaryFormat) -> Option<DwarfInfo> {
        let symbol_prefix = if format == BinaryFormat::MachO { "_" } else { "" };
        Some(DwarfInfo { loader: addr2line::Loader::new(binary).ok()?, symbol_prefix })
    }

    /// Returns the functions that were inlined at an address, and last the function that they were inlined into.
    pub fn frames_at(&self, address: u64) -> Vec<NativeFrame> {
        let mut frames = Vec::new();
        if let Ok(mut dwarf_frames) = self.loader.find_frames(address) {
            while let Ok(Some(frame)) = dwarf_frames.next() {
                let symbol =
                    frame.function.as_ref().and_then(|name| name.raw_name().ok()).unwrap_or_default();
                frames.push(NativeFrame::with_symbol(&symbol, frame.location.and_then(source_location)));
            }
        }
        // Line tables alone give only short names, but the symbol table has the full name of the outermost function.
        let outermost_location = frames.pop().and_then(|frame| frame.source_location);
        let symbol = self.loader.find_symbol(address).unwrap_or_default();
        let symbol = symbol.strip_prefix(self.symbol_prefix).unwrap_or(symbol);
        frames.push(NativeFrame::with_symbol(symbol, outermost_location));
        frames
    }
}

/// DWARF uses line 0 for code that has no source line, and column 0 for a whole line.
fn source_location(location: addr2line::Location) -> Option<(PathBuf, Position)> {
    let line = location.line.filter(|line| *line > 0)?;
    let column = location.column.unwrap_or(1).max(1);
    Some((PathBuf::from(location.file?), Position { line, column }))
}
