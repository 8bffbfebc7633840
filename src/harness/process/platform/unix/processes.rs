//! Process groups, and how a process ends.

use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};
use std::time::Duration;

use rustix::io::{Errno, retry_on_intr};
use rustix::process::{
    Pid, Signal, WaitId, WaitIdOptions, kill_process_group, test_kill_process, test_kill_process_group,
    waitid,
};

/// A child and all the processes that it starts.
pub struct ProcessGroup {
    leader: u32,
}

impl ProcessGroup {
    /// Makes `command` start a group of its own. The child must then be given to [`Self::led_by`].
    pub fn prepare(command: &mut Command) -> &mut Command {
        command.process_group(0)
    }

    pub fn led_by(child: &mut Child) -> io::Result<Self> {
        Ok(Self { leader: child.id() })
    }

    pub fn signal(&self, signal: Signal) {
        signal_group(self.leader, signal);
    }

    /// Returns whether the group has no members. Until then, the kernel gives the group's id to no other process.
    pub fn is_empty(&self) -> bool {
        pid(self.leader).is_none_or(|group| test_kill_process_group(group) == Err(Errno::SRCH))
    }
}

/// Sends a signal to a process group. Errors are ignored, because a group that is already empty needs no signal.
pub fn signal_group(leader: u32, signal: Signal) {
    if let Some(leader) = pid(leader) {
        let _ = kill_process_group(leader, signal);
    }
}

/// Returns whether a child has ended. The child is not reaped, so its id cannot be reused yet.
pub fn has_child_ended(child: &Child) -> bool {
    look_for_end(child, WaitIdOptions::NOHANG)
}

/// Blocks until a child has ended. The child is not reaped, so its id cannot be reused yet.
pub fn wait_without_reaping(child: &Child) {
    const PAUSE_WHILE_STOPPED: Duration = Duration::from_millis(20);
    while !look_for_end(child, WaitIdOptions::empty()) {
        std::thread::sleep(PAUSE_WHILE_STOPPED);
    }
}

fn look_for_end(child: &Child, options: WaitIdOptions) -> bool {
    let options = options | WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
    match retry_on_intr(|| waitid(WaitId::Pid(Pid::from_child(child)), options)) {
        // Unlike POSIX, macOS also reports a child that has only stopped.
        Ok(Some(status)) => !status.stopped(),
        Ok(None) => false,
        Err(_) => true,
    }
}

/// Returns whether a process has ended and been reaped. The process need not be our child.
pub fn is_process_gone(process: u32) -> bool {
    pid(process).is_none_or(|process| test_kill_process(process) == Err(Errno::SRCH))
}

pub fn pid(id: u32) -> Option<Pid> {
    Pid::from_raw(id.try_into().ok()?)
}

/// Returns whether a process was ended by the system or by another process, and did not exit.
pub fn has_crashed(status: ExitStatus) -> bool {
    status.signal().is_some()
}

/// Returns the number that a shell would report for `status`.
pub fn shell_exit_code(status: ExitStatus) -> Option<i32> {
    /// A shell adds this to the number of the signal that ended a process.
    const SIGNAL_BASE: i32 = 128;

    status.code().or(status.signal().map(|signal| SIGNAL_BASE + signal))
}

/// If `status` is that of a crash, ends this process in the same way.
pub fn repeat_crash(status: ExitStatus) -> io::Result<()> {
    status.signal().map_or(Ok(()), signal_hook::low_level::emulate_default_handler)
}

/// Replaces this process with `command`, and so returns only on failure.
pub fn exec(command: &mut Command) -> io::Error {
    command.exec()
}
