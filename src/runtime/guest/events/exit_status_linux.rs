//! Learns the status that the process passes to `exit`, from the C library.

use crate::process_trace;
use crate::sys::posix::stand_in::dlsym;
use std::ffi::c_int;

type ExitCallback = extern "C" fn(status: c_int, argument: usize);

/// `on_exit` is like `atexit`, but its callback gets the status. Only glibc has it, so it is looked up and not linked.
pub fn watch() {
    const RTLD_DEFAULT: isize = 0;
    // SAFETY: the name ends in a zero, and the function has this signature.
    let on_exit: Option<extern "C" fn(ExitCallback, usize) -> c_int> =
        unsafe { std::mem::transmute(dlsym(RTLD_DEFAULT, c"on_exit".as_ptr())) };
    if let Some(on_exit) = on_exit {
        on_exit(at_exit, 0);
    }
}

extern "C" fn at_exit(status: c_int, _argument: usize) {
    process_trace::record_exit_status(status);
}

/// The status tells whether a panic has ended `main`.
pub fn note_landing_pad() {}
