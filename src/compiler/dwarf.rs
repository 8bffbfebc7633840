//! Turns code addresses into functions and lines.

use super::covmap::name_hash;
use crate::model::Position;
use std::path::{Path, PathBuf};

pub struct DebugInfo(addr2line::Loader);

/// One function on a stack, inlined or not.
pub struct NativeFrame {
    /// The hash of its symbol, as a coverage map has it.
    pub name_hash: u64,
    symbol: String,
    pub place: Option<(PathBuf, Position)>,
}

impl NativeFrame {
    /// The function's full path, with any generic arguments. `None` if it has no symbol in this module.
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

    /// The frames of a backtrace, innermost first. An address in another module gives a nameless one.
    pub fn frames(&self, addresses: &[u64]) -> Vec<NativeFrame> {
        addresses.iter().flat_map(|address| self.frames_at(*address)).collect()
    }

    fn frames_at(&self, address: u64) -> Vec<NativeFrame> {
        let mut found = Vec::new();
        let mut inlined = self.0.find_frames(address).ok();
        while let Some(frame) = inlined.as_mut().and_then(|frames| frames.next().ok()?) {
            let symbol = frame.function.and_then(|name| Some(name.raw_name().ok()?.into_owned()));
            let place = frame.location.and_then(|location| {
                let position = Position { line: location.line?, column: location.column.unwrap_or(1).max(1) };
                Some((PathBuf::from(location.file?), position)).filter(|_| position.line > 0)
            });
            found.push((symbol.unwrap_or_default(), place));
        }
        // Line tables alone give short names, but the symbol table has the outermost function's full one.
        let place = found.pop().and_then(|(_, place)| place);
        found.push((self.0.find_symbol(address).unwrap_or_default().to_owned(), place));
        let frame = |(symbol, place): (String, _)| NativeFrame {
            name_hash: name_hash(symbol.as_bytes()),
            symbol,
            place,
        };
        found.into_iter().map(frame).collect()
    }
}
