//! Does with POSIX alone what `linux` does with the features of that kernel.

mod spawning;

use crate::c_string::CStringBuffer;
use crate::format::FailureCode;
use crate::sys::handed_number::{self, TEST_NUMBER_VARIABLE};
use crate::sys::posix::file::File;
use crate::sys::posix::{process, thread};
use crate::sys::types::FileView;

/// Gives an empty file its first length, and maps it.
///
/// No part of the file is sparse, because POSIX does not say what a write to such a part does on a full disk.
pub fn map_new_trace(file: &File, _is_for_executable: bool) -> Result<FileView, FailureCode> {
    file.reserve_and_map(32 << 10)
}

pub fn has_seccomp_filter() -> bool {
    false
}

pub fn pause_briefly() {
    thread::usleep(1);
}

/// Returns the value of an environment variable in the parent, or else in the leader of the process group. The tool
/// starts each test process in a new group.
pub fn variable_of_a_relative(name: &str) -> Option<CStringBuffer> {
    process::variable_of_any([process::parent_id(), process::group_leader_id()].into_iter(), name)
}

/// # Safety
/// No other thread may be changing the environment.
pub unsafe fn start_inheritance() {
    // SAFETY: the caller guarantees that the environment does not change.
    handed_number::set_number_of_process(unsafe { process::variable(TEST_NUMBER_VARIABLE) });
    spawning::find_real_functions();
}
