//! What Linux offers beyond POSIX.

use std::fs;

/// Reading MIR and source makes many small values on several threads, for which glibc's allocator is slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Returns whether threads have a timer slack, in which the runtime passes a test's number on to the test's threads.
///
/// Real-time processes have no timer slack, and some sandboxes do not implement it. We use `prctl`, because only the main
/// thread may read `/proc/self/timerslack_ns` without `CAP_SYS_NICE`.
#[expect(unsafe_code, reason = "`std` cannot read the timer slack")]
pub fn has_timer_slack() -> bool {
    // SAFETY: this option reads and writes no memory.
    unsafe { libc::prctl(libc::PR_GET_TIMERSLACK, 0_u64, 0_u64, 0_u64, 0_u64) > 0 }
}

/// Returns whether a process has ended, and only waits to be reaped.
pub fn is_zombie(process: u32) -> bool {
    // A process whose main thread has ended is shown as a zombie even while its other threads run.
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    status.contains("\nState:\tZ") && status.contains("\nThreads:\t1\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_thread_of_any_user_finds_the_timer_slack() {
        assert!(std::thread::spawn(has_timer_slack).join().unwrap());
    }
}
