//! Parses the bytes of a trace. No input, however damaged, may cause a panic.

use super::failure;
use super::format::{self, FunctionRecord, StopRecord, TrieNode};
use super::header::{self, HEADER_AND_PATH_BYTES, ParsedHeader, WORD_BYTES, read_word};
use super::records::RecordReader;
use super::trace::Trace;
use crate::disk::path_from_bytes;
use crate::model::TraceProblem;
use anyhow::{Result, bail};
use std::io::Read;
use std::mem::offset_of;
use std::path::PathBuf;

impl Trace {
    /// Returns the path of the module that wrote a trace. This reads only the start of the file.
    pub fn read_module_path(file: impl Read) -> Option<PathBuf> {
        let mut start = Vec::new();
        file.take(HEADER_AND_PATH_BYTES as u64).read_to_end(&mut start).ok()?;
        Some(path_from_bytes(header::module_path(&start).ok()?))
    }

    pub fn parse(bytes: &[u8]) -> Result<Trace> {
        if bytes.len() == format::FAILURE_MARKER_BYTES {
            return Ok(Trace { problem: Some(TraceProblem::NoRoomToBegin), ..Trace::default() });
        }
        // The process died before it had begun its trace.
        if bytes.is_empty() || bytes.starts_with(&[0; WORD_BYTES]) {
            return Ok(Trace::default());
        }
        let module = path_from_bytes(header::module_path(bytes)?);
        let header = ParsedHeader::parse(bytes);
        let mut end = header.used_bytes.min(bytes.len());
        if header.lost_from != 0 {
            end = end.min(header.lost_from);
        }

        let mut reader = RecordReader::new(bytes, &header);
        let mut stop_records = Vec::new();
        let mut offset = header.records_start;
        while offset < end {
            let kind = read_word(bytes, offset);
            let Some(record) = bytes[offset..end].get(..record_bytes(kind)?) else { break };
            match kind {
                format::FUNCTION_RECORD => reader.read_function(record, offset),
                format::NODE_RECORD => reader.read_node(record, offset)?,
                // A stop record may have been reused, and may then refer to nodes that come after it.
                format::STOP_RECORD => stop_records.push(record),
                _ => {}
            }
            offset += record.len();
        }
        stop_records.sort_by_key(|record| read_word(record, offset_of!(StopRecord, order)));
        let stops: Vec<_> = stop_records.into_iter().filter_map(|record| reader.read_stop(record)).collect();

        Ok(Trace {
            module,
            problem: find_problem(&header, bytes.len()),
            exit_status: header.exit_status,
            functions: reader.finish(&stops),
            stops,
        })
    }
}

fn find_problem(header: &ParsedHeader, file_bytes: usize) -> Option<TraceProblem> {
    if header.failure != 0 {
        Some(failure::incomplete_trace(header.failure))
    } else if file_bytes < header.used_bytes {
        Some(TraceProblem::FileTruncated)
    } else {
        None
    }
}

/// Returns the size of a record of this kind. A word of zeros is padding.
fn record_bytes(kind: u64) -> Result<usize> {
    match kind {
        0 => Ok(WORD_BYTES),
        format::FUNCTION_RECORD => Ok(size_of::<FunctionRecord>()),
        format::NODE_RECORD => Ok(size_of::<TrieNode>()),
        format::STOP_RECORD => Ok(size_of::<StopRecord>()),
        _ => bail!("a record has the unknown kind {kind}"),
    }
}
