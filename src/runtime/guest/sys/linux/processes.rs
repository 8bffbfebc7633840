//! Finds the processes that this one may descend from, through `/proc`.

use crate::c_string::CStringBuffer;
use crate::sys::posix::{abi, process};
use std::ffi::c_int;

unsafe extern "C" {
    safe fn getsid(process: c_int) -> c_int;
}

/// Returns this process's ancestors, the nearest first. Then come the leader of its process group and the leader's
/// ancestors, which a daemon still has after its parent has ended.
pub fn relatives() -> impl Iterator<Item = u32> {
    /// Process ids are reused, so in principle the chain of parents can form a circle.
    const MAX_ANCESTORS: usize = 256;
    [process::parent_id(), process::group_leader_id()].into_iter().flat_map(|first| {
        let ancestors = std::iter::successors(Some(first), |process| parent_of(*process));
        ancestors.take_while(|process| *process != 0).take(MAX_ANCESTORS)
    })
}

/// Returns `None` if `/proc` does not show the process.
pub fn parent_of(process: u32) -> Option<u32> {
    let mut buffer = [0; 512];
    let status = abi::read_proc_file(process, b"status", &mut buffer)?;
    let mut lines = status.split(|byte| *byte == b'\n');
    let parent = lines.find_map(|line| line.strip_prefix(b"PPid:"))?;
    str::from_utf8(parent.trim_ascii()).ok()?.parse().ok()
}

pub fn is_in_our_session(process: u32) -> bool {
    const THIS_PROCESS: c_int = 0;
    getsid(process as c_int) == getsid(THIS_PROCESS)
}

pub fn is_environment_readable(process: u32) -> bool {
    abi::read_environment(process, &mut [0]).is_some()
}

/// Returns the value of an environment variable in the first of the [`relatives`] that has it.
pub fn variable_of_a_relative(name: &str) -> Option<CStringBuffer> {
    process::variable_of_any(relatives(), name)
}
