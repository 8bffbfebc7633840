//! Gives each thread its recorder, and follows the thread until it ends or forks.

use crate::format::{CAUSE_EXIT, NO_MEMORY};
use crate::recorder::{self, ThreadRecorder};
use crate::stack::{self, CallStack};
use crate::test_identity::TestIdentity;
use crate::{lock, process, process_trace, stop_handlers, stops, sys, sys_timer_slack};
use std::sync::Once;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

const NO_KEY: u32 = u32::MAX;
/// The pthread key whose destructor is [`at_thread_exit`].
static THREAD_EXIT_KEY: AtomicU32 = AtomicU32::new(NO_KEY);

/// Returns the thread's recorder, which the first request acquires. Returns `None` if the thread is not traced.
///
/// Any hook can be the first on a thread, because a coroutine may have moved there in the middle of a call.
pub fn ensure_recorder(stack: &CallStack) -> Option<&'static ThreadRecorder> {
    if stack.recorder_requests.get() == 0 && process::is_runtime_started() {
        sys::without_signals(|| acquire_recorder(stack));
    }
    stack.recorder()
}

fn acquire_recorder(stack: &CallStack) {
    // A signal handler may have made the first request just before signals were blocked.
    let requests = stack.recorder_requests.add(1);
    if requests > 1 || process_trace::writer().is_none() {
        return;
    }
    register_callbacks();
    let own_stack = sys::own_stack().unwrap_or_default();
    match ThreadRecorder::acquire(TestIdentity::for_current_thread(), stop_handlers::install_once) {
        Some(recorder) => stack.attach(recorder, own_stack),
        None => recorder::mark_all_traces_incomplete(NO_MEMORY),
    }
}

/// Asks the C library to call back when this thread ends, and when the process forks or exits.
fn register_callbacks() {
    static PROCESS_CALLBACKS: Once = Once::new();
    PROCESS_CALLBACKS.call_once(|| {
        let mut key = NO_KEY;
        sys::pthread_key_create(&mut key, at_thread_exit);
        THREAD_EXIT_KEY.store(key, Relaxed);
        sys::pthread_atfork(lock::before_fork, lock::after_fork, in_forked_child);
        sys::atexit(at_process_exit);
    });
    // A key's destructor runs only in threads whose value for that key is not zero.
    sys::pthread_setspecific(THREAD_EXIT_KEY.load(Relaxed), 1);
}

/// Releases the thread's recorder. If a destructor runs instrumented code after this, the thread gets a recorder again.
extern "C" fn at_thread_exit(_value: usize) {
    let stack = stack::current();
    let Some(recorder) = stack.recorder() else { return };
    sys::without_signals(|| {
        for call in stack.calls() {
            call.cut_short(recorder);
        }
        stack.detach();
        recorder.release();
    });
}

extern "C" fn in_forked_child() {
    lock::after_fork();
    sys::without_signals(|| move_to_new_trace(stack::current()));
}

/// Starts a trace for the child of a fork, and carries the open calls over into that trace.
fn move_to_new_trace(stack: &CallStack) {
    recorder::forget_all_except(stack.recorder());
    let Some(recorder) = stack.recorder() else {
        process_trace::reopen_after_fork(sys_timer_slack::inherited_number());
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
    sys::pthread_key_delete(THREAD_EXIT_KEY.swap(NO_KEY, Relaxed));
}
