//! Finds the processes that this one may descend from, and reads their environments through `/proc`.

use crate::c_string::CStringBuffer;
use crate::sys;
use std::ffi::c_int;

unsafe extern "C" {
    safe fn getppid() -> c_int;
    safe fn getpgrp() -> c_int;
    safe fn getsid(process: c_int) -> c_int;
}

/// Returns this process's ancestors, the nearest first. Then come the leader of its process group and the leader's
/// ancestors, which a daemon still has after its parent has ended.
pub fn relatives() -> impl Iterator<Item = u32> {
    /// Process ids are reused, so in principle the chain of parents can form a circle.
    const MAX_ANCESTORS: usize = 256;
    [getppid(), getpgrp()].into_iter().flat_map(|first| {
        let ancestors = std::iter::successors(Some(first as u32), |process| parent_of(*process));
        ancestors.take_while(|process| *process != 0).take(MAX_ANCESTORS)
    })
}

/// Returns `None` if `/proc` does not show the process.
pub fn parent_of(process: u32) -> Option<u32> {
    let mut buffer = [0; 512];
    let status = sys::read_file(&proc_path(process, b"status"), &mut buffer)?;
    let mut lines = status.split(|byte| *byte == b'\n');
    let parent = lines.find_map(|line| line.strip_prefix(b"PPid:"))?;
    str::from_utf8(parent.trim_ascii()).ok()?.parse().ok()
}

pub fn is_in_our_session(process: u32) -> bool {
    const THIS_PROCESS: c_int = 0;
    getsid(process as c_int) == getsid(THIS_PROCESS)
}

pub fn is_environment_readable(process: u32) -> bool {
    sys::read_file(&proc_path(process, b"environ"), &mut [0]).is_some()
}

/// Returns the value of an environment variable in the first of the [`relatives`] that was started with that variable,
/// and whose environment is readable.
pub fn variable_of_a_relative(name: &str) -> Option<CStringBuffer> {
    const BUFFER_BYTES: usize = 4 << 20;
    let memory = sys::map_memory(BUFFER_BYTES)?;
    // SAFETY: the mapping is that long, and is removed only after the search.
    let buffer = unsafe { std::slice::from_raw_parts_mut(memory, BUFFER_BYTES) };
    let value = relatives().find_map(|process| read_variable(process, name, buffer));
    // SAFETY: nothing refers to the mapping any more.
    unsafe { sys::munmap(memory, BUFFER_BYTES) };
    value
}

fn read_variable(process: u32, name: &str, buffer: &mut [u8]) -> Option<CStringBuffer> {
    let environment = sys::read_file(&proc_path(process, b"environ"), buffer)?;
    let mut entries = environment.split(|byte| *byte == 0);
    let value = entries.find_map(|entry| entry.strip_prefix(name.as_bytes())?.strip_prefix(b"="))?;
    Some(CStringBuffer::from_bytes(value))
}

fn proc_path(process: u32, file_name: &[u8]) -> CStringBuffer {
    let mut path = CStringBuffer::EMPTY;
    path.push(b"/proc/").push_number(process).push(b"/").push(file_name);
    path
}
