//! The numbers and layouts of macOS for POSIX, and its answers to the three questions that POSIX cannot ask.
//!
//! This is the only part of the portable mode that Linux cannot run.

use crate::sys::types::Module;
use std::ffi::{CStr, c_char, c_int, c_uint};
use std::ops::Range;

pub const O_APPEND: c_int = 0x8;
pub const O_CLOEXEC: c_int = 0x100_0000;
pub const O_CREAT: c_int = 0x200;
pub const O_EXCL: c_int = 0x800;
pub const ENAMETOOLONG: c_int = 63;
pub const MAP_ANONYMOUS: c_int = 0x1000;
pub const MAP_NORESERVE: c_int = 0x40;
pub const SIGBUS: c_int = 10;
pub const SIG_SETMASK: c_int = 3;
pub const SA_SIGINFO: c_int = 0x40;
pub const SA_ONSTACK: c_int = 0x1;

pub const CONSTRUCTORS_GET_ARGUMENTS: bool = true;

pub type SignalSet = u32;
pub const NO_SIGNALS: SignalSet = 0;
pub const ALL_SIGNALS: SignalSet = u32::MAX;
pub type ThreadKey = usize;

/// The C library's `struct sigaction`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SignalAction {
    pub handler: usize,
    mask: SignalSet,
    pub flags: c_int,
}

impl SignalAction {
    pub const DEFAULT: Self = Self { handler: 0, mask: NO_SIGNALS, flags: 0 };
}

/// The start of the C library's `siginfo_t`.
#[repr(C)]
pub struct SignalInfo {
    number_errno_code_sender_and_status: [c_int; 6],
    /// For a memory fault, the address that was accessed.
    pub address: u64,
}

/// The start of `mach_header_64`.
#[repr(C)]
struct MachHeader {
    magic_and_processor: [u32; 3],
    file_type: u32,
}

/// The C library's `Dl_info`.
#[repr(C)]
struct AddressInfo {
    path: *const c_char,
    header: *const MachHeader,
    symbol_name_and_address: [usize; 2],
}

unsafe extern "C" {
    #[link_name = "__error"]
    pub safe fn errno_location() -> *mut c_int;
    #[link_name = "_NSGetEnviron"]
    pub safe fn environment_location() -> *mut *const *const c_char;
    fn pthread_get_stackaddr_np(thread: usize) -> u64;
    fn pthread_get_stacksize_np(thread: usize) -> u64;
    safe fn dladdr(address: usize, found: &mut AddressInfo) -> c_int;
    safe fn _dyld_image_count() -> u32;
    safe fn _dyld_get_image_header(index: u32) -> *const MachHeader;
    safe fn _dyld_get_image_vmaddr_slide(index: u32) -> usize;
    fn sysctl(
        name: *const c_int,
        name_length: c_uint,
        into: *mut u8,
        bytes: &mut usize,
        new_value: *const u8,
        new_bytes: usize,
    ) -> c_int;
}

/// Returns the addresses of the stack that a thread was started on.
///
/// # Safety
/// The thread must be alive.
pub unsafe fn stack_of(thread: usize) -> Option<Range<u64>> {
    // SAFETY: the caller guarantees that the thread is alive.
    let (high, bytes) = unsafe { (pthread_get_stackaddr_np(thread), pthread_get_stacksize_np(thread)) };
    Some(high.checked_sub(bytes)?..high)
}

pub fn find_module() -> Module {
    const MH_EXECUTE: u32 = 2;
    let mut module = Module::UNKNOWN;
    let mut found =
        AddressInfo { path: std::ptr::null(), header: std::ptr::null(), symbol_name_and_address: [0; 2] };
    if dladdr((find_module as *const ()).addr(), &mut found) == 0 {
        return module;
    }
    // SAFETY: both pointers describe the module that contains this code, and the path ends in a zero.
    unsafe {
        module.path.push(CStr::from_ptr(found.path).to_bytes());
        module.is_executable = (*found.header).file_type == MH_EXECUTE;
    }
    if let Some(index) = (0.._dyld_image_count()).find(|index| _dyld_get_image_header(*index) == found.header)
    {
        module.load_bias = _dyld_get_image_vmaddr_slide(index);
    }
    module
}

/// Returns the path and the arguments that a process was started with, and then its variables. Each ends in a zero.
pub fn read_environment(process: u32, buffer: &mut [u8]) -> Option<&[u8]> {
    const CTL_KERN: c_int = 1;
    const KERN_PROCARGS2: c_int = 49;
    /// The kernel refuses a buffer that is longer than `ARG_MAX`, which is at least this.
    const MAX_BYTES: usize = 256 << 10;
    let name = [CTL_KERN, KERN_PROCARGS2, process as c_int];
    let mut length = buffer.len().min(MAX_BYTES);
    // SAFETY: the name has three numbers, and the buffer has that much room.
    let result = unsafe { sysctl(name.as_ptr(), 3, buffer.as_mut_ptr(), &mut length, std::ptr::null(), 0) };
    // The number of arguments comes first.
    if result == 0 { buffer.get(size_of::<c_int>()..length) } else { None }
}
