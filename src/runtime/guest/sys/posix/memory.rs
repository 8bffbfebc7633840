//! Takes memory from the kernel.

use super::abi;
use std::ffi::c_int;

pub const PROT_READ_WRITE: c_int = 3;
const MAP_SHARED: c_int = 1;
const MAP_PRIVATE: c_int = 2;
pub const MAP_FAILED: isize = -1;
/// The flags for zeroed memory that costs nothing until it is touched.
pub const LAZY_MEMORY: c_int = MAP_PRIVATE | abi::MAP_ANONYMOUS | abi::MAP_NORESERVE;
pub const NO_FILE: c_int = -1;

unsafe extern "C" {
    pub fn mmap(at: usize, bytes: usize, protection: c_int, flags: c_int, file: c_int, offset: i64) -> isize;
    pub fn munmap(at: *mut u8, bytes: usize) -> c_int;
}

/// Returns addresses that cost no memory yet. A part of them is zeroed memory after [`commit_memory`].
pub fn reserve_memory(bytes: usize) -> Option<*mut u8> {
    map(bytes, LAZY_MEMORY, NO_FILE)
}

/// Makes reserved memory usable, and keeps what it contains. Here the kernel does that when a page is touched.
pub fn commit_memory(_address: u64, _bytes: usize) -> bool {
    true
}

/// Lends zeroed memory to `work`.
pub fn with_buffer<T>(bytes: usize, work: impl FnOnce(&mut [u8]) -> T) -> Option<T> {
    let memory = reserve_memory(bytes)?;
    // SAFETY: the mapping is that long, and is removed only after the work.
    let result = work(unsafe { std::slice::from_raw_parts_mut(memory, bytes) });
    // SAFETY: nothing refers to the mapping any more.
    unsafe { munmap(memory, bytes) };
    Some(result)
}

pub fn map_shared(file: c_int, bytes: usize) -> Option<*mut u8> {
    map(bytes, MAP_SHARED, file)
}

fn map(bytes: usize, flags: c_int, file: c_int) -> Option<*mut u8> {
    // SAFETY: the kernel picks the address, so no memory in use is replaced.
    let address = unsafe { mmap(0, bytes, PROT_READ_WRITE, flags, file, 0) };
    if address == MAP_FAILED { None } else { Some(address as *mut u8) }
}
