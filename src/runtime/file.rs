//! Finds trace files, and reads them.

use super::format::TEST_THREAD_SERIAL;
use super::header::{HEADER_AND_PATH_BYTES, HEADER_BYTES, ParsedHeader};
use super::mailbox;
use super::trace::Trace;
use crate::disk::let_owner_read;
use crate::model::TraceProblem;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub struct TraceFile {
    pub path: PathBuf,
    /// The number of the test that started the traced thread, or zero. Only tests that share a process have numbers.
    pub test: u32,
    pub process: u32,
    /// Whether the traced thread is the one that libtest started for the test.
    pub is_test_thread: bool,
}

impl TraceFile {
    /// Returns the traces in `folder`, sorted by process. Blank traces are left out, except those of a test's own
    /// thread. Traces that wait in the mailbox are written to the folder first.
    pub fn all_in(folder: &Path) -> Vec<TraceFile> {
        mailbox::deliver_to(folder);
        let Ok(entries) = folder.read_dir() else { return Vec::new() };
        let mut files: Vec<_> =
            entries.flatten().filter_map(|entry| TraceFile::from_path(entry.path())).collect();
        files.retain(|file| file.is_test_thread || !file.is_blank());
        files.sort_by(|a, b| (a.process, &a.path).cmp(&(b.process, &b.path)));
        files
    }

    /// Returns `None` unless the file's name has the form `TEST-PROCESS-SERIAL.trace`.
    pub fn from_path(path: PathBuf) -> Option<TraceFile> {
        let stem = path.file_name()?.to_str()?.strip_suffix(".trace")?;
        let mut parts = stem.split('-');
        let test = parts.next()?.parse().ok()?;
        let process = parts.next()?.parse().ok()?;
        let serial: u32 = parts.next()?.parse().ok()?;
        Some(TraceFile { path, test, process, is_test_thread: serial == TEST_THREAD_SERIAL })
    }

    /// Whether the traced process, which may still be running, has said that it will write no more to this file.
    pub fn is_closed(&self) -> bool {
        self.header().is_some_and(|header| header.is_closed)
    }

    fn is_blank(&self) -> bool {
        self.header().is_some_and(|header| header.is_blank())
    }

    pub fn read(path: &Path) -> Result<Trace, TraceProblem> {
        let bytes = read_used_bytes(path)
            .map_err(|error| TraceProblem::FileUnreadable { error: error.to_string() })?;
        Trace::parse(&bytes).map_err(|error| TraceProblem::FileDamaged { error: format!("{error:#}") })
    }

    fn header(&self) -> Option<ParsedHeader> {
        let mut bytes = [0; HEADER_BYTES];
        open(&self.path).ok()?.read_exact(&mut bytes).ok()?;
        Some(ParsedHeader::parse(&bytes))
    }
}

/// Reads a trace as far as its header says that it is in use. The rest of the file may be long and sparse.
fn read_used_bytes(path: &Path) -> io::Result<Vec<u8>> {
    /// A damaged header may claim any size, so no more than this is allocated in advance.
    const MAX_RESERVED_BYTES: usize = 16 << 20;
    let file = open(path)?;
    let mut bytes = Vec::with_capacity(HEADER_AND_PATH_BYTES);
    (&file).take(HEADER_AND_PATH_BYTES as u64).read_to_end(&mut bytes)?;
    let remaining = ParsedHeader::parse(&bytes).used_bytes.saturating_sub(bytes.len());
    bytes.reserve(remaining.min(MAX_RESERVED_BYTES));
    file.take(remaining as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Opens a trace, even if a test's umask has taken away the owner's permission to read it.
fn open(path: &Path) -> io::Result<File> {
    match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            let_owner_read(path).map_err(|_| error)?;
            File::open(path)
        }
        result => result,
    }
}
