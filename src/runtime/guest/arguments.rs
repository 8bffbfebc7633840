//! Shows tests the command line that `cargo test` would have given them.
//!
//! The tool steers libtest with arguments of its own, which code that parses `std::env::args` would refuse. libtest
//! reads its arguments before it starts a test, and `std` reads the C array anew at each call, up to the first null
//! (<https://github.com/rust-lang/rust/blob/master/library/std/src/sys/args/unix.rs>). So the first test to begin
//! points that array at the user's own arguments.

use crate::format::ARGUMENTS_FILE;
use crate::{process, sys};
use std::ffi::c_int;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Once, OnceLock};

/// Only the part that the file fills costs memory.
const LONGEST_FILE: usize = 64 << 20;

struct Replacement {
    /// The entries of `argv` after the program's name, with the closing null.
    slots: &'static [AtomicUsize],
    /// The content of [`ARGUMENTS_FILE`].
    request: &'static [u8],
    main_thread: usize,
}

static REPLACEMENT: OnceLock<Replacement> = OnceLock::new();

// Only glibc passes the command line to constructors. This one runs right after the runtime has started.
#[used]
#[cfg_attr(target_env = "gnu", unsafe(link_section = ".init_array.00002"))]
static PREPARE: extern "C" fn(c_int, *const AtomicUsize) = prepare;

extern "C" fn prepare(argc: c_int, argv: *const AtomicUsize) {
    if let Some(request) = sys::keeping_errno(claim_request) {
        // SAFETY: `argv` has `argc` pointers and then a null. It is writable, and lasts as long as the process.
        let slots = unsafe { std::slice::from_raw_parts(argv.add(1), argc as usize) };
        _ = REPLACEMENT.set(Replacement { slots, request, main_thread: sys::pthread_self() });
    }
}

/// Takes the file out of the trace folder, so that the processes which a test starts keep their own arguments.
fn claim_request() -> Option<&'static [u8]> {
    let mut path = *process::folder()?;
    if !process::module().is_executable {
        return None;
    }
    path.push(b"/").push(ARGUMENTS_FILE.as_bytes());
    let memory = sys::map_memory(LONGEST_FILE)?;
    // SAFETY: the mapping is that long, and is removed only if nothing refers to it. The path ends in a zero.
    unsafe {
        match sys::read_file(&path, std::slice::from_raw_parts_mut(memory, LONGEST_FILE)) {
            Some(request) if request.len() < LONGEST_FILE && sys::unlink(path.as_ptr()) == 0 => Some(request),
            _ => {
                sys::munmap(memory, LONGEST_FILE);
                None
            }
        }
    }
}

/// Called when a thread first runs instrumented code. Only a test's thread shows that libtest has read its
/// arguments: a constructor may have started any other.
pub fn restore_for_test() {
    static RESTORED: Once = Once::new();
    let Some(replacement) = REPLACEMENT.get() else { return };
    if RESTORED.is_completed() || replacement.main_thread == sys::pthread_self() {
        return;
    }
    let thread = std::thread::current();
    let Some(thread_name) = thread.name() else { return };
    let mut words = replacement.request.split_inclusive(|byte| *byte == 0);
    let mut is_test = false;
    for test_name in words.by_ref().take_while(|word| *word != b"\0") {
        is_test |= test_name.strip_suffix(b"\0") == Some(thread_name.as_bytes());
    }
    if is_test && words.clone().count() < replacement.slots.len() {
        RESTORED.call_once(|| {
            for slot in replacement.slots {
                slot.store(words.next().map_or(0, |word| word.as_ptr().expose_provenance()), Relaxed);
            }
        });
    }
}
