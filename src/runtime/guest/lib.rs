//! Records every call of instrumented code.
//!
//! LLVM's thread-sanitizer pass turns each coverage increment into a call, and adds a call at each
//! function's entry and exit. This crate supplies those functions. It never uses Rust's allocator, which
//! may itself be under test, and it never panics.

mod atomics;
mod counters;
mod format;
mod frames;
mod lane;
mod process;
mod stops;
mod store;
mod sys;

use std::sync::atomic::{AtomicU64, Ordering};

#[unsafe(no_mangle)]
extern "C" fn __tsan_func_entry(_return_address: usize) {
    frames::with_stack(frames::Stack::enter);
}

#[unsafe(no_mangle)]
extern "C" fn __tsan_func_exit() {
    frames::with_stack(frames::Stack::exit);
}

/// Serves both coverage counters and the program's own 64-bit additions.
#[unsafe(no_mangle)]
extern "C" fn __tsan_atomic64_fetch_add(target: &AtomicU64, amount: u64, _ordering: i32) -> u64 {
    match counters::index_of(target) {
        Some(counter) => {
            frames::with_stack(|stack| stack.hit(counter, target));
            0
        }
        None => target.fetch_add(amount, Ordering::SeqCst),
    }
}

// The low number runs this before the program's own constructors, which may be instrumented.
#[used]
#[unsafe(link_section = ".init_array.00001")]
static START: extern "C" fn() = process::start;
