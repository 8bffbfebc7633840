//! The implementation for Linux.
//!
//! Only `can_number_tests`, `named_pipe`, `pseudo_terminal` and `has_process_ended` use features that other Unixes lack.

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

/// Creates a named pipe and opens it. Reading from the returned file never blocks, and never reaches end of file.
pub fn named_pipe(path: &Path) -> io::Result<File> {
    rustix::fs::mkfifoat(CWD, path, Mode::RUSR | Mode::WUSR)?;
    Ok(rustix::fs::open(path, OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty())?.into())
}

/// Creates a temporary folder that no other user can enter.
pub fn private_folder_in(parent: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix("pathcov").permissions(Permissions::from_mode(0o700)).tempdir_in(parent)
}

/// Returns the device and inode numbers, which are the same for all names of one file.
pub fn file_identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

/// Returns whether threads have a timer slack, in which the runtime passes a test's number on to the test's threads.
///
/// Real-time processes have no timer slack, and some sandboxes do not implement it. We use `prctl`, because only the main
/// thread may read `/proc/self/timerslack_ns` without `CAP_SYS_NICE`.
#[expect(unsafe_code, reason = "`std` cannot read the timer slack")]
pub fn can_number_tests() -> bool {
    // SAFETY: this option reads and writes no memory.
    unsafe { libc::prctl(libc::PR_GET_TIMERSLACK, 0_u64, 0_u64, 0_u64, 0_u64) > 0 }
}

/// Replaces this process with `command`, and so returns only on failure.
pub fn exec(command: &mut Command) -> io::Error {
    command.exec()
}

pub fn lead_new_group(command: &mut Command) -> &mut Command {
    command.process_group(0)
}

/// Sends a signal to a process group. Errors are ignored, because a group that is already empty needs no signal.
pub fn signal_group(leader: u32, signal: Signal) {
    if let Some(leader) = pid(leader) {
        let _ = kill_process_group(leader, signal);
    }
}

pub fn own_group() -> u32 {
    getpgrp().as_raw_nonzero().get().cast_unsigned()
}

/// Sends a signal to our own process group, as the terminal does for a key such as Ctrl-C.
pub fn signal_own_group(signal: Signal) {
    let _ = kill_current_process_group(signal);
}

/// Returns whether a process group has no members. Until then, the kernel gives the group's id to no other process.
pub fn is_group_empty(group: u32) -> bool {
    pid(group).is_none_or(|group| test_kill_process_group(group) == Err(Errno::SRCH))
}

/// Returns the signal that has stopped a child, if one has. Each stop is reported only once.
pub fn take_stop_signal(child: u32) -> Option<Signal> {
    let status = waitid(WaitId::Pid(pid(child)?), WaitIdOptions::STOPPED | WaitIdOptions::NOHANG).ok()??;
    Signal::from_named_raw(status.stopping_signal()?)
}

/// Brings the group `to` to the foreground of our terminal, if the group `from` is there. Returns whether it did.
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

/// Returns the reading end and the writing end of a new pseudo-terminal.
///
/// The new terminal has the size of our own, and does not turn `\n` into `\r\n`.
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

/// Returns whether a child has ended. The child is not reaped, so its id cannot be reused yet.
pub fn has_child_ended(child: u32) -> bool {
    let Some(child) = pid(child) else { return true };
    let options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT | WaitIdOptions::NOHANG;
    let is_running = matches!(retry_on_intr(|| waitid(WaitId::Pid(child), options)), Ok(None));
    !is_running
}

/// Blocks until a child has ended. The child is not reaped, so its id cannot be reused yet.
pub fn wait_without_reaping(child: u32) {
    if let Some(child) = pid(child) {
        let _ = retry_on_intr(|| waitid(WaitId::Pid(child), WaitIdOptions::EXITED | WaitIdOptions::NOWAIT));
    }
}

/// Returns whether a process has ended. The process need not be our child.
///
/// A zombie counts as ended, because a container may have no init process that reaps orphans.
pub fn has_process_ended(process: u32) -> bool {
    if pid(process).is_none_or(|process| test_kill_process(process) == Err(Errno::SRCH)) {
        return true;
    }
    // A process whose main thread has ended is shown as a zombie even while its other threads run.
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    status.contains("\nState:\tZ") && status.contains("\nThreads:\t1\n")
}

fn pid(id: u32) -> Option<Pid> {
    Pid::from_raw(id.try_into().ok()?)
}

/// Returns the number of the signal that ended a process, if a signal did.
pub fn fatal_signal(status: ExitStatus) -> Option<i32> {
    status.signal()
}

/// Installs signal handlers: Ctrl-C, `SIGTERM` and `SIGHUP` set `must_end`, and Ctrl-Z sets `must_pause`.
///
/// While `use_default_action` is set, each signal ends or stops this process as if there were no handler.
pub fn catch_signals(
    must_end: &Arc<AtomicBool>,
    must_pause: &Arc<AtomicBool>,
    use_default_action: &Arc<AtomicBool>,
) -> io::Result<()> {
    let mut caught = vec![(Signal::INT, must_end), (Signal::TERM, must_end)];
    // If our parent made us ignore one of these signals, as `nohup` does, the signal stays ignored.
    for (signal, request) in [(Signal::HUP, must_end), (Signal::TSTP, must_pause)] {
        if !is_ignored(signal) {
            caught.push((signal, request));
        }
    }
    for (signal, request) in caught {
        flag::register_conditional_default(signal.as_raw(), use_default_action.clone())?;
        flag::register(signal.as_raw(), request.clone())?;
    }
    Ok(())
}

/// Stops this process, and returns when the shell resumes it.
pub fn stop_own_process() {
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
