//! Reads the header at the start of a trace, which may be truncated or damaged.

use super::format::{self, LATER_VIEWS, MAGIC, TraceHeader};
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
    mapped_at: u64,
    first_view_bytes: u64,
    later_views: [u64; LATER_VIEWS],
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
            first_view_bytes: read_word(bytes, offset_of!(TraceHeader, first_view_bytes)),
            later_views: std::array::from_fn(|index| {
                read_word(bytes, offset_of!(TraceHeader, later_views) + index * WORD_BYTES)
            }),
            load_bias: read_word(bytes, offset_of!(TraceHeader, load_bias)),
            records_start: read_size(bytes, offset_of!(TraceHeader, records_start)),
            used_bytes: read_size(bytes, offset_of!(TraceHeader, used_bytes)),
            lost_from: read_size(bytes, offset_of!(TraceHeader, lost_from)),
            failure: read_word(bytes, offset_of!(TraceHeader, failure)),
            is_closed: read_word(bytes, offset_of!(TraceHeader, closed)) != 0,
            exit_status: read_word(bytes, offset_of!(TraceHeader, exit_status)),
        }
    }

    /// Returns the address that the record with this offset and size had in the traced process.
    pub fn address_of(&self, offset: usize, bytes: usize) -> u64 {
        let end = (offset + bytes) as u64;
        let view = if end <= self.first_view_bytes {
            self.mapped_at
        } else {
            self.later_views.get(format::later_view_index(end)).copied().unwrap_or(0)
        };
        view.wrapping_add(offset as u64)
    }

    /// Returns `None` if the address was in no view of the trace.
    pub fn offset_of(&self, address: u64) -> Option<usize> {
        let later_views = self.later_views.into_iter().zip((0..).map(format::later_view_bytes));
        for (view, bytes) in [(self.mapped_at, self.first_view_bytes)].into_iter().chain(later_views) {
            let offset = address.wrapping_sub(view);
            if view != 0 && offset < bytes {
                return usize::try_from(offset).ok();
            }
        }
        None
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
