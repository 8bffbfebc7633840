//! Sets and reads the mutants' switches, in a driver that links the altered build.
//!
//! The switches obey a control file. Here the driver writes that file itself, so that one fork can run thousands of
//! inputs, each with another mutant. Each request starts with a `u64`, as do all its numbers:
//!
//! ```text
//! first request:   MUTANT_COUNT [WATCHED_MUTANT]...   the reply is empty
//! a recording:     0 INPUT                            the reply is [POSITION,DIFFERS,DISTANCE ]...|REPLY
//! a trial:         MUTANT INPUT                       the reply is |REPLY
//! ```
//!
//! A recording lists each watched mutant whose switch the input passed, by its position in the first request.

use super::switch_format::{CONTROL_FILE_VARIABLE, entry, flag, header};
use std::collections::BTreeMap;
use std::ffi::{OsString, c_int, c_void};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

const PROT_READ_WRITE: c_int = 3;
const MAP_SHARED: c_int = 1;
/// Threads that add the same entry at the same moment each take one, so the table has room to spare.
const SPARE_ENTRIES: usize = 64;

unsafe extern "C" {
    fn mmap(
        address: *mut c_void,
        length: usize,
        protection: c_int,
        flags: c_int,
        descriptor: c_int,
        offset: i64,
    ) -> *mut c_void;
}

pub struct SwitchControl {
    words: &'static [AtomicU64],
    bucket_count: usize,
    /// The position of each watched mutant in the first request.
    watched: BTreeMap<u64, usize>,
}

/// Returns the path of the control file, if this driver has mutants.
pub fn control_path() -> Option<OsString> {
    std::env::var_os(CONTROL_FILE_VARIABLE.to_str().ok()?)
}

impl SwitchControl {
    /// Creates and maps the control file, as the first request of a batch asks.
    pub fn create(path: &Path, request: &[u8]) -> Option<SwitchControl> {
        let mut numbers = request.as_chunks().0.iter().copied().map(u64::from_le_bytes);
        let bucket_count = (2 * numbers.next()? as usize + SPARE_ENTRIES).next_power_of_two();
        let word_count = header::WORDS + bucket_count * (1 + entry::WORDS);
        let length = word_count * size_of::<u64>();
        let file = File::options().read(true).write(true).create_new(true).open(path).ok()?;
        file.set_len(length as u64).ok()?;
        // SAFETY: the kernel chooses the address, so no other memory is affected.
        let address =
            unsafe { mmap(std::ptr::null_mut(), length, PROT_READ_WRITE, MAP_SHARED, file.as_raw_fd(), 0) };
        if address.addr() == usize::MAX {
            return None;
        }
        // SAFETY: the mapping is aligned, has this length and is never removed. All who share it use atomics.
        let words: &[AtomicU64] = unsafe { std::slice::from_raw_parts(address.cast(), word_count) };
        // The fork server's timer ends an endless loop. The switches would use system calls that count as effects.
        words[header::MOST_STEPS].store(u64::MAX, Relaxed);
        Some(SwitchControl { words, bucket_count, watched: numbers.zip(0..).collect() })
    }

    /// Serves a recording or a trial, and returns the reply.
    pub fn run(&self, request: &'static [u8], run_input: impl Fn(&'static [u8]) -> String) -> String {
        let Some((mutant, input)) = request.split_first_chunk() else { return String::new() };
        let mutant = u64::from_le_bytes(*mutant);
        let is_recording = mutant == 0;
        self.words[header::ACTIVE_MUTANT].store(mutant, Relaxed);
        self.words[header::BUCKET_COUNT]
            .store(if is_recording { self.bucket_count as u64 } else { 0 }, Relaxed);
        let reply = run_input(input);
        let passes = if is_recording { self.take_passes() } else { String::new() };
        format!("{passes}|{reply}")
    }

    /// Describes the entries of the watched mutants, and empties the table.
    fn take_passes(&self) -> String {
        let (buckets, entries) = self.words[header::WORDS..].split_at(self.bucket_count);
        for bucket in buckets {
            bucket.store(0, Relaxed);
        }
        let entry_count = self.words[header::ENTRY_COUNT].swap(0, Relaxed) as usize;
        let mut passes = String::new();
        for cells in entries.as_chunks::<{ entry::WORDS }>().0.iter().take(entry_count) {
            let words = cells.each_ref().map(|cell| cell.swap(0, Relaxed));
            if let Some(position) = self.watched.get(&words[entry::MUTANT])
                && words[entry::ENTERED] > 0
            {
                let differs = u8::from(words[entry::FLAGS] & flag::DIFFERS != 0);
                passes += &format!("{position},{differs},{:e} ", least_distance(&words));
            }
        }
        passes
    }
}

/// Returns how near two unequal operands came to each other. That is infinite if they were no numbers.
fn least_distance(words: &[u64; entry::WORDS]) -> f64 {
    let mut least = f64::INFINITY;
    for (side, index) in
        [(flag::LEFT_WAS_LESS, entry::NEAREST_LESS), (flag::LEFT_WAS_GREATER, entry::NEAREST_GREATER)]
    {
        if words[entry::FLAGS] & side != 0 {
            least = least.min((f64::from_bits(words[index]) - f64::from_bits(words[index + 1])).abs());
        }
    }
    least
}
