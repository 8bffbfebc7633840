//! The identity and the environment of this process.

use super::ancestors;
use super::wide_string::{self, WideString};
use crate::c_string::CStringBuffer;
use crate::format::PATH_BYTES;
use crate::sys::types::Module;

unsafe extern "system" {
    #[link_name = "GetCurrentProcessId"]
    pub safe fn process_id() -> u32;
    fn GetEnvironmentVariableW(name: *const u16, into: *mut u16, units: u32) -> u32;
    fn GetModuleHandleExW(flags: u32, address: usize, module: &mut usize) -> i32;
    fn GetModuleHandleW(name: *const u16) -> usize;
    fn GetModuleFileNameW(module: usize, into: *mut u16, units: u32) -> u32;
}

/// # Safety
/// Other systems need the environment to stay as it is. Windows has a lock for it.
pub unsafe fn variable(name: &str) -> Option<CStringBuffer> {
    let name = WideString::new(name.as_bytes());
    let mut value = [0; PATH_BYTES];
    // SAFETY: the name ends in a zero, and `value` has that much room.
    let length = unsafe { GetEnvironmentVariableW(name.as_ptr(), value.as_mut_ptr(), value.len() as u32) };
    if length == 0 { None } else { Some(wide_string::to_utf8(value.get(..length as usize)?)) }
}

/// Returns the value of an environment variable in the nearest ancestor that has it.
pub fn variable_of_a_relative(name: &str) -> Option<CStringBuffer> {
    Some(wide_string::to_utf8(ancestors::find_variable(name, &mut [0; PATH_BYTES])?))
}

pub fn has_seccomp_filter() -> bool {
    false
}

/// Returns the address at which the program's executable is loaded.
pub fn executable_base() -> usize {
    // SAFETY: null stands for the executable.
    unsafe { GetModuleHandleW(std::ptr::null()) }
}

/// A module's handle is the address at which it is loaded, and the addresses in its file count from there.
pub fn find_module() -> Module {
    const BY_ADDRESS_WITHOUT_KEEPING_IT_LOADED: u32 = 6;
    let mut base = 0;
    let mut path = [0; PATH_BYTES];
    // SAFETY: the address is only compared, and `path` has that much room.
    let length = unsafe {
        GetModuleHandleExW(
            BY_ADDRESS_WITHOUT_KEEPING_IT_LOADED,
            (find_module as *const ()).addr(),
            &mut base,
        );
        GetModuleFileNameW(base, path.as_mut_ptr(), path.len() as u32)
    };
    let Some(path) = path.get(..length as usize).filter(|_| base != 0) else { return Module::UNKNOWN };
    Module { load_bias: base, path: wide_string::to_utf8(path), is_executable: base == executable_base() }
}
