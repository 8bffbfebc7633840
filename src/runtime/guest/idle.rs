//! The root of a second crate, which replaces the runtime in programs without `std`. It records nothing, but lets
//! instrumented libraries link and work.

#![no_std]

mod atomics;
mod atomics_128;
mod cpu_atomics;

use core::sync::atomic::{AtomicU64, Ordering};

#[unsafe(no_mangle)]
extern "C" fn __tsan_func_entry(_return_address: usize) {}

#[unsafe(no_mangle)]
extern "C" fn __tsan_func_exit() {}

#[unsafe(no_mangle)]
extern "C" fn __sanitizer_cov_load1(_address: usize) {}

#[unsafe(no_mangle)]
extern "C" fn __tsan_atomic64_fetch_add(target: &AtomicU64, amount: u64, _ordering: i32) -> u64 {
    target.fetch_add(amount, Ordering::SeqCst)
}
