//! Reads the header at the start of a trace, which may be truncated or damaged.

use super::format::{MAGIC, TraceHeader};
use anyhow::{Context, Result, ensure};
use std::mem::offset_of;

pub const WORD_BYTES: usize = size_of::<u64>();
pub const HEADER_BYTES: usize = size_of::<TraceHeader>();
/// This many bytes at the start of a trace are enough for the header and the module's path.
pub const HEADER_AND_PATH_BYTES: usize = 4096;

/// Returns the word at `offset`, or zero if the bytes end before it.
pub fn read_word(bytes: &[u8], offset: usize) -> u64 {
    match bytes.get(offset..).and_then(<[u8]>::first_chunk) {
        Some(word) => u64::from_le_bytes(*word),
        None => 0,
    }
}

/// The values in a [`TraceHeader`], which describes each field.
pub struct ParsedHeader {
    pub has_magic: bool,
    pub mapped_at: u64,
    pub load_bias: u64,
    pub records_start: usize,
    pub used_bytes: usize,
    pub lost_from: usize,
    pub failure: u64,
    pub is_closed: bool,
    pub exit_status: u64,
}

impl ParsedHeader {
    /// Any field that lies past the end of `bytes` is read as zero.
    pub fn parse(bytes: &[u8]) -> ParsedHeader {
        ParsedHeader {
            has_magic: read_word(bytes, offset_of!(TraceHeader, magic)) == MAGIC,
            mapped_at: read_word(bytes, offset_of!(TraceHeader, mapped_at)),
            load_bias: read_word(bytes, offset_of!(TraceHeader, load_bias)),
            records_start: read_size(bytes, offset_of!(TraceHeader, records_start)),
            used_bytes: read_size(bytes, offset_of!(TraceHeader, used_bytes)),
            lost_from: read_size(bytes, offset_of!(TraceHeader, lost_from)),
            failure: read_word(bytes, offset_of!(TraceHeader, failure)),
            is_closed: read_word(bytes, offset_of!(TraceHeader, closed)) != 0,
            exit_status: read_word(bytes, offset_of!(TraceHeader, exit_status)),
        }
    }

    /// Whether the trace is complete and says nothing, as when its process ran no instrumented code.
    pub fn is_blank(&self) -> bool {
        self.has_magic && self.used_bytes == self.records_start && self.failure == 0 && self.exit_status == 0
    }
}

fn read_size(bytes: &[u8], offset: usize) -> usize {
    usize::try_from(read_word(bytes, offset)).unwrap_or(usize::MAX)
}

/// Checks the header, and returns the module's path that follows it.
pub fn module_path(bytes: &[u8]) -> Result<&[u8]> {
    const TOO_SHORT: &str = "the file is shorter than its header";
    let after_header = bytes.get(HEADER_BYTES..).context(TOO_SHORT)?;
    ensure!(ParsedHeader::parse(bytes).has_magic, "the file is not a trace from this version of pathcov");
    let length = memchr::memchr(0, after_header).context(TOO_SHORT)?;
    Ok(&after_header[..length])
}
