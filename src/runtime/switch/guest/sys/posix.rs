//! The switches on Linux and macOS.

use super::environment::{MAP_ANONYMOUS, read_environment};
use crate::format::CONTROL_FILE_VARIABLE;
use core::ffi::{CStr, c_char, c_int, c_long, c_void};
use core::sync::atomic::AtomicU64;

const O_RDWR: c_int = 2;
const SEEK_END: c_int = 2;
const PROT_READ_WRITE: c_int = 3;
const MAP_SHARED: c_int = 1;
const MAP_PRIVATE: c_int = 2;
const SIGKILL: c_int = 9;

unsafe extern "C" {
    fn getenv(name: *const c_char) -> *const c_char;
    fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn mmap(
        address: *mut c_void,
        length: usize,
        protection: c_int,
        flags: c_int,
        descriptor: c_int,
        offset: i64,
    ) -> *mut c_void;
    fn munmap(address: *mut c_void, length: usize) -> c_int;
    safe fn lseek(descriptor: c_int, offset: i64, whence: c_int) -> i64;
    safe fn close(descriptor: c_int) -> c_int;
    safe fn getpgrp() -> c_int;
    safe fn clock() -> c_long;
    safe fn kill(process: c_int, signal: c_int) -> c_int;
}

pub fn cpu_micros() -> u64 {
    clock() as u64
}

/// Ends this process and the rest of its test. Each test is started in a process group of its own.
pub fn kill_process_group() {
    kill(0, SIGKILL);
}

pub fn map_control_file() -> Option<&'static [AtomicU64]> {
    // SAFETY: the name ends in a zero.
    let value = unsafe { getenv(CONTROL_FILE_VARIABLE.as_ptr()) };
    if !value.is_null() {
        // SAFETY: `getenv` returns a string that ends in a zero.
        return map_file(unsafe { CStr::from_ptr(value) });
    }
    map_file_of_group_leader()
}

/// A test may start a program with an empty environment. The test's own process still has the variable.
fn map_file_of_group_leader() -> Option<&'static [AtomicU64]> {
    const BUFFER_BYTES: usize = 4 << 20;
    let flags = MAP_PRIVATE | MAP_ANONYMOUS;
    // SAFETY: the kernel chooses the address, so no other memory is affected.
    let memory = unsafe { mmap(core::ptr::null_mut(), BUFFER_BYTES, PROT_READ_WRITE, flags, -1, 0) };
    if memory.addr() == usize::MAX {
        return None;
    }
    // SAFETY: the mapping is that long, and is removed only after its last use.
    let buffer = unsafe { core::slice::from_raw_parts_mut(memory.cast(), BUFFER_BYTES) };
    let words = read_environment(getpgrp(), buffer).and_then(find_variable).and_then(map_file);
    // SAFETY: nothing refers to the mapping any more.
    unsafe { munmap(memory, BUFFER_BYTES) };
    words
}

fn find_variable(environment: &[u8]) -> Option<&CStr> {
    let mut entries = environment.split_inclusive(|byte| *byte == 0);
    let value =
        entries.find_map(|entry| entry.strip_prefix(CONTROL_FILE_VARIABLE.to_bytes())?.strip_prefix(b"="))?;
    CStr::from_bytes_with_nul(value).ok()
}

fn map_file(path: &CStr) -> Option<&'static [AtomicU64]> {
    // SAFETY: the path ends in a zero.
    let descriptor = unsafe { open(path.as_ptr(), O_RDWR) };
    if descriptor < 0 {
        return None;
    }
    let length = usize::try_from(lseek(descriptor, 0, SEEK_END)).unwrap_or(0);
    // SAFETY: the kernel chooses the address, so no other memory is affected.
    let address = unsafe { mmap(core::ptr::null_mut(), length, PROT_READ_WRITE, MAP_SHARED, descriptor, 0) };
    close(descriptor);
    if address.addr() == usize::MAX {
        return None;
    }
    // SAFETY: the mapping is aligned, has this length and is never removed. All who share it use atomics.
    Some(unsafe { core::slice::from_raw_parts(address.cast(), length / size_of::<u64>()) })
}
