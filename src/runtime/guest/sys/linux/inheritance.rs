//! A number that every thread and process inherits from the thread that started it.
//!
//! When tests share a process, the work of a new thread or child process must be credited to the test that started it.
//! Thread-locals are not inherited, the environment is shared by all threads and may be cleared, and any library may do
//! the starting.
//!
//! Linux has one per-thread value that any thread may set, and that new threads and processes inherit: the *timer
//! slack*, which is how many nanoseconds late the thread's timers may fire. See
//! <https://man7.org/linux/man-pages/man2/PR_SET_TIMERSLACK.2const.html>. So the number is stored as an addition to the
//! default slack. The only side effect is that timers may fire that many nanoseconds later.

use std::ffi::c_int;

unsafe extern "C" {
    fn prctl(option: c_int, ...) -> c_int;
}

const PR_SET_TIMERSLACK: c_int = 29;
const PR_GET_TIMERSLACK: c_int = 30;

/// The kernel's default timer slack, in nanoseconds.
const DEFAULT_SLACK: u32 = 50_000;

/// The kernel needs no help.
pub unsafe fn start_inheritance() {}

/// Returns the calling thread's number, which is zero if none was ever set.
pub fn inherited_number() -> u32 {
    // SAFETY: this option takes no argument.
    let slack = unsafe { prctl(PR_GET_TIMERSLACK, 0_u64, 0_u64, 0_u64, 0_u64) };
    match u32::try_from(slack) {
        Ok(slack) => slack.saturating_sub(DEFAULT_SLACK),
        Err(_) => 0,
    }
}

pub fn set_inherited_number(number: u32) {
    let slack = u64::from(DEFAULT_SLACK) + u64::from(number);
    // SAFETY: this option takes a number.
    unsafe { prctl(PR_SET_TIMERSLACK, slack, 0_u64, 0_u64, 0_u64) };
}

/// Whether the calling thread has the number of the thread that started it. The kernel sees to that for every thread.
pub fn is_thread_origin_known() -> bool {
    true
}
