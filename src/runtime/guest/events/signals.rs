//! The handlers that record where a fatal signal ends the process.

use crate::sys::posix::abi::{self, SIGBUS, SignalAction, SignalInfo};
use crate::sys::posix::thread::usleep;
use crate::{recorder, stops, sys};
use std::cell::UnsafeCell;
use std::ffi::{c_int, c_void};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

const SIGQUIT: c_int = 3;
const SIGILL: c_int = 4;
const SIGABRT: c_int = 6;
const SIGFPE: c_int = 8;
const SIGSEGV: c_int = 11;
const SIG_DFL: usize = 0;

unsafe extern "C" {
    fn sigaction(signal: c_int, new: *const SignalAction, old: *mut SignalAction) -> c_int;
    safe fn raise(signal: c_int) -> c_int;
    fn pthread_kill(thread: usize, signal: c_int) -> c_int;
}

/// The tool sends `SIGQUIT` to a test that takes too long. The other signals are crashes.
const SIGNALS: [c_int; 6] = [SIGQUIT, SIGABRT, SIGSEGV, SIGBUS, SIGILL, SIGFPE];

/// For each of [`SIGNALS`], the action that was in force before the runtime installed its handlers.
struct PreviousActions(UnsafeCell<[SignalAction; SIGNALS.len()]>);

// SAFETY: each action is written once, before the handler that reads it is installed.
unsafe impl Sync for PreviousActions {}

static PREVIOUS_ACTIONS: PreviousActions =
    PreviousActions(UnsafeCell::new([SignalAction::DEFAULT; SIGNALS.len()]));

/// Call this only once.
pub fn install_handlers() {
    let mut our_action = SignalAction::DEFAULT;
    our_action.handler = our_handler();
    our_action.flags = abi::SA_ONSTACK | abi::SA_SIGINFO;
    // SAFETY: this function runs once. See also `PreviousActions`.
    let previous_actions = unsafe { &mut *PREVIOUS_ACTIONS.0.get() };
    for (signal, previous) in SIGNALS.into_iter().zip(previous_actions) {
        *previous = current_action(signal);
        // The program's own choices are kept, with two exceptions. Rust's handler for memory faults, which reports
        // stack overflows, is made to run after ours. And a job in the background starts with SIGQUIT ignored.
        if previous.handler == SIG_DFL || is_memory_fault(signal) || signal == SIGQUIT {
            // SAFETY: the action is valid.
            unsafe { sigaction(signal, &our_action, std::ptr::null_mut()) };
        }
    }
}

/// Records the stop, uninstalls the runtime's handlers, and lets the signal have its usual effect.
extern "C" fn on_signal(signal: c_int, info: Option<&SignalInfo>, _context: *mut c_void) {
    if signal == SIGBUS && info.is_some_and(|info| recover_from_full_disk(info.address)) {
        return;
    }
    if !is_memory_fault(signal) && current_action(signal).handler != our_handler() {
        // The program has installed its own handler, which also calls the handler that it replaced.
        return;
    }
    if signal == SIGQUIT {
        record_every_thread();
    } else {
        stops::record(signal as u64);
    }
    restore_previous_actions(signal);
    // A memory fault happens again by itself when the instruction is retried, and then comes with its address.
    if !is_memory_fault(signal) || current_action(signal).handler == SIG_DFL {
        raise(signal);
    }
}

/// Handles a `SIGBUS` at `address`, and returns whether the program can continue.
///
/// If the address is in a trace, the disk had no room for its page. The page is then replaced with plain memory, so that
/// the write succeeds when it is retried.
#[cfg(not(portable))]
fn recover_from_full_disk(address: u64) -> bool {
    use sys::linux::sparse_file::{page_bytes, replace_page_with_memory};
    let page = address & !(page_bytes() - 1);
    // SAFETY: the page lies in a view of a trace. It has never been written, or it would have had room on the disk.
    recorder::all_writers().any(|writer| writer.mark_page_lost(page))
        && sys::keeping_errno(|| unsafe { replace_page_with_memory(page) })
}

/// No trace is sparse in this mode, so the fault is the program's own.
#[cfg(portable)]
fn recover_from_full_disk(_address: u64) -> bool {
    false
}

/// Restores the action for `received`, and for each other signal that the runtime still handles.
fn restore_previous_actions(received: c_int) {
    // SAFETY: see `PreviousActions`.
    let previous_actions = unsafe { &*PREVIOUS_ACTIONS.0.get() };
    for (signal, previous) in SIGNALS.into_iter().zip(previous_actions) {
        if signal == received || current_action(signal).handler == our_handler() {
            // SAFETY: the action is the one that was in force before.
            unsafe { sigaction(signal, previous, std::ptr::null_mut()) };
        }
    }
}

/// Records this thread's stop. The first thread to get here passes the signal on, so that the others record theirs.
fn record_every_thread() {
    const MICROSECONDS_FOR_OTHER_THREADS: u32 = 200_000;
    static IS_QUITTING: AtomicBool = AtomicBool::new(false);
    let was_quitting = IS_QUITTING.swap(true, SeqCst);
    if !was_quitting {
        for (thread, _) in recorder::recording_threads() {
            if thread != sys::current_thread() {
                // SAFETY: the thread is alive, since a thread releases its recorder before it ends.
                unsafe { pthread_kill(thread, SIGQUIT) };
            }
        }
    }
    stops::record(SIGQUIT as u64);
    usleep(MICROSECONDS_FOR_OTHER_THREADS);
}

fn is_memory_fault(signal: c_int) -> bool {
    matches!(signal, SIGSEGV | SIGBUS)
}

fn our_handler() -> usize {
    (on_signal as *const ()).addr()
}

fn current_action(signal: c_int) -> SignalAction {
    let mut action = SignalAction::DEFAULT;
    // SAFETY: the call only fills `action`.
    unsafe { sigaction(signal, std::ptr::null(), &mut action) };
    action
}
