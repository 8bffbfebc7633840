//! Finds the module's coverage counters, and the function that each belongs to. A counter is identified by its address.

use crate::format::{COUNTER_BYTES, PROBE_TABLE_HEADER_WORDS, PROBE_TAG, Word};

// The linker's `__start_` symbols would also give these bounds, but a binary without counters lacks those symbols.
unsafe extern "C" {
    safe fn __llvm_profile_begin_counters() -> usize;
    safe fn __llvm_profile_end_counters() -> usize;
    safe fn __llvm_profile_begin_data() -> usize;
    safe fn __llvm_profile_end_data() -> usize;
    safe fn __llvm_profile_get_num_data(begin: usize, end: usize) -> u64;
}

static SECTION_START: Word = Word::new(0);
static SECTION_BYTES: Word = Word::new(0);

/// Finds the section that contains the counters. Until this has run, no address is taken for a counter.
pub fn locate_section() {
    // On Windows the section starts with a marker of one byte.
    let start = __llvm_profile_begin_counters().next_multiple_of(COUNTER_BYTES as usize);
    SECTION_START.set(start as u64);
    SECTION_BYTES.set(__llvm_profile_end_counters().saturating_sub(start) as u64);
}

/// Returns the number of counters. It no longer changes once any thread has a recorder.
pub fn count() -> usize {
    (SECTION_BYTES.get() / COUNTER_BYTES) as usize
}

/// A counter's position in the section. It is always less than [`count`], so it can index a table without a check.
#[derive(Clone, Copy)]
pub struct CounterIndex(usize);

impl CounterIndex {
    #[inline(always)]
    pub fn get(self) -> usize {
        self.0
    }
}

/// Returns `None` if `address` is not that of a counter.
#[inline(always)]
pub fn index_of(address: u64) -> Option<CounterIndex> {
    let offset = address.wrapping_sub(SECTION_START.get());
    if offset < SECTION_BYTES.get() { Some(CounterIndex((offset / COUNTER_BYTES) as usize)) } else { None }
}

/// Whether the counter belongs to one of the overlay's probes, whose tables lie among LLVM's counters.
pub fn is_probe(counter: u64) -> bool {
    probe_index(counter).is_some()
}

/// Returns the index of a probe in its table, or `None` for one of LLVM's counters.
///
/// The runtime never increments a counter, so LLVM's counters stay zero and cannot be mistaken for a [`PROBE_TAG`].
fn probe_index(counter: u64) -> Option<u64> {
    const INDEX_MASK: u64 = u32::MAX as u64;
    let next_index = index_of(counter + COUNTER_BYTES)?;
    let section = SECTION_START.get() as *const Word;
    // SAFETY: a `CounterIndex` lies within the section.
    let next_word = unsafe { &*section.add(next_index.get()) }.get();
    if next_word & !INDEX_MASK == PROBE_TAG { Some(next_word & INDEX_MASK) } else { None }
}

/// The start of LLVM's profile record for one instantiation of a function. The rest varies between LLVM versions.
#[repr(C)]
pub struct ProfileRecord {
    pub name_hash: u64,
    pub body_hash: u64,
    /// The distance from this record to the function's first counter.
    counters_offset: isize,
}

const _: () = assert!(size_of::<ProfileRecord>() == PROBE_TABLE_HEADER_WORDS * size_of::<Word>());

impl ProfileRecord {
    /// Returns the record of the function that `counter` belongs to.
    pub fn for_counter(counter: u64) -> Option<&'static ProfileRecord> {
        if let Some(index) = probe_index(counter) {
            let first_counter = counter - index * COUNTER_BYTES;
            // SAFETY: the tag shows that this is a table of probes, which is a static. Its header has these fields,
            // and lies just before its first counter.
            return Some(unsafe { &*(first_counter as *const ProfileRecord).sub(1) });
        }
        let start = __llvm_profile_begin_data();
        let end = __llvm_profile_end_data();
        let record_count = __llvm_profile_get_num_data(start, end) as usize;
        let record_bytes = (end - start).checked_div(record_count)?;
        // SAFETY: the search below only asks for indices less than `record_count`. The section has that many records
        // of this size, and lives as long as the module.
        let record_at = |index: usize| unsafe { &*((start + index * record_bytes) as *const ProfileRecord) };

        // Search for the last record whose counters start at or before `counter`. Linkers keep both sections in the
        // order of their inputs, so the records are sorted. If they were not, the reader would notice: a counter that
        // is given to the wrong function fits no walk through that function's graph.
        let mut low = 0;
        let mut high = record_count;
        while high - low > 1 {
            let middle = (low + high) / 2;
            if record_at(middle).first_counter() <= counter {
                low = middle;
            } else {
                high = middle;
            }
        }
        Some(record_at(low))
    }

    pub fn first_counter(&self) -> u64 {
        (&raw const *self).addr().wrapping_add_signed(self.counters_offset) as u64
    }
}
