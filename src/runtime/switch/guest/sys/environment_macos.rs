//! Asks the kernel of macOS for another process's environment.

use core::ffi::{c_int, c_uint};

unsafe extern "C" {
    fn sysctl(
        name: *const c_int,
        name_length: c_uint,
        into: *mut u8,
        bytes: &mut usize,
        new_value: *const u8,
        new_bytes: usize,
    ) -> c_int;
}

/// Returns the path and the arguments that a process was started with, and then its variables. Each ends in a zero.
pub fn read_environment(process: c_int, buffer: &mut [u8]) -> Option<&[u8]> {
    const CTL_KERN: c_int = 1;
    const KERN_PROCARGS2: c_int = 49;
    /// The kernel refuses a buffer that is longer than `ARG_MAX`, which is at least this.
    const MAX_BYTES: usize = 256 << 10;
    let name = [CTL_KERN, KERN_PROCARGS2, process];
    let mut length = buffer.len().min(MAX_BYTES);
    // SAFETY: the name has three numbers, and the buffer has that much room.
    let result = unsafe { sysctl(name.as_ptr(), 3, buffer.as_mut_ptr(), &mut length, core::ptr::null(), 0) };
    // The number of arguments comes first.
    if result == 0 { buffer.get(size_of::<c_int>()..length) } else { None }
}

pub const MAP_ANONYMOUS: c_int = 0x1000;
