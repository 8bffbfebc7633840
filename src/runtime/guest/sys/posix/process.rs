//! The identity and the environment of this process and of others.

use super::{abi, memory};
use crate::c_string::CStringBuffer;
use std::ffi::{CStr, c_char};

pub use super::abi::find_module;

unsafe extern "C" {
    #[link_name = "getpid"]
    pub safe fn process_id() -> u32;
    #[link_name = "getppid"]
    pub safe fn parent_id() -> u32;
    #[link_name = "getpgrp"]
    pub safe fn group_leader_id() -> u32;
    fn getenv(name: *const c_char) -> *const c_char;
}

/// # Safety
/// No other thread may be changing the environment.
pub unsafe fn variable(name: &str) -> Option<CStringBuffer> {
    let name = CStringBuffer::from_bytes(name.as_bytes());
    // SAFETY: the name ends in a zero.
    let value = unsafe { getenv(name.as_ptr()) };
    if value.is_null() {
        return None;
    }
    // SAFETY: the value of a variable ends in a zero, and the caller guarantees that it does not change.
    Some(CStringBuffer::from_bytes(unsafe { CStr::from_ptr(value) }.to_bytes()))
}

/// Returns the value of a variable in the first of `processes` that was started with it, and whose environment is
/// readable.
pub fn variable_of_any(mut processes: impl Iterator<Item = u32>, name: &str) -> Option<CStringBuffer> {
    const BUFFER_BYTES: usize = 4 << 20;
    memory::with_buffer(BUFFER_BYTES, |buffer| {
        processes.find_map(|process| {
            let mut entries = abi::read_environment(process, buffer)?.split(|byte| *byte == 0);
            Some(CStringBuffer::from_bytes(entries.find_map(|entry| value_in_entry(entry, name))?))
        })
    })?
}

/// Returns `VALUE` if `entry` is `name=VALUE`.
pub fn value_in_entry<'a>(entry: &'a [u8], name: &str) -> Option<&'a [u8]> {
    entry.strip_prefix(name.as_bytes())?.strip_prefix(b"=")
}
