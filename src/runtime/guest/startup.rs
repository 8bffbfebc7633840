//! Starts the runtime when its executable or shared library is loaded.
//!
//! A program may give up its rights at any time, or install a seccomp filter that kills it for an unexpected system
//! call. So the runtime takes all that it can from the system here or at the first counter, and needs nothing to exit.

use crate::format::MUTE_FILE;
use crate::{arguments, counters, process, process_trace, sys, test_identity};
use std::ffi::c_char;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

unsafe extern "C" {
    fn __llvm_profile_set_filename(name: *const c_char);
}

/// The first call must come while the module is being loaded.
pub fn start_once() {
    static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
    if HAS_BEGUN.swap(true, Relaxed) {
        return;
    }
    counters::locate_section();
    process::note_main_thread();
    sys::keeping_errno(|| {
        // SAFETY: the string ends in a zero, and no other thread runs this module's code yet.
        let has_trace_folder = unsafe {
            // If LLVM's profiler is linked, its profile would be a stray file of zeros.
            __llvm_profile_set_filename(sys::NULL_DEVICE.as_ptr());
            sys::start_inheritance();
            process::read_trace_folder_from_environment()
        };
        if has_trace_folder && process::module().is_executable {
            test_identity::claim_roll_call();
            arguments::claim_request();
            if process::claim_request_file(MUTE_FILE).is_some() {
                // The closure has no size, so the box allocates nothing.
                std::panic::set_hook(Box::new(|_| {}));
            }
        }
        process_trace::open_at_start();
    });
    process::mark_runtime_started();
}
