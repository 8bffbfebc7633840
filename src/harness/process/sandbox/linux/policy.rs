//! Decides which of the suspended system calls are harmless. Every call that is not listed here is an effect.
//!
//! The code under test never runs on a program's first thread, except in constructors and exit handlers. That thread
//! runs the dynamic loader, and then libtest or the fork server, so it may also read files. It may not change anything
//! that the other threads may not.

use super::confined_thread::ConfinedThread;
use super::seccomp::SuspendedCall;
use crate::harness::process::sandbox::effect::Effect;
use libc::{c_int, c_long};
use std::path::{Component, Path};

/// Using an environment variable needs no system call, so seccomp cannot see it. A watched program can report the use by
/// calling `faccessat` with this number as the folder's descriptor, and with the variable's name as the path.
const VARIABLE_REPORT: c_int = -0x0045_4e56;

/// The standard library reads these variables for its own purposes, so reading them is not an effect.
const VARIABLES_OF_STD: [&str; 3] = ["RUST_BACKTRACE", "RUST_LIB_BACKTRACE", "RUST_MIN_STACK"];

/// The first thread may make these calls with any arguments.
const CALLS_OF_FIRST_THREAD: &[c_long] = &[
    libc::SYS_read,
    libc::SYS_pread64,
    libc::SYS_lseek,
    libc::SYS_fstat,
    libc::SYS_newfstatat,
    libc::SYS_statx,
    libc::SYS_statfs,
    libc::SYS_faccessat,
    libc::SYS_faccessat2,
    libc::SYS_readlinkat,
    libc::SYS_getcwd,
    libc::SYS_ppoll,
    libc::SYS_clock_gettime,
    libc::SYS_gettimeofday,
    libc::SYS_getuid,
    libc::SYS_geteuid,
    libc::SYS_getgid,
    libc::SYS_getegid,
    libc::SYS_uname,
    libc::SYS_sysinfo,
    libc::SYS_wait4,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_arch_prctl,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_access,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_stat,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_readlink,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_poll,
];

/// Each of these options reads or sets a property of the calling thread or of its memory.
const HARMLESS_PRCTL_OPTIONS: [c_int; 8] = [
    libc::PR_GET_SECCOMP,
    libc::PR_SET_NAME,
    libc::PR_GET_NAME,
    libc::PR_SET_TIMERSLACK,
    libc::PR_GET_TIMERSLACK,
    libc::PR_SET_PDEATHSIG,
    libc::PR_GET_PDEATHSIG,
    libc::PR_SET_VMA,
];

pub struct EffectPolicy<'a> {
    /// The folder of the tracing runtime's files.
    pub traces: &'a Path,
    pub first_thread: u32,
}

impl EffectPolicy<'_> {
    /// Returns the effect that `call` would have, or `None` if the call is harmless.
    pub fn effect_of(&self, call: &SuspendedCall) -> Option<Effect> {
        let Some(number) = call.number else { return Some(Effect::ForeignSystemCall) };
        let thread = ConfinedThread(call.thread);
        let arguments = call.arguments;
        if call.thread == self.first_thread && is_harmless_on_first_thread(thread, number, arguments) {
            return None;
        }
        if number == libc::SYS_faccessat && arguments[0] as c_int == VARIABLE_REPORT {
            let name = thread.path_at(arguments[1]).unwrap_or_default().display().to_string();
            if VARIABLES_OF_STD.contains(&name.as_str()) {
                return None;
            }
            return Some(Effect::Variable(name));
        }
        if self.is_harmless(thread, number, arguments) { None } else { Some(Effect::SystemCall(number)) }
    }

    fn is_harmless(&self, thread: ConfinedThread, number: c_long, arguments: [u64; 6]) -> bool {
        let starts_a_thread = |flags: u64| flags & libc::CLONE_THREAD as u64 != 0;
        match number {
            libc::SYS_clone => starts_a_thread(arguments[0]),
            libc::SYS_clone3 => thread.number_at(arguments[0]).is_ok_and(starts_a_thread),
            // Only the main thread may end the process.
            libc::SYS_exit_group => thread.process_id() == Some(thread.0),
            // A process may signal itself, which is how `abort` works.
            libc::SYS_tgkill => thread.process_id() == Some(arguments[0] as u32),
            libc::SYS_prctl => HARMLESS_PRCTL_OPTIONS.contains(&(arguments[0] as c_int)),
            // Without a new limit, the call only reads the current limit.
            libc::SYS_prlimit64 => arguments[2] == 0,
            libc::SYS_openat | libc::SYS_unlinkat => self.names_a_trace(thread, arguments[1]),
            #[cfg(target_arch = "x86_64")]
            libc::SYS_open | libc::SYS_unlink => self.names_a_trace(thread, arguments[0]),
            libc::SYS_write | libc::SYS_lseek | libc::SYS_ftruncate => {
                self.is_open_trace(thread, arguments[0])
            }
            libc::SYS_mmap => self.is_open_trace(thread, arguments[4]),
            _ => false,
        }
    }

    fn names_a_trace(&self, thread: ConfinedThread, address: u64) -> bool {
        thread.path_at(address).is_ok_and(|path| is_inside(&path, self.traces))
    }

    fn is_open_trace(&self, thread: ConfinedThread, descriptor: u64) -> bool {
        let descriptor = descriptor as c_int;
        descriptor > libc::STDERR_FILENO
            && thread.path_of_descriptor(descriptor).is_ok_and(|path| is_inside(&path, self.traces))
    }
}

fn is_harmless_on_first_thread(thread: ConfinedThread, number: c_long, arguments: [u64; 6]) -> bool {
    let is_path =
        |address: u64, wanted: &str| thread.path_at(address).is_ok_and(|path| path == Path::new(wanted));
    let opens_harmlessly = |path: u64, flags: u64| {
        flags as c_int & (libc::O_ACCMODE | libc::O_CREAT | libc::O_TRUNC) == libc::O_RDONLY
            || is_path(path, "/dev/null")
    };
    match number {
        libc::SYS_openat => opens_harmlessly(arguments[1], arguments[2]),
        #[cfg(target_arch = "x86_64")]
        libc::SYS_open => opens_harmlessly(arguments[0], arguments[1]),
        libc::SYS_mmap => arguments[3] as c_int & libc::MAP_SHARED == 0,
        // These requests ask whether a stream is a terminal.
        libc::SYS_ioctl => [libc::TCGETS as u32, libc::TCGETS2 as u32].contains(&(arguments[1] as u32)),
        // LLVM's profiler runtime writes its own profile to `/dev/null`, and first tries to create the folder.
        libc::SYS_mkdirat => is_path(arguments[1], "/dev"),
        #[cfg(target_arch = "x86_64")]
        libc::SYS_mkdir => is_path(arguments[0], "/dev"),
        libc::SYS_write | libc::SYS_fcntl => {
            thread.path_of_descriptor(arguments[0] as c_int).is_ok_and(|path| path == Path::new("/dev/null"))
        }
        // A fork server forks. The fork inherits the filter, and the fork's first thread gets no extra rights.
        libc::SYS_clone => true,
        _ => CALLS_OF_FIRST_THREAD.contains(&number),
    }
}

/// Returns whether `path` names an entry directly in `folder`.
fn is_inside(path: &Path, folder: &Path) -> bool {
    path.parent() == Some(folder) && matches!(path.components().next_back(), Some(Component::Normal(_)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns what the policy says about a call by this process. The arguments may point into this process's memory.
    fn effect(is_first_thread: bool, number: c_long, given: &[u64]) -> Option<Effect> {
        let mut arguments = [0; 6];
        arguments[..given.len()].copy_from_slice(given);
        let thread = std::process::id();
        let policy = EffectPolicy {
            traces: Path::new("/traces"),
            first_thread: if is_first_thread { thread } else { 0 },
        };
        policy.effect_of(&SuspendedCall { id: 0, thread, number: Some(number), arguments })
    }

    fn may_open(is_first_thread: bool, path: &std::ffi::CStr, flags: c_int) -> bool {
        effect(is_first_thread, libc::SYS_openat, &[0, path.as_ptr() as u64, flags as u64]).is_none()
    }

    #[test]
    fn only_the_first_thread_reads_files_and_no_thread_writes_any_but_traces() {
        assert!(may_open(true, c"/lib/libc.so", libc::O_RDONLY));
        assert!(!may_open(false, c"/lib/libc.so", libc::O_RDONLY));
        assert!(may_open(false, c"/traces/0-1-2.trace", libc::O_RDWR | libc::O_CREAT));
        for flags in [libc::O_WRONLY, libc::O_RDWR, libc::O_CREAT, libc::O_TRUNC] {
            assert!(!may_open(true, c"notes.txt", flags));
        }
        for path in [c"/traces/../notes.txt", c"/traces/..", c"/traces-2/a", c"traces/a", c""] {
            assert!(!may_open(false, path, libc::O_RDWR), "{path:?}");
        }
    }

    #[test]
    fn a_call_that_is_unknown_or_of_the_x32_abi_is_an_effect_on_any_thread() {
        for number in [libc::SYS_io_uring_setup, libc::SYS_kill, 9999, libc::SYS_getpid | 0x4000_0000] {
            assert_eq!(effect(true, number, &[]), Some(Effect::SystemCall(number)));
        }
    }

    #[test]
    fn a_process_may_signal_only_itself_and_start_only_threads() {
        let own = u64::from(std::process::id());
        assert_eq!(effect(false, libc::SYS_tgkill, &[own]), None);
        assert!(effect(false, libc::SYS_tgkill, &[own + 1]).is_some());
        for (flags, is_harmless) in [(libc::CLONE_THREAD as u64, true), (libc::CLONE_VM as u64, false)] {
            assert_eq!(effect(false, libc::SYS_clone, &[flags]).is_none(), is_harmless);
            assert_eq!(effect(false, libc::SYS_clone3, &[&raw const flags as u64]).is_none(), is_harmless);
        }
    }

    #[test]
    fn a_variable_is_an_effect_unless_std_reads_it_for_itself() {
        let report = |name: &std::ffi::CStr| {
            effect(false, libc::SYS_faccessat, &[VARIABLE_REPORT as u64, name.as_ptr() as u64])
        };
        assert_eq!(report(c"RUST_BACKTRACE"), None);
        assert_eq!(report(c"HOME"), Some(Effect::Variable("HOME".to_owned())));
    }
}
