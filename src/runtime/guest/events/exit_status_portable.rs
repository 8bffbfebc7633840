//! Learns the status with which the process exits, although POSIX gives it to no callback.
//!
//! The runtime stands in for `exit`, which `std::process::exit` calls. When `main` returns, the C library calls its own
//! `exit`. Then the status is known only if a panic has ended `main`.

use crate::format::PANIC_EXIT_STATUS;
use crate::sys::posix::stand_in::{RealFunction, export_stand_in};
use crate::{process, process_trace, stack};
use std::ffi::c_int;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32};

export_stand_in!("exit" => exit);

unsafe extern "C" {
    safe fn atexit(run: extern "C" fn()) -> c_int;
    safe fn _exit(status: c_int) -> !;
}

static STATUS: AtomicI32 = AtomicI32::new(0);
static IS_EXITING: AtomicBool = AtomicBool::new(false);

pub fn watch() {
    extern "C" fn at_exit() {
        process_trace::record_exit_status(STATUS.load(Relaxed));
    }
    atexit(at_exit);
}

extern "C" fn exit(status: c_int) -> ! {
    static REAL_EXIT: RealFunction = RealFunction::new(c"exit");
    IS_EXITING.store(true, Relaxed);
    STATUS.store(status, Relaxed);
    // SAFETY: the function has this signature.
    match unsafe { REAL_EXIT.get::<extern "C" fn(c_int) -> !>() } {
        Some(real_exit) => real_exit(status),
        None => _exit(status),
    }
}

/// Call this when a panic reaches a frame that handles it. On the main thread, a frame outside every recorded call is
/// taken to be outside `main`.
pub fn note_landing_pad() {
    if process::is_main_thread() && stack::current().nodes().next().is_none() && !IS_EXITING.load(Relaxed) {
        STATUS.store(PANIC_EXIT_STATUS, Relaxed);
    }
}
