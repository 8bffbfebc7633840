//! Reads another process's environment from `/proc`.

use core::ffi::{c_char, c_int};

const O_RDONLY: c_int = 0;

unsafe extern "C" {
    fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn read(descriptor: c_int, buffer: *mut u8, length: usize) -> isize;
    fn snprintf(buffer: *mut c_char, length: usize, format: *const c_char, ...) -> c_int;
    safe fn close(descriptor: c_int) -> c_int;
}

/// Returns the variables that a process was started with. Each ends in a zero.
pub fn read_environment(process: c_int, buffer: &mut [u8]) -> Option<&[u8]> {
    let mut path = [0; 64];
    // SAFETY: both buffers have the given lengths, and the format takes one `int`. `snprintf` ends the path with a zero.
    let length = unsafe {
        snprintf(path.as_mut_ptr(), path.len(), c"/proc/%d/environ".as_ptr(), process);
        let descriptor = open(path.as_ptr(), O_RDONLY);
        let length = read(descriptor, buffer.as_mut_ptr(), buffer.len());
        close(descriptor);
        length
    };
    buffer.get(..usize::try_from(length).ok()?)
}

pub const MAP_ANONYMOUS: c_int = 0x20;
