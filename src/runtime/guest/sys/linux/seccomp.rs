//! Gets along with a seccomp filter, which may kill the process for an unexpected system call.

use std::ffi::c_int;

unsafe extern "C" {
    fn syscall(number: i64, ...) -> i64;
    fn prctl(option: c_int, ...) -> c_int;
}

/// Whether the calling thread has a seccomp filter. If the question itself fails, the answer is yes.
pub fn has_seccomp_filter() -> bool {
    const PR_GET_SECCOMP: c_int = 21;
    // SAFETY: this option takes no argument.
    unsafe { prctl(PR_GET_SECCOMP, 0_u64, 0_u64, 0_u64, 0_u64) != 0 }
}

/// Lets other threads run. This waits on a futex, which any seccomp filter that allows threads must allow.
pub fn pause_briefly() {
    const SYS_FUTEX: i64 = if cfg!(target_arch = "x86_64") { 202 } else { 98 };
    const FUTEX_WAIT_PRIVATE: i64 = 128;
    let futex = 0_u32;
    // This is a `timespec`, which has seconds and nanoseconds.
    let one_microsecond = [0_i64, 1000];
    // SAFETY: the call only reads the futex and the time.
    unsafe { syscall(SYS_FUTEX, &raw const futex, FUTEX_WAIT_PRIVATE, 0_i64, &raw const one_microsecond) };
}
