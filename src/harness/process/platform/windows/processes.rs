//! Job objects in place of process groups, and how a process ends.

#![expect(
    unsafe_code,
    reason = "no safe crate resumes a process, ends a job with a code, or waits by a process id"
)]

use std::io;
use std::os::windows::io::{AsHandle, AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::process::{Child, Command, ExitStatus};

use win32job::{ExtendedLimitInfo, Job};
use windows_sys::Win32::Foundation::{ERROR_INVALID_PARAMETER, HANDLE, NTSTATUS, WAIT_TIMEOUT};
use windows_sys::Win32::System::JobObjects::TerminateJobObject;
use windows_sys::Win32::System::Threading::{
    CREATE_NEW_PROCESS_GROUP, CREATE_SUSPENDED, INFINITE, OpenProcess, PROCESS_SYNCHRONIZE,
    WaitForSingleObject,
};

/// `STATUS_CONTROL_C_EXIT`, with which the processes that we kill end.
const KILLED: u32 = 0xC000_013A;

#[link(name = "ntdll")]
unsafe extern "system" {
    /// `ResumeThread` needs the handle of the child's main thread, which stable `std` does not give.
    fn NtResumeProcess(process: HANDLE) -> NTSTATUS;
}

/// What to do to a group. Windows cannot ask a process to end, so each of the first three kills at once.
#[derive(Clone, Copy, PartialEq)]
#[expect(clippy::upper_case_acronyms, reason = "the names are those of `rustix`")]
pub enum Signal {
    QUIT,
    TERM,
    KILL,
    TSTP,
    CONT,
}

/// A child and all the processes that it starts. Windows kills them when this value is dropped or this process ends.
pub struct ProcessGroup {
    job: Job,
    /// While this handle is open, no other process gets the leader's id.
    _leader: OwnedHandle,
}

impl ProcessGroup {
    /// Makes `command` start a group of its own. The child must then be given to [`Self::led_by`].
    ///
    /// The child is suspended until then, so that it starts no process outside the job. It does not get Ctrl-C, which
    /// would look like a crash.
    pub fn prepare(command: &mut Command) -> &mut Command {
        command.creation_flags(CREATE_SUSPENDED | CREATE_NEW_PROCESS_GROUP)
    }

    /// If this fails, the child has been killed.
    pub fn led_by(child: &mut Child) -> io::Result<Self> {
        Self::adopt_and_resume(child).inspect_err(|_| drop(child.kill()))
    }

    fn adopt_and_resume(child: &Child) -> io::Result<Self> {
        // As on Unix, a server such as sccache's may leave the group on purpose.
        let job = Job::create_with_limit_info(
            ExtendedLimitInfo::new().limit_kill_on_job_close().limit_breakaway_ok(),
        )?;
        job.assign_process(child.as_raw_handle() as isize)?;
        // SAFETY: `child` keeps the handle open.
        if unsafe { NtResumeProcess(child.as_raw_handle()) } < 0 {
            return Err(io::Error::other("the new process cannot be resumed"));
        }
        Ok(Self { job, _leader: child.as_handle().try_clone_to_owned()? })
    }

    pub fn signal(&self, signal: Signal) {
        if matches!(signal, Signal::QUIT | Signal::TERM | Signal::KILL) {
            // SAFETY: `self.job` keeps the handle open.
            unsafe { TerminateJobObject(self.job.handle() as HANDLE, KILLED) };
        }
    }

    pub fn is_empty(&self) -> bool {
        // A process stays in the list for a moment after it has ended.
        let members = self.job.query_process_id_list();
        members.is_ok_and(|members| members.into_iter().all(|member| is_process_gone(member as u32)))
    }
}

/// Windows closes our jobs if this process is killed, and that ends our children.
pub struct Reaper;

impl Reaper {
    pub fn start() -> Self {
        Reaper
    }

    pub fn set_groups(&mut self, _groups: impl Iterator<Item = u32>) {}
}

pub fn has_child_ended(child: &Child) -> bool {
    ends_within(child, 0)
}

/// Blocks until a child has ended.
pub fn wait_without_reaping(child: &Child) {
    ends_within(child, INFINITE);
}

fn ends_within(process: &impl AsRawHandle, milliseconds: u32) -> bool {
    // SAFETY: `process` keeps the handle open.
    unsafe { WaitForSingleObject(process.as_raw_handle(), milliseconds) != WAIT_TIMEOUT }
}

/// Returns whether a process has ended. The process need not be our child.
pub fn is_process_gone(process: u32) -> bool {
    // SAFETY: the call reads and writes no memory.
    let handle = unsafe { OpenProcess(PROCESS_SYNCHRONIZE, 0, process) };
    if handle.is_null() {
        return io::Error::last_os_error().raw_os_error() == Some(ERROR_INVALID_PARAMETER.cast_signed());
    }
    // SAFETY: the handle is open, and nothing else owns it.
    ends_within(&unsafe { OwnedHandle::from_raw_handle(handle) }, 0)
}

/// Returns whether a process was ended by the system or by us, and did not exit.
///
/// Its exit code is then an `NTSTATUS` of a warning or an error, such as `0xC0000005`. Small negative codes such as -1
/// are not among those.
pub fn has_crashed(status: ExitStatus) -> bool {
    status.code().is_some_and(|code| matches!(code.cast_unsigned() >> 28, 0x8 | 0xC))
}

/// Returns the number that a shell would report for `status`.
pub fn shell_exit_code(status: ExitStatus) -> Option<i32> {
    status.code()
}

/// If `status` is that of a crash, ends this process in the same way.
pub fn repeat_crash(status: ExitStatus) -> io::Result<()> {
    if has_crashed(status) {
        exit_like(status);
    }
    Ok(())
}

/// Runs `command`, and ends this process as the command ends. So this returns only on failure.
pub fn exec(command: &mut Command) -> io::Error {
    match command.status() {
        Ok(status) => exit_like(status),
        Err(error) => error,
    }
}

fn exit_like(status: ExitStatus) -> ! {
    std::process::exit(status.code().unwrap_or(1))
}
