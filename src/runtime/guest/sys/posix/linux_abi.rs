//! Linux's numbers and layouts for POSIX, and its answers to the three questions that POSIX cannot ask.

use crate::c_string::CStringBuffer;
use std::ffi::{c_char, c_int};
use std::ops::Range;

pub use super::linux_module::find_module;

pub const O_APPEND: c_int = 0o2000;
pub const O_CLOEXEC: c_int = 0o2000000;
pub const O_CREAT: c_int = 0o100;
pub const O_EXCL: c_int = 0o200;
pub const ENAMETOOLONG: c_int = 36;
pub const MAP_ANONYMOUS: c_int = 0x20;
pub const MAP_NORESERVE: c_int = 0x4000;
pub const SIGBUS: c_int = 7;
pub const SIG_SETMASK: c_int = 2;
pub const SA_SIGINFO: c_int = 4;
pub const SA_ONSTACK: c_int = 0x0800_0000;

/// Only glibc passes the command line to constructors.
pub const CONSTRUCTORS_GET_ARGUMENTS: bool = cfg!(target_env = "gnu");

pub type SignalSet = [u64; 16];
pub const NO_SIGNALS: SignalSet = [0; _];
pub const ALL_SIGNALS: SignalSet = [u64::MAX; _];
pub type ThreadKey = u32;

/// The C library's `struct sigaction`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SignalAction {
    pub handler: usize,
    mask: SignalSet,
    pub flags: c_int,
    restorer: usize,
}

impl SignalAction {
    pub const DEFAULT: Self = Self { handler: 0, mask: NO_SIGNALS, flags: 0, restorer: 0 };
}

/// The start of the C library's `siginfo_t`.
#[repr(C)]
pub struct SignalInfo {
    number_errno_and_code: [c_int; 3],
    /// For a memory fault, the address that was accessed.
    pub address: u64,
}

/// More than enough room for the C library's `pthread_attr_t`.
type ThreadAttributes = [u64; 16];

unsafe extern "C" {
    #[link_name = "__errno_location"]
    pub safe fn errno_location() -> *mut c_int;
    fn pthread_getattr_np(thread: usize, attributes: &mut ThreadAttributes) -> c_int;
    fn pthread_attr_getstack(attributes: &ThreadAttributes, low: &mut u64, bytes: &mut u64) -> c_int;
    fn pthread_attr_destroy(attributes: &mut ThreadAttributes) -> c_int;
    fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn read(file: c_int, into: *mut u8, bytes: usize) -> isize;
    fn close(file: c_int) -> c_int;
}

#[cfg(portable)]
pub fn environment_location() -> *mut *const *const c_char {
    unsafe extern "C" {
        static mut environ: *const *const c_char;
    }
    &raw mut environ
}

/// Returns the addresses of the stack that a thread was started on.
///
/// # Safety
/// The thread must be alive.
pub unsafe fn stack_of(thread: usize) -> Option<Range<u64>> {
    let mut attributes: ThreadAttributes = [0; _];
    let mut low = 0;
    let mut bytes = 0;
    // SAFETY: the attributes are read and destroyed only after the first call has filled them.
    unsafe {
        if pthread_getattr_np(thread, &mut attributes) != 0 {
            return None;
        }
        pthread_attr_getstack(&attributes, &mut low, &mut bytes);
        pthread_attr_destroy(&mut attributes);
    }
    Some(low..low + bytes)
}

/// Returns the variables that a process was started with. Each ends in a zero.
pub fn read_environment(process: u32, buffer: &mut [u8]) -> Option<&[u8]> {
    read_proc_file(process, b"environ", buffer)
}

/// Reads the start of a file in a process's folder of `/proc`.
pub fn read_proc_file<'a>(process: u32, file_name: &[u8], buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    let mut path = CStringBuffer::EMPTY;
    path.push(b"/proc/").push_number(process).push(b"/").push(file_name);
    // SAFETY: the path ends in a zero.
    let file = unsafe { open(path.as_ptr(), O_CLOEXEC) };
    if file < 0 {
        return None;
    }
    // SAFETY: the buffer has that much room.
    let length = unsafe { read(file, buffer.as_mut_ptr(), buffer.len()) };
    // SAFETY: the descriptor is ours.
    unsafe { close(file) };
    buffer.get(..usize::try_from(length).ok()?)
}
