//! Records every call of instrumented code.
//!
//! LLVM's thread-sanitizer pass turns each coverage increment into a call, and adds a call at each
//! function's entry and exit. Another pass reports each byte that is read. This crate supplies those functions.
//! It never uses Rust's allocator, which
//! may itself be under test, and it never panics.
//!
//! A signal handler may run instrumented code in the middle of any hook. So nothing that hooks share is ever
//! behind a `&mut`: it is made of atomic words, and each step leaves it in a state that a handler can use.
//!
//! Only `sys` knows the operating system, and only `cpu` and `cpu_atomics` the processor.

mod arguments;
mod atomics;
mod call;
mod counters;
mod cpu;
mod cpu_atomics;
mod format;
mod lane;
mod life;
mod lock;
mod mailbox;
mod owner;
mod parked;
mod path;
mod process;
mod process_trace;
mod stack;
mod stops;
mod store;
mod sys;
mod trie;
mod unwinding;

use std::sync::atomic::AtomicU64;

cpu::hook!(__tsan_func_entry => on_entry, unless_between);
extern "C" fn on_entry(_return_address: usize, _: usize, sp: u64) {
    stack::enter(sp);
}

cpu::hook!(__tsan_func_exit => on_exit, unless_between);
extern "C" fn on_exit(_: usize, _: usize, sp: u64) {
    stack::exit(sp);
}

cpu::hook!(__tsan_atomic64_fetch_add => on_addition);
/// Serves both coverage counters and the program's own 64-bit additions.
extern "C" fn on_addition(target: &AtomicU64, amount: u64, sp: u64) -> u64 {
    stack::add(target, amount, sp)
}

cpu::hook!(__sanitizer_cov_load1 => on_byte_read);
extern "C" fn on_byte_read(address: u64, _: usize, sp: u64) {
    stack::read_byte(address, sp);
}

// The low number runs this before the program's own constructors, which may be instrumented.
#[used]
#[unsafe(link_section = ".init_array.00001")]
static START: extern "C" fn() = life::start;
