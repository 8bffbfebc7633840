//! What the switches need of the operating system.

use crate::format::CONTROL_FILE_VARIABLE;
use core::ffi::{CStr, c_char, c_int, c_long, c_void};
use core::sync::atomic::AtomicU64;

const O_RDONLY: c_int = 0;
const O_RDWR: c_int = 2;
const SEEK_END: c_int = 2;
const PROT_READ_WRITE: c_int = 3;
const MAP_SHARED: c_int = 1;
const SIGKILL: c_int = 9;
/// The longest entry of another process's environment that is looked at.
const ENTRY_BYTES: usize = 4096;

unsafe extern "C" {
    fn getenv(name: *const c_char) -> *const c_char;
    fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn read(descriptor: c_int, buffer: *mut c_void, length: usize) -> isize;
    fn mmap(
        address: *mut c_void,
        length: usize,
        protection: c_int,
        flags: c_int,
        descriptor: c_int,
        offset: i64,
    ) -> *mut c_void;
    fn snprintf(buffer: *mut c_char, length: usize, format: *const c_char, ...) -> c_int;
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
    let mut entry = [0; ENTRY_BYTES];
    map_file(variable_of_group_leader(&mut entry)?)
}

/// A test may start a program with an empty environment. The test's own process still has the variable.
fn variable_of_group_leader(entry: &mut [u8; ENTRY_BYTES]) -> Option<&CStr> {
    let mut path = [0; 64];
    // SAFETY: the buffer has the given length, and the format takes one `int`.
    unsafe { snprintf(path.as_mut_ptr(), path.len(), c"/proc/%d/environ".as_ptr(), getpgrp()) };
    // SAFETY: `snprintf` ends the path with a zero.
    let descriptor = unsafe { open(path.as_ptr(), O_RDONLY) };
    if descriptor < 0 {
        return None;
    }
    let value_start = find_variable(descriptor, entry);
    close(descriptor);
    CStr::from_bytes_until_nul(&entry[value_start?..]).ok()
}

/// Reads entries into `entry` until it contains ours, and returns where the value starts.
fn find_variable(descriptor: c_int, entry: &mut [u8; ENTRY_BYTES]) -> Option<usize> {
    let name = CONTROL_FILE_VARIABLE.to_bytes();
    let mut chunk = [0_u8; 1024];
    let mut length = 0;
    loop {
        // SAFETY: the buffer has the given length.
        let count = unsafe { read(descriptor, chunk.as_mut_ptr().cast(), chunk.len()) };
        for byte in &chunk[..usize::try_from(count).ok().filter(|count| *count > 0)?] {
            entry[length] = *byte;
            if *byte != 0 {
                length = (length + 1).min(ENTRY_BYTES - 1);
            } else if entry[..length].starts_with(name) && entry[name.len()] == b'=' {
                return Some(name.len() + 1);
            } else {
                length = 0;
            }
        }
    }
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
