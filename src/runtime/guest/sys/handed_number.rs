//! A number that every thread and process inherits from the thread that started it, on a system that hands down no such
//! value by itself.
//!
//! The runtime stands in for the functions with which `std` starts threads and processes. A new thread gets the number
//! before it runs its own code, and a new process gets it in [`TEST_NUMBER_VARIABLE`]. What is started in another way
//! has no number, so its work counts as shared by all tests.

use crate::c_string::CStringBuffer;
use std::cell::Cell;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// This is only added to an environment that has the trace folder, so that one which a test has cleared stays empty.
pub const TEST_NUMBER_VARIABLE: &str = "PATHCOV_TEST_NUMBER";

static NUMBER_OF_PROCESS: AtomicU32 = AtomicU32::new(0);

thread_local! {
    static NUMBER_OF_THREAD: Cell<Option<u32>> = const { Cell::new(None) };
}

/// Call this on the main thread as the process starts, with the value of [`TEST_NUMBER_VARIABLE`].
pub fn set_number_of_process(value: Option<CStringBuffer>) {
    let number = value.and_then(|value| str::from_utf8(value.as_bytes()).ok()?.parse().ok());
    NUMBER_OF_PROCESS.store(number.unwrap_or(0), Relaxed);
}

/// Returns the calling thread's number, which is zero if none was ever set.
pub fn inherited_number() -> u32 {
    NUMBER_OF_THREAD.get().unwrap_or(NUMBER_OF_PROCESS.load(Relaxed))
}

/// Zero also takes away the number that the process was started with.
pub fn set_inherited_number(number: u32) {
    NUMBER_OF_THREAD.set(Some(number));
    if number == 0 {
        NUMBER_OF_PROCESS.store(0, Relaxed);
    }
}

/// Call this first on a new thread, with the number of the thread that started it.
pub fn begin_thread(number: u32) {
    NUMBER_OF_THREAD.set(Some(number));
}

/// Whether the calling thread has the number of the thread that started it.
pub fn is_thread_origin_known() -> bool {
    NUMBER_OF_THREAD.get().is_some()
}

/// Returns the entry for the environment of a process that the calling thread starts. Returns `None` if the
/// environment of this process already says the same.
pub fn entry_for_child() -> Option<CStringBuffer> {
    let number = inherited_number();
    if number == NUMBER_OF_PROCESS.load(Relaxed) {
        return None;
    }
    let mut entry = CStringBuffer::from_bytes(TEST_NUMBER_VARIABLE.as_bytes());
    entry.push(b"=").push_number(number);
    Some(entry)
}
