//! The seccomp filter, and the descriptor on which the kernel reports the calls that the filter holds.
//!
//! The filter is written by hand because `seccompiler` has no action for user notification, and `libseccomp` needs a C
//! library. The interface is described in <https://man7.org/linux/man-pages/man2/seccomp_unotify.2.html>.

#![allow(unsafe_code, reason = "seccomp has no safe interface")]

use libc::{c_long, seccomp_data, sock_filter};
use std::io;
use std::mem::offset_of;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::time::Duration;

/// `AUDIT_ARCH_X86_64` or `AUDIT_ARCH_AARCH64`.
const NATIVE_ABI: u32 = if cfg!(target_arch = "x86_64") { 0xc000_003e } else { 0xc000_00b7 };

/// `SECCOMP_IOCTL_NOTIF_SET_FLAGS` and `SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP`.
const SET_LISTENER_FLAGS: libc::Ioctl = 0x4008_2104;
const WAKE_UP_ON_SAME_PROCESSOR: u64 = 1;

/// Whatever their arguments, these touch only the memory, the threads and the signal handlers of the process itself.
const HARMLESS_CALLS: &[c_long] = &[
    libc::SYS_brk,
    libc::SYS_munmap,
    libc::SYS_mremap,
    libc::SYS_mprotect,
    libc::SYS_madvise,
    libc::SYS_futex,
    libc::SYS_membarrier,
    libc::SYS_sched_yield,
    libc::SYS_sched_getaffinity,
    libc::SYS_set_robust_list,
    libc::SYS_set_tid_address,
    libc::SYS_rseq,
    libc::SYS_exit,
    libc::SYS_nanosleep,
    libc::SYS_clock_nanosleep,
    libc::SYS_restart_syscall,
    libc::SYS_rt_sigaction,
    libc::SYS_rt_sigprocmask,
    libc::SYS_rt_sigreturn,
    libc::SYS_sigaltstack,
    libc::SYS_setitimer,
    libc::SYS_getpid,
    libc::SYS_gettid,
    libc::SYS_getrandom,
    libc::SYS_close,
];

/// A system call that waits for our answer.
#[derive(Clone, Copy)]
pub struct HeldCall {
    pub id: u64,
    pub thread: u32,
    /// None for a call of another ABI. A call of the x32 ABI has a high bit set, and so equals no known number.
    pub number: Option<c_long>,
    pub arguments: [u64; 6],
}

pub enum Reception {
    Held(HeldCall),
    Nothing,
    /// No thread has the filter any more.
    Ended,
}

/// Once it is dropped, every call that the filter would hold fails.
pub struct Listener(OwnedFd);

impl Listener {
    /// Until another thread has the listener, this one must make no call that the filter holds.
    pub fn filter_this_thread() -> io::Result<Listener> {
        let mut instructions = instructions();
        let program = libc::sock_fprog { len: instructions.len() as u16, filter: instructions.as_mut_ptr() };
        // SAFETY: the program outlives the call, and the result is a new descriptor.
        unsafe {
            checked(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1_u64, 0_u64, 0_u64, 0_u64).into())?;
            let (mode, flags) = (libc::SECCOMP_SET_MODE_FILTER, libc::SECCOMP_FILTER_FLAG_NEW_LISTENER);
            let descriptor = checked(libc::syscall(libc::SYS_seccomp, mode, flags, &raw const program))?;
            Ok(Listener(OwnedFd::from_raw_fd(descriptor as i32)))
        }
    }

    /// Since Linux 6.6 a held call can hand its processor straight to the watcher. This is only for speed.
    pub fn prefer_quick_wake_up(&self) {
        // SAFETY: the request takes a number.
        unsafe { libc::ioctl(self.0.as_raw_fd(), SET_LISTENER_FLAGS, WAKE_UP_ON_SAME_PROCESSOR) };
    }

    pub fn receive(&self, timeout: Duration) -> io::Result<Reception> {
        let mut poll = libc::pollfd { fd: self.0.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        let timeout =
            libc::timespec { tv_sec: timeout.as_secs() as _, tv_nsec: timeout.subsec_nanos().into() };
        // SAFETY: there is one entry. If the call is interrupted, the entry reports no event.
        unsafe { libc::ppoll(&mut poll, 1, &timeout, std::ptr::null()) };
        if poll.revents & libc::POLLIN == 0 {
            return Ok(if poll.revents & libc::POLLHUP == 0 { Reception::Nothing } else { Reception::Ended });
        }
        // SAFETY: the structure holds only numbers, and the kernel wants them to be zero.
        let mut notice: libc::seccomp_notif = unsafe { std::mem::zeroed() };
        // SAFETY: the request fills such a structure.
        let result = unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_RECV, &mut notice) };
        match checked(result.into()) {
            Ok(_) => Ok(Reception::Held(HeldCall {
                id: notice.id,
                thread: notice.pid,
                number: if notice.data.arch == NATIVE_ABI { Some(notice.data.nr.into()) } else { None },
                arguments: notice.data.args,
            })),
            Err(error) if matches!(error.raw_os_error(), Some(libc::ENOENT | libc::EINTR)) => {
                Ok(Reception::Nothing)
            }
            Err(error) => Err(error),
        }
    }

    /// False if a signal has interrupted the call, or has ended its thread.
    pub fn is_still_held(&self, call: &HeldCall) -> bool {
        // SAFETY: the request reads one number.
        let result = unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_ID_VALID, &call.id) };
        result == 0 || io::Error::last_os_error().raw_os_error() != Some(libc::ENOENT)
    }

    pub fn let_through(&self, call: &HeldCall) -> io::Result<()> {
        let flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32;
        let answer = libc::seccomp_notif_resp { id: call.id, val: 0, error: 0, flags };
        loop {
            // SAFETY: the request reads such a structure.
            let result = unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SEND, &answer) };
            match checked(result.into()) {
                Err(error) if error.raw_os_error() == Some(libc::EINTR) => {}
                Err(error) if error.raw_os_error() != Some(libc::ENOENT) => return Err(error),
                _ => return Ok(()),
            }
        }
    }
}

/// The level of this kernel's Landlock ABI. It is negative if there is none.
pub fn landlock_level() -> i64 {
    const ASK_FOR_VERSION: u64 = 1;
    // SAFETY: with this flag the call reads no memory.
    unsafe { libc::syscall(libc::SYS_landlock_create_ruleset, 0_u64, 0_u64, ASK_FOR_VERSION) }
}

fn checked(result: c_long) -> io::Result<c_long> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

fn instructions() -> Vec<sock_filter> {
    let (allow, hold) = (finish(libc::SECCOMP_RET_ALLOW), finish(libc::SECCOMP_RET_USER_NOTIF));
    let mut all = vec![load(offset_of!(seccomp_data, arch)), jump(libc::BPF_JEQ, NATIVE_ABI, 1, 0), hold];
    all.push(load(offset_of!(seccomp_data, nr)));
    for call in HARMLESS_CALLS {
        all.extend([jump(libc::BPF_JEQ, *call as u32, 0, 1), allow]);
    }
    // The standard streams are files of our own.
    for call in [libc::SYS_write, libc::SYS_writev] {
        all.push(jump(libc::BPF_JEQ, call as u32, 0, 4));
        all.extend([load_argument(0), jump(libc::BPF_JGT, 2, 1, 0), allow, hold]);
    }
    all.push(jump(libc::BPF_JEQ, libc::SYS_mmap as u32, 0, 3));
    all.extend([load_argument(3), jump(libc::BPF_JSET, libc::MAP_ANONYMOUS as u32, 0, 1), allow, hold]);
    all
}

fn load(offset: usize) -> sock_filter {
    sock_filter { code: (libc::BPF_LD | libc::BPF_W | libc::BPF_ABS) as u16, jt: 0, jf: 0, k: offset as u32 }
}

/// Loads the low half of the argument.
fn load_argument(index: usize) -> sock_filter {
    load(offset_of!(seccomp_data, args) + index * size_of::<u64>())
}

/// Compares what was loaded with `value`, and skips so many instructions.
fn jump(comparison: u32, value: u32, if_true: u8, if_false: u8) -> sock_filter {
    sock_filter {
        code: (libc::BPF_JMP | comparison | libc::BPF_K) as u16,
        jt: if_true,
        jf: if_false,
        k: value,
    }
}

fn finish(action: u32) -> sock_filter {
    sock_filter { code: (libc::BPF_RET | libc::BPF_K) as u16, jt: 0, jf: 0, k: action }
}
