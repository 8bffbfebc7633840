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
const HEADER_WORDS: usize = 3;
/// The word after a probe's counter has this tag and the probe's index, so the runtime can find the header.
const PROBE_TAG: u64 = 0x7061_7468 << 32;
/// A table has this value in place of the hash of a function's body.
const BODY_HASH: u64 = u64::MAX;

/// Lays out the counters of one body's probes. The table goes among LLVM's counters.
///
/// This crate is built from one file, so the constants above are copies. A test in `../table_layout.rs` compares them
/// with those of the runtime.
pub const fn table<const WORDS: usize>(id: u64) -> [Word; WORDS] {
    let mut words = [const { Word::new(0) }; WORDS];
    words[0] = Word::new(id);
    words[1] = Word::new(BODY_HASH);
    words[2] = Word::new((HEADER_WORDS * size_of::<Word>()) as u64);
    let mut index = 0;
    while HEADER_WORDS + 1 + index < WORDS {
        words[HEADER_WORDS + 1 + index] = Word::new(PROBE_TAG | index as u64);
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
