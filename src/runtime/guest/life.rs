//! What happens when the process starts, forks and ends, and when a thread ends.
//!
//! A program may give up its rights at any time, or have a seccomp filter kill it for a system call that it does not
//! expect. So all that the runtime needs from the system is taken by the first counter, and it needs nothing to exit.

use crate::format::{EXIT, MUTE_FILE};
use crate::store::Store;
use crate::{counters, lock, owner, process, process_trace, stack, stops, sys};
use std::ffi::c_int;
use std::sync::Once;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

const NO_KEY: u32 = u32::MAX;
static THREAD_EXIT_KEY: AtomicU32 = AtomicU32::new(NO_KEY);
/// A C allocator that the program replaced runs before any constructor.
static HAS_STARTED: AtomicBool = AtomicBool::new(false);

// With this symbol defined, the linker leaves out the part of LLVM's profiler that opens a file at exit
// (<https://clang.llvm.org/docs/SourceBasedCodeCoverage.html#using-the-profiling-runtime-without-static-initializers>).
// It is weak for the links in which the profiler comes first.
std::arch::global_asm!(
    ".weak __llvm_profile_runtime",
    ".hidden __llvm_profile_runtime",
    ".set __llvm_profile_runtime, {}",
    sym PROFILE_RUNTIME,
);
static PROFILE_RUNTIME: c_int = 0;

pub extern "C" fn start() {
    counters::locate();
    sys::keeping_errno(|| {
        // SAFETY: the string ends in a zero, and no other thread runs this module's code yet.
        let is_traced = unsafe {
            // If LLVM still writes its own profile, that would be a stray file of zeros.
            sys::__llvm_profile_set_filename(c"/dev/null".as_ptr());
            process::read_environment()
        };
        if is_traced && process::module().is_executable {
            owner::offer_roll_call();
            if process::claim(MUTE_FILE).is_some() {
                // The closure has no size, so the box allocates nothing.
                std::panic::set_hook(Box::new(|_| {}));
            }
        }
        process_trace::open_at_start();
    });
    HAS_STARTED.store(true, Relaxed);
}

pub fn has_started() -> bool {
    HAS_STARTED.load(Relaxed)
}

/// Has this thread give its lane back when it ends. Says whether the process is traced at all.
pub fn watch_thread() -> bool {
    static FIRST: Once = Once::new();
    if process_trace::store().is_none() {
        return false;
    }
    FIRST.call_once(|| {
        let mut key = NO_KEY;
        sys::pthread_key_create(&mut key, at_thread_exit);
        THREAD_EXIT_KEY.store(key, Relaxed);
        sys::pthread_atfork(lock::before_fork, lock::after_fork, in_forked_child);
        sys::atexit(at_exit);
    });
    sys::pthread_setspecific(THREAD_EXIT_KEY.load(Relaxed), 1);
    true
}

/// Waits for the first counter, by when `std` has installed its own handler for stack overflows.
pub fn watch_for_stops() {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    // A shared library may be unloaded, which would leave its handlers dangling.
    if !IS_DONE.swap(true, Relaxed) && process::module().is_executable {
        stops::watch_signals();
        stops::prepare_unwinder();
        sys::on_exit(note_exit);
    }
}

extern "C" fn at_thread_exit(_value: usize) {
    stack::current().release();
}

extern "C" fn in_forked_child() {
    lock::after_fork();
    sys::undisturbed(|| stack::current().follow_fork());
}

/// Also runs when a shared library is unloaded: its code must not run when a thread ends later.
extern "C" fn at_exit() {
    stops::record(EXIT);
    sys::pthread_key_delete(THREAD_EXIT_KEY.swap(NO_KEY, Relaxed));
}

/// The thread that calls `exit` may have recorded nothing, as when the test harness reports a failure.
extern "C" fn note_exit(status: c_int, _argument: usize) {
    if let Some(header) = process_trace::store().and_then(Store::header)
        && status != 0
        && !owner::tests_run_here()
    {
        header.exit_status.set(status as u64);
    }
}
