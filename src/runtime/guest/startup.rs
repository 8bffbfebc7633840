//! Starts the runtime when its executable or shared library is loaded.
//!
//! A program may give up its rights at any time, or install a seccomp filter that kills it for an unexpected system
//! call. So the runtime takes all that it needs from the system here or at the first counter, and needs nothing to exit.

use crate::format::MUTE_FILE;
use crate::{counters, process, process_trace, sys, test_identity};
use std::ffi::c_int;

// With this symbol defined, the linker leaves out the part of LLVM's profiler that opens a file at exit
// (<https://clang.llvm.org/docs/SourceBasedCodeCoverage.html#using-the-profiling-runtime-without-static-initializers>).
// The symbol is weak, because in some links the profiler's own definition comes first.
std::arch::global_asm!(
    ".weak __llvm_profile_runtime",
    ".hidden __llvm_profile_runtime",
    ".set __llvm_profile_runtime, {}",
    sym PROFILE_RUNTIME,
);
static PROFILE_RUNTIME: c_int = 0;

// The low number runs this before the program's own constructors, which may be instrumented.
#[used]
#[unsafe(link_section = ".init_array.00001")]
static START: extern "C" fn() = start;

extern "C" fn start() {
    counters::locate_section();
    sys::keeping_errno(|| {
        // If LLVM's profiler was linked after all, its profile would be a stray file of zeros.
        // SAFETY: the string ends in a zero.
        unsafe { sys::__llvm_profile_set_filename(c"/dev/null".as_ptr()) };
        // SAFETY: no other thread runs this module's code yet.
        let has_trace_folder = unsafe { process::read_trace_folder_from_environment() };
        if has_trace_folder && process::module().is_executable {
            test_identity::claim_roll_call();
            if process::claim_request_file(MUTE_FILE).is_some() {
                // The closure has no size, so the box allocates nothing.
                std::panic::set_hook(Box::new(|_| {}));
            }
        }
        process_trace::open_at_start();
    });
    process::mark_runtime_started();
}
