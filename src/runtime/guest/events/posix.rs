//! The callbacks of the loader and of the C library.

use super::{exit_status, signals};
use crate::format::CAUSE_EXIT;
use crate::recorder::{self, ThreadRecorder};
use crate::stack::{self, CallStack};
use crate::sys::posix::abi::{self, ThreadKey};
use crate::sys::posix::arguments;
use crate::{lock, process_trace, startup, stops, sys};
use std::ffi::c_int;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

unsafe extern "C" {
    safe fn atexit(run: extern "C" fn()) -> c_int;
    safe fn pthread_atfork(
        before: extern "C" fn(),
        in_parent: extern "C" fn(),
        in_child: extern "C" fn(),
    ) -> c_int;
    safe fn pthread_key_create(
        key: &mut ThreadKey,
        at_thread_exit: extern "C" fn(&'static ThreadRecorder),
    ) -> c_int;
    safe fn pthread_key_delete(key: ThreadKey) -> c_int;
    safe fn pthread_setspecific(key: ThreadKey, value: *const ()) -> c_int;
}

// With this symbol defined, the linker leaves out the part of LLVM's profiler that opens a file at exit
// (<https://clang.llvm.org/docs/SourceBasedCodeCoverage.html#using-the-profiling-runtime-without-static-initializers>).
// The symbol is weak, because in some links the profiler's own definition comes first.
#[cfg(not(portable))]
std::arch::global_asm!(
    ".weak __llvm_profile_runtime",
    ".hidden __llvm_profile_runtime",
    ".set __llvm_profile_runtime, {}",
    sym PROFILE_RUNTIME,
);
#[cfg(not(portable))]
static PROFILE_RUNTIME: c_int = 0;

// The low number runs this before the program's own constructors, which may be instrumented.
#[used]
#[cfg_attr(target_os = "linux", unsafe(link_section = ".init_array.00001"))]
#[cfg_attr(target_os = "macos", unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs"))]
static AT_LOAD: extern "C" fn(c_int, *const AtomicUsize) = at_load;

extern "C" fn at_load(argc: c_int, argv: *const AtomicUsize) {
    startup::start_once();
    if abi::CONSTRUCTORS_GET_ARGUMENTS {
        // SAFETY: this loader passes the arguments of `main`.
        unsafe { arguments::remember_argv(argc, argv) };
    }
}

const NO_KEY: ThreadKey = ThreadKey::MAX;
/// The key whose destructor is [`at_thread_exit`].
static THREAD_EXIT_KEY: AtomicUsize = AtomicUsize::new(NO_KEY as usize);

/// Asks the C library to call back when the process forks or exits. Call this only once.
pub fn start_watching() {
    let mut key = NO_KEY;
    pthread_key_create(&mut key, at_thread_exit);
    THREAD_EXIT_KEY.store(key as usize, Relaxed);
    pthread_atfork(lock::before_fork, lock::after_fork, in_forked_child);
    atexit(at_process_exit);
}

/// Asks the C library to call back when this thread ends.
pub fn watch_thread(recorder: &'static ThreadRecorder) {
    pthread_setspecific(THREAD_EXIT_KEY.load(Relaxed) as ThreadKey, std::ptr::from_ref(recorder).cast());
}

/// Starts to record how the executable's process ends. Call this only once.
pub fn watch_process_end() {
    signals::install_handlers();
    // The unwinder makes a system call on its first use. This causes that call before a seccomp filter can forbid it.
    sys::walk_stack(&mut |_| ControlFlow::Break(()));
    exit_status::watch();
}

/// The recorder is the key's value, because macOS frees a thread's thread-locals before it calls this.
extern "C" fn at_thread_exit(recorder: &'static ThreadRecorder) {
    sys::without_signals(|| stack::current().end_thread(recorder));
}

extern "C" fn in_forked_child() {
    lock::after_fork();
    sys::without_signals(|| move_to_new_trace(stack::current()));
}

/// Starts a trace for the child of a fork, and carries the open calls over into that trace.
fn move_to_new_trace(stack: &CallStack) {
    recorder::forget_all_except(stack.recorder());
    let Some(recorder) = stack.recorder() else {
        process_trace::reopen_after_fork(sys::inherited_number());
        return;
    };
    process_trace::reopen_after_fork(recorder.test_number());
    recorder.reset_after_fork();
    for call in stack.calls() {
        call.move_to(recorder);
    }
}

/// This also runs when a shared library is unloaded. The key is deleted so that a thread that ends later does not call
/// into the unloaded code.
extern "C" fn at_process_exit() {
    stops::record(CAUSE_EXIT);
    pthread_key_delete(THREAD_EXIT_KEY.swap(NO_KEY as usize, Relaxed) as ThreadKey);
}
