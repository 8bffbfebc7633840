//! Gives each thread its recorder.

use crate::format::NO_MEMORY;
use crate::recorder::{self, ThreadRecorder};
use crate::stack::CallStack;
use crate::test_identity::TestIdentity;
use crate::{events, process, process_trace, startup, sys};
use std::sync::Once;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// Returns the thread's recorder, which the first request acquires. Returns `None` if the thread is not traced.
///
/// Any hook can be the first on a thread, because a coroutine may have moved there in the middle of a call.
pub fn ensure_recorder(stack: &CallStack) -> Option<&'static ThreadRecorder> {
    if stack.recorder_requests.get() == 0 {
        if !events::RUNTIME_STARTS_FIRST {
            startup::start_once();
        }
        if process::is_runtime_started() {
            sys::without_signals(|| acquire_recorder(stack));
        }
    }
    stack.recorder()
}

fn acquire_recorder(stack: &CallStack) {
    static WATCHING: Once = Once::new();
    // A signal handler may have made the first request just before signals were blocked.
    let requests = stack.recorder_requests.add(1);
    if requests > 1 || process_trace::writer().is_none() {
        return;
    }
    WATCHING.call_once(events::start_watching);
    let own_stack = sys::own_stack().unwrap_or_default();
    let Some(recorder) = ThreadRecorder::acquire(TestIdentity::for_current_thread(), before_first_record)
    else {
        return recorder::mark_all_traces_incomplete(NO_MEMORY);
    };
    events::watch_thread(recorder);
    if !stack.attach(recorder, own_stack) {
        recorder::mark_all_traces_incomplete(NO_MEMORY);
    }
}

/// This runs at the first counter and not at startup, because `std` must install its handler for stack overflows first.
fn before_first_record() {
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    let was_watching = IS_WATCHING.swap(true, Relaxed);
    // A shared library may be unloaded, which would leave its handlers dangling.
    if !was_watching && process::module().is_executable {
        events::watch_process_end();
    }
}
