//! The limits of a confined process, and what `/proc` says of its threads.

#![allow(unsafe_code, reason = "a child's limits are set between `fork` and `exec`")]

use rustix::process::{Resource, Rlimit, setrlimit};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

/// Of address space, of which the tracing runtime reserves up to a gigabyte and hardly touches any.
const MEMORY_BYTES: u64 = 3 << 30;
const FILE_BYTES: u64 = 512 << 20;

/// Limits the child's memory and files, and keeps from it the descriptors that this process has inherited.
pub fn restrict_child(command: &mut Command) {
    let descriptors = open_descriptors();
    let restrict = move || {
        for (resource, most) in
            [(Resource::As, MEMORY_BYTES), (Resource::Fsize, FILE_BYTES), (Resource::Core, 0)]
        {
            // It fails only where the user's own limit is lower.
            let _ = setrlimit(resource, Rlimit { current: Some(most), maximum: Some(most) });
        }
        for descriptor in &descriptors {
            // SAFETY: the call touches no memory, and fails harmlessly if the descriptor has been closed since.
            unsafe { libc::fcntl(*descriptor, libc::F_SETFD, libc::FD_CLOEXEC) };
        }
        Ok(())
    };
    // SAFETY: the closure only makes system calls.
    unsafe { command.pre_exec(restrict) };
}

/// All but the standard streams.
fn open_descriptors() -> Vec<i32> {
    let entries = fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    let numbers = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    numbers.filter(|number| *number > 2).collect()
}

/// A thread of a confined process, by its id.
#[derive(Clone, Copy)]
pub struct ConfinedThread(pub u32);

impl ConfinedThread {
    /// The text that starts at this address and ends in a zero.
    pub fn path_at(self, address: u64) -> io::Result<PathBuf> {
        let mut buffer = [0; libc::PATH_MAX as usize];
        // A read that runs into unmapped memory is only cut short.
        let length = self.memory()?.read_at(&mut buffer, address)?;
        let text = buffer[..length].split(|byte| *byte == 0).next().unwrap_or_default();
        Ok(OsStr::from_bytes(text).into())
    }

    pub fn number_at(self, address: u64) -> io::Result<u64> {
        let mut buffer = [0; 8];
        self.memory()?.read_exact_at(&mut buffer, address)?;
        Ok(u64::from_ne_bytes(buffer))
    }

    pub fn open_file(self, descriptor: i32) -> io::Result<PathBuf> {
        fs::read_link(format!("/proc/{}/fd/{descriptor}", self.0))
    }

    pub fn process(self) -> Option<u32> {
        self.status("Tgid:")
    }

    pub fn has_sibling_threads(self) -> bool {
        self.status("Threads:").is_some_and(|count| count > 1)
    }

    fn memory(self) -> io::Result<File> {
        File::open(format!("/proc/{}/mem", self.0))
    }

    fn status(self, field: &str) -> Option<u32> {
        let status = fs::read(format!("/proc/{}/status", self.0)).ok()?;
        String::from_utf8_lossy(&status)
            .lines()
            .find_map(|line| line.strip_prefix(field))?
            .trim()
            .parse()
            .ok()
    }
}
