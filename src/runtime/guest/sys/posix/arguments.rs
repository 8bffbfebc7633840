//! Changes what `std::env::args` returns.
//!
//! `std` reads the C array of arguments again at each call, up to the first null
//! (<https://github.com/rust-lang/rust/blob/master/library/std/src/sys/args/unix.rs>). So that array is overwritten.

use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// The entries of `argv` after the program's name, including the final null.
static ARGV_SLOTS: OnceLock<&[AtomicUsize]> = OnceLock::new();

/// # Safety
/// These must be the arguments of `main`.
pub unsafe fn remember_argv(argc: c_int, argv: *const AtomicUsize) {
    // SAFETY: `argv` has `argc` pointers and then a null. It is writable, and lasts as long as the process.
    _ = ARGV_SLOTS.set(unsafe { std::slice::from_raw_parts(argv.add(1), argc as usize) });
}

/// Replaces all arguments after the program's name, unless there are more of them than now. Each ends in a zero.
pub fn replace_arguments(mut arguments: impl Iterator<Item = &'static [u8]> + Clone) {
    let Some(slots) = ARGV_SLOTS.get() else { return };
    // One slot must be left for the final null.
    if arguments.clone().count() >= slots.len() {
        return;
    }
    for slot in *slots {
        slot.store(arguments.next().map_or(0, |argument| argument.as_ptr().expose_provenance()), Relaxed);
    }
}
