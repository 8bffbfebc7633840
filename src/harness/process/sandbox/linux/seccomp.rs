//! The seccomp filter, and the descriptor on which the kernel reports the calls that the filter suspends.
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

/// Whatever their arguments are, these calls touch only the process's own memory, threads and signal handlers.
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
pub struct SuspendedCall {
    pub id: u64,
    pub thread: u32,
    /// This is `None` for a call of another ABI. A call of the x32 ABI has a high bit set, and so equals no known number.
    pub number: Option<c_long>,
    pub arguments: [u64; 6],
}

pub enum ListenerEvent {
    Suspended(SuspendedCall),
    /// No call arrived within the timeout.
    Idle,
    /// No thread has the filter any more.
    Ended,
}

/// The descriptor that reports suspended calls. Once it is closed, every call that the filter would suspend fails.
pub struct SeccompListener(OwnedFd);

impl SeccompListener {
    /// Installs the filter on the calling thread and on whatever that thread starts.
    ///
    /// Until another thread has the listener, the calling thread would block forever in any call that the filter suspends.
    pub fn filter_this_thread() -> io::Result<SeccompListener> {
        let mut instructions = filter_program();
        let program = libc::sock_fprog { len: instructions.len() as u16, filter: instructions.as_mut_ptr() };
        // SAFETY: the program outlives the call, and the result is a new descriptor.
        unsafe {
            checked(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1_u64, 0_u64, 0_u64, 0_u64).into())?;
            let (mode, flags) = (libc::SECCOMP_SET_MODE_FILTER, libc::SECCOMP_FILTER_FLAG_NEW_LISTENER);
            let descriptor = checked(libc::syscall(libc::SYS_seccomp, mode, flags, &raw const program))?;
            Ok(SeccompListener(OwnedFd::from_raw_fd(descriptor as i32)))
        }
    }

    /// Asks the kernel to run the watcher on the CPU of the suspended call, which is faster. Before Linux 6.6 this does
    /// nothing.
    pub fn prefer_quick_wake_up(&self) {
        // SAFETY: the request takes a number.
        unsafe { libc::ioctl(self.0.as_raw_fd(), SET_LISTENER_FLAGS, WAKE_UP_ON_SAME_PROCESSOR) };
    }

    /// Waits up to `timeout` for the next suspended call.
    pub fn receive(&self, timeout: Duration) -> io::Result<ListenerEvent> {
        let mut poll = libc::pollfd { fd: self.0.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        let timeout =
            libc::timespec { tv_sec: timeout.as_secs() as _, tv_nsec: timeout.subsec_nanos().into() };
        // SAFETY: there is one entry. If the call is interrupted, the entry reports no event.
        unsafe { libc::ppoll(&mut poll, 1, &timeout, std::ptr::null()) };
        if poll.revents & libc::POLLIN == 0 {
            let has_ended = poll.revents & libc::POLLHUP != 0;
            return Ok(if has_ended { ListenerEvent::Ended } else { ListenerEvent::Idle });
        }
        // SAFETY: the structure contains only numbers, and the kernel wants them to be zero.
        let mut notice: libc::seccomp_notif = unsafe { std::mem::zeroed() };
        // SAFETY: the request fills such a structure.
        let result = unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_RECV, &mut notice) };
        match checked(result.into()) {
            Ok(_) => Ok(ListenerEvent::Suspended(SuspendedCall {
                id: notice.id,
                thread: notice.pid,
                number: if notice.data.arch == NATIVE_ABI { Some(notice.data.nr.into()) } else { None },
                arguments: notice.data.args,
            })),
            Err(error) if matches!(error.raw_os_error(), Some(libc::ENOENT | libc::EINTR)) => {
                Ok(ListenerEvent::Idle)
            }
            Err(error) => Err(error),
        }
    }

    /// Returns false if a signal has interrupted the call, or has ended the call's thread.
    pub fn is_still_suspended(&self, call: &SuspendedCall) -> bool {
        // SAFETY: the request reads one number.
        let result = unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_ID_VALID, &call.id) };
        result == 0 || io::Error::last_os_error().raw_os_error() != Some(libc::ENOENT)
    }

    /// Lets the kernel run the call. It is not an error if the call has been interrupted meanwhile.
    pub fn allow(&self, call: &SuspendedCall) -> io::Result<()> {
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

/// Turns the return value of a system call into a `Result`.
fn checked(result: c_long) -> io::Result<c_long> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// Returns the filter, which is a program in classic BPF.
fn filter_program() -> Vec<sock_filter> {
    const DESCRIPTOR_OF_WRITE: usize = 0;
    const FLAGS_OF_MMAP: usize = 3;
    let allow = finish(libc::SECCOMP_RET_ALLOW);
    let suspend = finish(libc::SECCOMP_RET_USER_NOTIF);

    // Suspend every call of another ABI.
    let mut program =
        vec![load(offset_of!(seccomp_data, arch)), jump(libc::BPF_JEQ, NATIVE_ABI, 1, 0), suspend];

    program.push(load(offset_of!(seccomp_data, nr)));
    for call in HARMLESS_CALLS {
        program.extend([jump(libc::BPF_JEQ, *call as u32, 0, 1), allow]);
    }

    // Allow writes to the standard streams, which are our own files, and suspend all other writes.
    for call in [libc::SYS_write, libc::SYS_writev] {
        program.extend([
            jump(libc::BPF_JEQ, call as u32, 0, 4),
            load_argument(DESCRIPTOR_OF_WRITE),
            jump(libc::BPF_JGT, libc::STDERR_FILENO as u32, 1, 0),
            allow,
            suspend,
        ]);
    }

    // Allow anonymous mappings, and suspend everything that is left.
    program.extend([
        jump(libc::BPF_JEQ, libc::SYS_mmap as u32, 0, 3),
        load_argument(FLAGS_OF_MMAP),
        jump(libc::BPF_JSET, libc::MAP_ANONYMOUS as u32, 0, 1),
        allow,
        suspend,
    ]);
    program
}

fn load(offset: usize) -> sock_filter {
    sock_filter { code: (libc::BPF_LD | libc::BPF_W | libc::BPF_ABS) as u16, jt: 0, jf: 0, k: offset as u32 }
}

/// Returns the instruction that loads the low 32 bits of an argument.
fn load_argument(index: usize) -> sock_filter {
    load(offset_of!(seccomp_data, args) + index * size_of::<u64>())
}

/// Returns the instruction that compares the loaded word with `value`, and then skips a number of instructions.
fn jump(comparison: u32, value: u32, skip_if_true: u8, skip_if_false: u8) -> sock_filter {
    sock_filter {
        code: (libc::BPF_JMP | comparison | libc::BPF_K) as u16,
        jt: skip_if_true,
        jf: skip_if_false,
        k: value,
    }
}

fn finish(action: u32) -> sock_filter {
    sock_filter { code: (libc::BPF_RET | libc::BPF_K) as u16, jt: 0, jf: 0, k: action }
}
