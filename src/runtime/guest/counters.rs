//! The module's counter section, and which function owns each counter.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

// The linker's `__start_` symbols would do, but a binary with no counters does not have them.
unsafe extern "C" {
    safe fn __llvm_profile_begin_counters() -> usize;
    safe fn __llvm_profile_end_counters() -> usize;
    safe fn __llvm_profile_begin_data() -> usize;
    safe fn __llvm_profile_end_data() -> usize;
    safe fn __llvm_profile_get_num_data(begin: usize, end: usize) -> u64;
}

const COUNTER_BYTES: usize = size_of::<AtomicU64>();

static BEGIN: AtomicUsize = AtomicUsize::new(0);
static BYTES: AtomicUsize = AtomicUsize::new(0);

pub fn locate() {
    let begin = __llvm_profile_begin_counters();
    BEGIN.store(begin, Relaxed);
    BYTES.store(__llvm_profile_end_counters() - begin, Relaxed);
}

pub fn count() -> usize {
    BYTES.load(Relaxed) / COUNTER_BYTES
}

#[inline(always)]
pub fn index_of(target: &AtomicU64) -> Option<u32> {
    let offset = (&raw const *target).addr().wrapping_sub(BEGIN.load(Relaxed));
    (offset < BYTES.load(Relaxed)).then_some((offset / COUNTER_BYTES) as u32)
}

/// The start of LLVM's record for one instantiation of a function. The rest varies between versions.
#[repr(C)]
pub struct Function {
    pub name_hash: u64,
    pub body_hash: u64,
    counters_offset: isize,
}

impl Function {
    /// The function whose counters start last at or before `counter`.
    pub fn owning(counter: u32) -> Option<&'static Function> {
        let (begin, end) = (__llvm_profile_begin_data(), __llvm_profile_end_data());
        let records = __llvm_profile_get_num_data(begin, end) as usize;
        let record_bytes = (end - begin).checked_div(records)?;
        // SAFETY: the section holds `records` records of this size, and lives as long as the module.
        let record = |index: usize| unsafe { &*((begin + index * record_bytes) as *const Function) };

        // Linkers keep both sections in the order of their inputs. The reader checks the outcome: a
        // counter given to the wrong function makes no walk through that function's graph.
        let (mut low, mut high) = (0, records);
        while high - low > 1 {
            let middle = (low + high) / 2;
            if record(middle).first_counter() <= counter { low = middle } else { high = middle }
        }
        Some(record(low))
    }

    fn counters_address(&self) -> usize {
        (&raw const *self).addr().wrapping_add_signed(self.counters_offset)
    }

    pub fn first_counter(&self) -> u32 {
        (self.counters_address().wrapping_sub(BEGIN.load(Relaxed)) / COUNTER_BYTES) as u32
    }

    /// Nothing increments the counters, so the first one is free to say that the function is logged
    /// poll by poll.
    pub fn polled_flag(&self) -> &'static AtomicU64 {
        // SAFETY: the address is that of a counter, which is an aligned static.
        unsafe { &*(self.counters_address() as *const AtomicU64) }
    }
}
