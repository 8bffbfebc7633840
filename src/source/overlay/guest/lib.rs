//! What an altered crate calls. It knows this crate as `__pathcov`.

#![no_std]

pub use __pathcov_insert::{insert, insert_into};
pub use core::sync::atomic::AtomicU64 as Word;

unsafe extern "C" {
    /// The hook through which LLVM's counters reach the runtime. It has no use for its last argument, which tells
    /// the probes apart in MIR.
    #[link_name = "__tsan_atomic64_fetch_add"]
    pub safe fn __pathcov_probe(counter: &Word, zero: u64, number: u32) -> u64;
}

/// A table begins like LLVM's record of a function: two hashes, and the offset of its counters.
const HEADER: usize = 3;
/// The word after a probe's counter holds this and the probe's index, so the runtime can find the header.
const TAG: u64 = 0x7061_7468 << 32;

/// The counters of one body's probes, which are four fewer than its words. It goes among LLVM's counters.
pub const fn table<const WORDS: usize>(id: u64) -> [Word; WORDS] {
    let mut words = [const { Word::new(0) }; WORDS];
    words[0] = Word::new(id);
    words[1] = Word::new(u64::MAX);
    words[2] = Word::new((HEADER * size_of::<Word>()) as u64);
    let mut index = 0;
    while HEADER + 1 + index < WORDS {
        words[HEADER + 1 + index] = Word::new(TAG | index as u64);
        index += 1;
    }
    words
}

/// A probe before an expression. Unlike a block, a call leaves the expression's temporaries alive.
#[inline]
pub fn before<T>(_probe: u64, value: T) -> T {
    value
}

/// A probe after an expression.
#[inline]
pub fn after<T>(value: T, _probe: u64) -> T {
    value
}
