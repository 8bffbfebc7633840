//! Linux. Only `can_number_tests` and `named_pipe` need more than any Unix has.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rustix::fs::{CWD, Mode, OFlags};
use rustix::io::{Errno, retry_on_intr};
use rustix::process::{Pid, WaitId, WaitIdOptions, kill_process_group, test_kill_process, waitid};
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

/// Whether a child has ended. It is left to be reaped, so that its id stays taken.
pub fn has_child_ended(child: u32, may_wait: bool) -> bool {
    let mut options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
    options.set(WaitIdOptions::NOHANG, !may_wait);
    pid(child).is_none_or(|child| !matches!(retry_on_intr(|| waitid(WaitId::Pid(child), options)), Ok(None)))
}

/// The same of any process.
pub fn has_ended(process: u32) -> bool {
    pid(process).is_none_or(|process| test_kill_process(process) == Err(Errno::SRCH))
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
