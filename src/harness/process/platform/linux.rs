//! Linux. Only `can_number_tests`, `named_pipe`, `pseudo_terminal` and `has_ended` need more than any Unix has.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rustix::fs::{CWD, Mode, OFlags};
use rustix::io::{Errno, retry_on_intr};
use rustix::process::{
    Pid, WaitId, WaitIdOptions, getpgrp, kill_current_process_group, kill_process_group, test_kill_process,
    test_kill_process_group, waitid,
};
use signal_hook::{flag, low_level};
use tempfile::TempDir;

pub use rustix::process::Signal;
pub use std::os::unix::fs::symlink;
pub use std::os::unix::net::{UnixListener as Listener, UnixStream as Stream};

pub fn listen(socket: &Path) -> io::Result<Listener> {
    Listener::bind(socket)
}

pub fn connect(socket: &Path) -> io::Result<Stream> {
    Stream::connect(socket)
}

/// Reading from it never waits, and never finds an end.
pub fn named_pipe(path: &Path) -> io::Result<File> {
    rustix::fs::mkfifoat(CWD, path, Mode::RUSR | Mode::WUSR)?;
    Ok(rustix::fs::open(path, OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty())?.into())
}

/// One that no other user can enter.
pub fn private_folder_in(parent: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix("pathcov").permissions(Permissions::from_mode(0o700)).tempdir_in(parent)
}

/// Equal for two names of one file.
pub fn identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

/// The runtime hands a test's number down in the timer slack. Some sandboxes have none, nor has a real-time process.
///
/// `/proc/self/timerslack_ns` would not do: only the main thread may read it without `CAP_SYS_NICE`.
#[expect(unsafe_code, reason = "`std` does not tell the timer slack")]
pub fn can_number_tests() -> bool {
    // SAFETY: this option reads and writes no memory.
    unsafe { libc::prctl(libc::PR_GET_TIMERSLACK, 0_u64, 0_u64, 0_u64, 0_u64) > 0 }
}

/// Replaces this process, and so returns only an error.
pub fn exec(command: &mut Command) -> io::Error {
    command.exec()
}

pub fn lead_new_group(command: &mut Command) -> &mut Command {
    command.process_group(0)
}

/// A group that is empty already needs no signal, so there is no error.
pub fn signal_group(leader: u32, signal: Signal) {
    pid(leader).inspect(|leader| _ = kill_process_group(*leader, signal));
}

pub fn own_group() -> u32 {
    getpgrp().as_raw_nonzero().get().cast_unsigned()
}

/// Does what the terminal does at a key such as Ctrl-C.
pub fn signal_own_group(signal: Signal) {
    let _ = kill_current_process_group(signal);
}

/// As long as a group has a member, its id is given to no other process.
pub fn is_group_empty(group: u32) -> bool {
    pid(group).is_none_or(|group| test_kill_process_group(group) == Err(Errno::SRCH))
}

/// The signal that has stopped a child. Each stop is told once.
pub fn take_stop_signal(child: u32) -> Option<Signal> {
    let status = waitid(WaitId::Pid(pid(child)?), WaitIdOptions::STOPPED | WaitIdOptions::NOHANG).ok()??;
    Signal::from_named_raw(status.stopping_signal()?)
}

/// Brings the group `to` to the foreground of our terminal, if the group `from` is there. Says whether it did.
#[expect(unsafe_code, reason = "`std` has no job control")]
pub fn pass_terminal(from: u32, to: u32) -> bool {
    let Ok(terminal) = File::open("/dev/tty") else { return false };
    // SAFETY: the descriptor is open, and both signal sets are valid as zeros. This thread's mask is put back.
    unsafe {
        let (mut blocked, mut usual) = (std::mem::zeroed(), std::mem::zeroed());
        // Otherwise the call would stop us when we are in the background.
        libc::sigaddset(&mut blocked, libc::SIGTTOU);
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut usual);
        let has_passed = libc::tcgetpgrp(terminal.as_raw_fd()) == from.cast_signed()
            && libc::tcsetpgrp(terminal.as_raw_fd(), to.cast_signed()) == 0;
        libc::pthread_sigmask(libc::SIG_SETMASK, &usual, std::ptr::null_mut());
        has_passed
    }
}

/// The reading and the writing end of a new terminal that has the size of ours, and leaves line ends as they are.
#[expect(unsafe_code, reason = "`std` has no pseudo-terminals")]
pub fn pseudo_terminal() -> io::Result<(File, File)> {
    let reading_end =
        File::options().read(true).write(true).custom_flags(libc::O_NOCTTY).open("/dev/ptmx")?;
    let master = reading_end.as_raw_fd();
    // SAFETY: each call gets the structure that it expects, valid as zeros. Nothing else owns the new descriptor.
    unsafe {
        libc::unlockpt(master);
        let slave = libc::ioctl(master, libc::TIOCGPTPEER, libc::O_RDWR | libc::O_NOCTTY | libc::O_CLOEXEC);
        if slave < 0 {
            return Err(io::Error::last_os_error());
        }
        let mut modes: libc::termios = std::mem::zeroed();
        if libc::tcgetattr(slave, &mut modes) == 0 {
            modes.c_oflag &= !libc::ONLCR;
            libc::tcsetattr(slave, libc::TCSANOW, &modes);
        }
        for ours in [libc::STDERR_FILENO, libc::STDOUT_FILENO] {
            let mut size: libc::winsize = std::mem::zeroed();
            if libc::ioctl(ours, libc::TIOCGWINSZ, &mut size) == 0 {
                libc::ioctl(slave, libc::TIOCSWINSZ, &size);
            }
        }
        Ok((reading_end, File::from_raw_fd(slave)))
    }
}

/// Whether a child has ended. It is left to be reaped, so that its id stays taken.
pub fn has_child_ended(child: u32, may_wait: bool) -> bool {
    let mut options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
    options.set(WaitIdOptions::NOHANG, !may_wait);
    pid(child).is_none_or(|child| !matches!(retry_on_intr(|| waitid(WaitId::Pid(child), options)), Ok(None)))
}

/// The same of any process. In a container, nothing may ever reap an orphan that has ended.
pub fn has_ended(process: u32) -> bool {
    if pid(process).is_none_or(|process| test_kill_process(process) == Err(Errno::SRCH)) {
        return true;
    }
    // A main thread that has ended before the others is a zombie too.
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    status.contains("\nState:\tZ") && status.contains("\nThreads:\t1\n")
}

fn pid(id: u32) -> Option<Pid> {
    Pid::from_raw(id.try_into().ok()?)
}

/// The number of the signal that ended a process.
pub fn fatal_signal(status: ExitStatus) -> Option<i32> {
    status.signal()
}

/// Has Ctrl-C and its like set `must_end`, and Ctrl-Z `must_pause`. While `is_idle`, they have their usual effect.
pub fn catch_signals([must_end, must_pause, is_idle]: [&Arc<AtomicBool>; 3]) -> io::Result<()> {
    // `nohup` asks us to outlive the terminal.
    let optional = [(Signal::HUP, must_end), (Signal::TSTP, must_pause)];
    let optional = optional.into_iter().filter(|(signal, _)| !is_ignored(*signal));
    for (signal, request) in [(Signal::INT, must_end), (Signal::TERM, must_end)].into_iter().chain(optional) {
        flag::register_conditional_default(signal.as_raw(), is_idle.clone())?;
        flag::register(signal.as_raw(), request.clone())?;
    }
    Ok(())
}

/// Returns when the shell lets this process go on.
pub fn pause() {
    let _ = low_level::raise(Signal::STOP.as_raw());
}

#[expect(unsafe_code, reason = "neither `std` nor `rustix` tells how a signal is handled")]
fn is_ignored(signal: Signal) -> bool {
    let mut action = std::mem::MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action the call only fills `action`, which is valid even as zeros.
    unsafe {
        libc::sigaction(signal.as_raw(), std::ptr::null(), action.as_mut_ptr());
        action.assume_init().sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_thread_of_any_user_finds_the_timer_slack() {
        assert!(std::thread::spawn(can_number_tests).join().unwrap());
    }
}
