//! Ends a process that a mutant has sent into an endless loop.
//!
//! Waiting for a clock would take seconds for each such mutant. Every loop of a mutated function passes a switch, so
//! the switches are counted instead.

use crate::control::ControlFile;
use crate::format::header;
use crate::sys;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

/// The limit is looked at once in this many steps.
const STEPS_BETWEEN_CHECKS: u64 = 1 << 12;
/// Threads have stacks of two megabytes unless they ask for another size.
const STACK_BYTES: usize = 2 << 20;

/// A counter with a cache line of its own.
#[repr(align(64))]
struct StepCounter(AtomicU64);

/// Threads would slow each other down on one counter, so each picks one by the address of its stack.
static COUNTERS: [StepCounter; 61] = [const { StepCounter(AtomicU64::new(0)) }; 61];

#[inline]
pub fn count_step(file: ControlFile) {
    let stack_address = (&raw const file).addr();
    let counter = &COUNTERS[stack_address / STACK_BYTES % COUNTERS.len()].0;
    // Two threads that share a counter may lose steps, which only delays the end.
    let steps = counter.load(Relaxed) + 1;
    counter.store(steps, Relaxed);
    if steps.is_multiple_of(STEPS_BETWEEN_CHECKS) {
        stop_if_endless(file, steps);
    }
}

/// A loop that waits for another thread takes any number of steps, so the process must have used much time too.
#[cold]
fn stop_if_endless(file: ControlFile, steps: u64) {
    if steps > file.header(header::MOST_STEPS).load(Relaxed)
        && sys::cpu_micros() > file.header(header::LEAST_CPU_MICROS).load(Relaxed)
    {
        file.header(header::WAS_ENDLESS).store(1, Relaxed);
        sys::kill_process_group();
    }
}
