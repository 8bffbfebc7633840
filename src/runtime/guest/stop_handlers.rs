//! The handlers that record how the process ends: by a fatal signal, or by `exit` with a failure status.

use crate::sys::{self, SignalAction, SignalInfo};
use crate::trace_writer::TraceWriter;
use crate::{process, process_trace, recorder, stops, test_identity};
use std::cell::UnsafeCell;
use std::ffi::{c_int, c_void};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

/// The tool sends `SIGQUIT` to a test that takes too long. The other signals are crashes.
const SIGNALS: [c_int; 6] = [sys::SIGQUIT, sys::SIGABRT, sys::SIGSEGV, sys::SIGBUS, sys::SIGILL, sys::SIGFPE];

/// For each of [`SIGNALS`], the action that was in force before the runtime installed its handlers.
struct PreviousActions(UnsafeCell<[SignalAction; SIGNALS.len()]>);

// SAFETY: each action is written once, before the handler that reads it is installed.
unsafe impl Sync for PreviousActions {}

static PREVIOUS_ACTIONS: PreviousActions =
    PreviousActions(UnsafeCell::new([SignalAction::DEFAULT; SIGNALS.len()]));

/// Installs the handlers, unless that has been done.
///
/// This runs at the first counter and not at startup, because `std` must install its handler for stack overflows first.
pub fn install_once() {
    static IS_INSTALLED: AtomicBool = AtomicBool::new(false);
    let was_installed = IS_INSTALLED.swap(true, Relaxed);
    // A shared library may be unloaded, which would leave its handlers dangling.
    if was_installed || !process::module().is_executable {
        return;
    }
    install_signal_handlers();
    stops::warm_up_unwinder();
    sys::on_exit(record_exit_status);
}

/// Writes the status to the trace of the process, since the thread that calls `exit` may have recorded nothing.
extern "C" fn record_exit_status(status: c_int, _argument: usize) {
    if let Some(header) = process_trace::writer().and_then(TraceWriter::header)
        && status != 0
        && !test_identity::is_shared_test_process()
    {
        header.exit_status.set(status as u64);
    }
}

fn install_signal_handlers() {
    let mut our_action = SignalAction::DEFAULT;
    our_action.handler = our_handler();
    our_action.flags = sys::SA_ONSTACK | sys::SA_SIGINFO;
    // SAFETY: this function runs once. See also `PreviousActions`.
    let previous_actions = unsafe { &mut *PREVIOUS_ACTIONS.0.get() };
    for (signal, previous) in SIGNALS.into_iter().zip(previous_actions) {
        *previous = current_action(signal);
        // The program's own choices are kept, with two exceptions. Rust's handler for memory faults, which reports
        // stack overflows, is made to run after ours. And a job in the background starts with SIGQUIT ignored.
        if previous.handler == sys::SIG_DFL || is_memory_fault(signal) || signal == sys::SIGQUIT {
            // SAFETY: the action is valid.
            unsafe { sys::sigaction(signal, &our_action, std::ptr::null_mut()) };
        }
    }
}

/// Records the stop, uninstalls the runtime's handlers, and lets the signal have its usual effect.
extern "C" fn on_signal(signal: c_int, info: Option<&SignalInfo>, _context: *mut c_void) {
    if signal == sys::SIGBUS
        && let Some(info) = info
        && recorder::all_writers().any(|writer| writer.recover_from_full_disk(info.address))
    {
        return;
    }
    if !is_memory_fault(signal) && current_action(signal).handler != our_handler() {
        // The program has installed its own handler, which also calls the handler that it replaced.
        return;
    }
    if signal == sys::SIGQUIT {
        record_every_thread();
    } else {
        stops::record(signal as u64);
    }
    restore_previous_actions(signal);
    // A memory fault happens again by itself when the instruction is retried, and then comes with its address.
    if !is_memory_fault(signal) || current_action(signal).handler == sys::SIG_DFL {
        sys::raise(signal);
    }
}

/// Restores the action for `received`, and for each other signal that the runtime still handles.
fn restore_previous_actions(received: c_int) {
    // SAFETY: see `PreviousActions`.
    let previous_actions = unsafe { &*PREVIOUS_ACTIONS.0.get() };
    for (signal, previous) in SIGNALS.into_iter().zip(previous_actions) {
        if signal == received || current_action(signal).handler == our_handler() {
            // SAFETY: the action is the one that was in force before.
            unsafe { sys::sigaction(signal, previous, std::ptr::null_mut()) };
        }
    }
}

/// Records this thread's stop. The first thread to get here passes the signal on, so that the others record theirs.
fn record_every_thread() {
    const MICROSECONDS_FOR_OTHER_THREADS: u32 = 200_000;
    static IS_QUITTING: AtomicBool = AtomicBool::new(false);
    let was_quitting = IS_QUITTING.swap(true, SeqCst);
    if !was_quitting {
        for thread in recorder::recording_threads() {
            if thread != sys::pthread_self() {
                // SAFETY: the thread is alive, since a thread releases its recorder before it ends.
                unsafe { sys::pthread_kill(thread, sys::SIGQUIT) };
            }
        }
    }
    stops::record(sys::SIGQUIT as u64);
    sys::usleep(MICROSECONDS_FOR_OTHER_THREADS);
}

fn is_memory_fault(signal: c_int) -> bool {
    matches!(signal, sys::SIGSEGV | sys::SIGBUS)
}

fn our_handler() -> usize {
    (on_signal as *const ()).addr()
}

fn current_action(signal: c_int) -> SignalAction {
    let mut action = SignalAction::DEFAULT;
    // SAFETY: the call only fills `action`.
    unsafe { sys::sigaction(signal, std::ptr::null(), &mut action) };
    action
}
