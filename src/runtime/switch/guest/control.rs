//! Finds and maps the control file, once in each process.

use crate::format::header;
use crate::sys;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};

static WORDS: AtomicPtr<AtomicU64> = AtomicPtr::new(core::ptr::null_mut());
static WORD_COUNT: AtomicUsize = AtomicUsize::new(0);
static IS_MISSING: AtomicBool = AtomicBool::new(false);

/// The mapped words of the control file. They include a whole header.
#[derive(Clone, Copy)]
pub struct ControlFile(pub &'static [AtomicU64]);

/// Returns `None` in a process that belongs to no test, such as a build script.
#[inline]
pub fn control_file() -> Option<ControlFile> {
    let words = WORDS.load(Acquire);
    if words.is_null() {
        return map_control_file();
    }
    // SAFETY: both statics describe a mapping that is never removed, and the length was stored first.
    Some(ControlFile(unsafe { core::slice::from_raw_parts(words, WORD_COUNT.load(Relaxed)) }))
}

/// Threads that get here together each map the file. That needs no lock, and all mappings show the same words.
#[cold]
fn map_control_file() -> Option<ControlFile> {
    if IS_MISSING.load(Relaxed) {
        return None;
    }
    let Some(words) = sys::map_control_file().filter(|words| words.len() >= header::WORDS) else {
        IS_MISSING.store(true, Relaxed);
        return None;
    };
    WORD_COUNT.store(words.len(), Relaxed);
    WORDS.store(words.as_ptr().cast_mut(), Release);
    Some(ControlFile(words))
}

impl ControlFile {
    pub fn header(self, index: usize) -> &'static AtomicU64 {
        &self.0[index]
    }

    pub fn active_mutant(self) -> u64 {
        self.header(header::ACTIVE_MUTANT).load(Relaxed)
    }

    /// Counts a pass of the active mutant's switch, and says whether the mutant is on for it.
    pub fn is_chosen_pass(self) -> bool {
        let only_pass = self.header(header::ONLY_PASS).load(Relaxed);
        only_pass == 0 || self.header(header::PASSES).fetch_add(1, Relaxed) + 1 == only_pass
    }

    pub fn bucket_count(self) -> usize {
        self.header(header::BUCKET_COUNT).load(Relaxed) as usize
    }

    pub fn is_recording(self) -> bool {
        self.bucket_count() > 0
    }
}
