//! Finds trace files, and reads them.

use super::format::{Header, TEST_THREAD};
use super::mailbox;
use super::trace::{self, Trace};
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{self, Read};
use std::mem::offset_of;
use std::path::{Path, PathBuf};

pub struct TraceFile {
    pub path: PathBuf,
    /// The number of the test that started its thread, or zero. It means something only in a roll call.
    pub test: u32,
    pub process: u32,
    /// Its thread is the one that the test harness started for the test.
    pub is_test_thread: bool,
}

impl TraceFile {
    /// The traces in `folder` that say anything, by process. Those that wait in the mailbox are put there first.
    pub fn all_in(folder: &Path) -> Vec<TraceFile> {
        mailbox::deliver_to(folder);
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let mut files: Vec<_> = entries.filter_map(|entry| TraceFile::at(entry.path())).collect();
        files.retain(|file| {
            file.is_test_thread || !file.header().is_some_and(|header| trace::is_blank(&header))
        });
        files.sort_by(|a, b| (a.process, &a.path).cmp(&(b.process, &b.path)));
        files
    }

    pub fn at(path: PathBuf) -> Option<TraceFile> {
        let stem = path.file_name()?.to_str()?.strip_suffix(".trace")?;
        let mut numbers = stem.split('-').map(|number| number.parse::<u32>().ok());
        let (test, process, serial) = (numbers.next()??, numbers.next()??, numbers.next()??);
        Some(TraceFile { path, test, process, is_test_thread: serial == TEST_THREAD })
    }

    /// Whether its process, which may live on, has said that it writes no more.
    pub fn is_closed(&self) -> bool {
        self.header().is_some_and(|header| header[offset_of!(Header, closed)] != 0)
    }

    pub fn read(path: &Path) -> Result<Trace> {
        let bytes = read_used_bytes(path).context("a trace cannot be read")?;
        Trace::parse(&bytes).context("a trace is damaged")
    }

    fn header(&self) -> Option<[u8; size_of::<Header>()]> {
        let mut header = [0; size_of::<Header>()];
        open(&self.path).ok()?.read_exact(&mut header).ok()?;
        Some(header)
    }
}

fn read_used_bytes(path: &Path) -> io::Result<Vec<u8>> {
    /// Enough for the header and the module's path.
    const START_BYTES: usize = 4096;
    let file = open(path)?;
    let mut bytes = Vec::with_capacity(START_BYTES);
    (&file).take(START_BYTES as u64).read_to_end(&mut bytes)?;
    let rest = trace::used_bytes(&bytes).saturating_sub(bytes.len());
    bytes.reserve(rest.min(16 << 20));
    file.take(rest as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A test's umask may have taken away even the owner's right to read.
fn open(path: &Path) -> io::Result<File> {
    match File::open(path) {
        #[cfg(unix)]
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            use std::os::unix::fs::PermissionsExt;
            std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o600)).map_err(|_| error)?;
            File::open(path)
        }
        result => result,
    }
}
