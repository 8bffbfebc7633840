//! Inspects a thread of a watched process through `/proc`.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

/// The id of a thread in a watched process.
#[derive(Clone, Copy)]
pub struct ConfinedThread(pub u32);

impl ConfinedThread {
    /// Reads the C string at `address` in the thread's memory.
    pub fn path_at(self, address: u64) -> io::Result<PathBuf> {
        let mut buffer = [0; libc::PATH_MAX as usize];
        // A read that runs into unmapped memory does not fail, but returns fewer bytes.
        let length = self.memory()?.read_at(&mut buffer, address)?;
        let text = buffer[..length].split(|byte| *byte == 0).next().unwrap_or_default();
        Ok(OsStr::from_bytes(text).into())
    }

    /// Reads the `u64` at `address` in the thread's memory.
    pub fn number_at(self, address: u64) -> io::Result<u64> {
        let mut buffer = [0; 8];
        self.memory()?.read_exact_at(&mut buffer, address)?;
        Ok(u64::from_ne_bytes(buffer))
    }

    /// Returns the path of the file that the thread has open as `descriptor`.
    pub fn path_of_descriptor(self, descriptor: i32) -> io::Result<PathBuf> {
        fs::read_link(format!("/proc/{}/fd/{descriptor}", self.0))
    }

    pub fn process_id(self) -> Option<u32> {
        self.status("Tgid:")
    }

    pub fn has_sibling_threads(self) -> bool {
        self.status("Threads:").is_some_and(|count| count > 1)
    }

    fn memory(self) -> io::Result<File> {
        File::open(format!("/proc/{}/mem", self.0))
    }

    /// Returns the number in one line of `/proc/ID/status`.
    fn status(self, field: &str) -> Option<u32> {
        let bytes = fs::read(format!("/proc/{}/status", self.0)).ok()?;
        let status = String::from_utf8_lossy(&bytes);
        let value = status.lines().find_map(|line| line.strip_prefix(field))?;
        value.trim().parse().ok()
    }
}
