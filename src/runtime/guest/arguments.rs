//! Shows tests the command line that `cargo test` would have given them.
//!
//! The tool steers libtest with extra arguments, which a test that parses `std::env::args` would refuse. libtest reads
//! its arguments before it starts a test, and `std` reads the C array again at each call, up to the first null
//! (<https://github.com/rust-lang/rust/blob/master/library/std/src/sys/args/unix.rs>). So the first test to begin
//! points that array at the user's own arguments.

use crate::format::ARGUMENTS_FILE;
use crate::{process, sys};
use std::ffi::c_int;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Once, OnceLock};

/// Only the part of the buffer that the file fills costs memory.
const BUFFER_BYTES: usize = 64 << 20;

struct ArgumentReplacement {
    /// The entries of `argv` after the program's name, including the final null.
    argv_slots: &'static [AtomicUsize],
    /// The content of [`ARGUMENTS_FILE`].
    request: &'static [u8],
    main_thread: usize,
}

static REPLACEMENT: OnceLock<ArgumentReplacement> = OnceLock::new();

// Only glibc passes the command line to constructors. This constructor runs right after the one in `startup`.
#[used]
#[cfg_attr(target_env = "gnu", unsafe(link_section = ".init_array.00002"))]
static PREPARE: extern "C" fn(c_int, *const AtomicUsize) = prepare;

extern "C" fn prepare(argc: c_int, argv: *const AtomicUsize) {
    let Some(request) = sys::keeping_errno(claim_request) else { return };
    // SAFETY: `argv` has `argc` pointers and then a null. It is writable, and lasts as long as the process.
    let argv_slots = unsafe { std::slice::from_raw_parts(argv.add(1), argc as usize) };
    _ = REPLACEMENT.set(ArgumentReplacement { argv_slots, request, main_thread: sys::pthread_self() });
}

/// Reads [`ARGUMENTS_FILE`] and deletes it, so that the processes which a test starts keep their own arguments.
fn claim_request() -> Option<&'static [u8]> {
    let mut path = *process::trace_folder()?;
    if !process::module().is_executable {
        return None;
    }
    path.push(b"/").push(ARGUMENTS_FILE.as_bytes());
    let memory = sys::map_memory(BUFFER_BYTES)?;
    // SAFETY: the mapping is that long, and is only removed if the request is not returned.
    let buffer = unsafe { std::slice::from_raw_parts_mut(memory, BUFFER_BYTES) };
    if let Some(request) = sys::read_file(&path, buffer)
        && request.len() < BUFFER_BYTES
        && sys::remove_file(&path)
    {
        return Some(request);
    }
    // SAFETY: nothing refers to the mapping any more.
    unsafe { sys::munmap(memory, BUFFER_BYTES) };
    None
}

/// Puts the user's arguments in place if the calling thread is a test's. Call this when a thread first runs
/// instrumented code.
///
/// Only a test's thread shows that libtest has read its arguments. Any other thread may have been started by a
/// constructor.
pub fn restore_for_test() {
    static RESTORED: Once = Once::new();
    let Some(replacement) = REPLACEMENT.get() else { return };
    if RESTORED.is_completed() || replacement.main_thread == sys::pthread_self() {
        return;
    }
    let thread = std::thread::current();
    let Some(thread_name) = thread.name() else { return };

    let mut strings = replacement.request.split_inclusive(|byte| *byte == 0);
    let mut is_test_thread = false;
    for test_name in strings.by_ref().take_while(|string| *string != b"\0") {
        if test_name.strip_suffix(b"\0") == Some(thread_name.as_bytes()) {
            is_test_thread = true;
        }
    }
    let mut arguments = strings;
    // One slot must be left for the final null.
    if !is_test_thread || arguments.clone().count() >= replacement.argv_slots.len() {
        return;
    }
    RESTORED.call_once(|| {
        for slot in replacement.argv_slots {
            let address = arguments.next().map_or(0, |argument| argument.as_ptr().expose_provenance());
            slot.store(address, Relaxed);
        }
    });
}
