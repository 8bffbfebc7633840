//! The switches on Windows.

use super::ancestors;
use crate::format::CONTROL_FILE_VARIABLE;
use core::sync::atomic::AtomicU64;

const CURRENT_PROCESS: isize = -1;
/// The longest path of a control file, with a final zero.
const PATH_UNITS: usize = 2048;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn GetEnvironmentVariableW(name: *const u16, into: *mut u16, units: u32) -> u32;
    fn CreateFileW(
        path: *const u16,
        access: u32,
        sharing: u32,
        security: usize,
        disposition: u32,
        attributes: u32,
        template: usize,
    ) -> isize;
    fn GetFileSizeEx(file: isize, length: &mut usize) -> i32;
    fn CreateFileMappingW(
        file: isize,
        security: usize,
        protection: u32,
        high: u32,
        low: u32,
        name: usize,
    ) -> isize;
    fn MapViewOfFile(mapping: isize, access: u32, high: u32, low: u32, bytes: usize) -> *const AtomicU64;
    fn CloseHandle(handle: isize) -> i32;
    fn GetProcessTimes(
        process: isize,
        start: &mut u64,
        end: &mut u64,
        kernel: &mut u64,
        user: &mut u64,
    ) -> i32;
    fn TerminateProcess(process: isize, status: u32) -> i32;
    safe fn GetLastError() -> u32;
    safe fn SetLastError(error: u32);
}

pub fn cpu_micros() -> u64 {
    const TICKS_PER_MICROSECOND: u64 = 10;
    let (mut kernel, mut user) = (0, 0);
    // SAFETY: this handle is always valid.
    unsafe { GetProcessTimes(CURRENT_PROCESS, &mut 0, &mut 0, &mut kernel, &mut user) };
    (kernel + user) / TICKS_PER_MICROSECOND
}

/// Ends this process. The rest of its test ends with the job in which the tool has started it.
pub fn kill_process_group() {
    // SAFETY: this handle is always valid.
    unsafe { TerminateProcess(CURRENT_PROCESS, 1) };
}

pub fn map_control_file() -> Option<&'static [AtomicU64]> {
    // The code under test may be about to read the last error.
    let last_error = GetLastError();
    let words = control_file_path(&mut [0; PATH_UNITS]).and_then(map_file);
    SetLastError(last_error);
    words
}

/// A test may start a program with an empty environment. The test's own process still has the variable.
fn control_file_path(buffer: &mut [u16; PATH_UNITS]) -> Option<&[u16]> {
    let mut name = [0; CONTROL_FILE_VARIABLE.count_bytes() + 1];
    for (unit, byte) in name.iter_mut().zip(CONTROL_FILE_VARIABLE.to_bytes()) {
        *unit = u16::from(*byte);
    }
    // SAFETY: the name ends in a zero, and the buffer has that much room.
    match unsafe { GetEnvironmentVariableW(name.as_ptr(), buffer.as_mut_ptr(), PATH_UNITS as u32) } {
        0 => ancestors::find_variable(CONTROL_FILE_VARIABLE.to_str().ok()?, buffer),
        length => buffer.get(..length as usize),
    }
}

fn map_file(path: &[u16]) -> Option<&'static [AtomicU64]> {
    const READ_AND_WRITE: u32 = 0xc000_0000;
    const SHARE_EVERYTHING: u32 = 7;
    const OPEN_EXISTING: u32 = 3;
    const INVALID_HANDLE: isize = -1;
    const PAGE_READWRITE: u32 = 4;
    const FILE_MAP_WRITE: u32 = 2;
    let path = spell_for_any_length(path)?;
    let mut length = 0;
    // SAFETY: the path ends in a zero, the handles are ours, and Windows picks the address. A view keeps its mapping
    // alive.
    let address = unsafe {
        let file = CreateFileW(path.as_ptr(), READ_AND_WRITE, SHARE_EVERYTHING, 0, OPEN_EXISTING, 0, 0);
        if file == INVALID_HANDLE {
            return None;
        }
        GetFileSizeEx(file, &mut length);
        let mapping = CreateFileMappingW(file, 0, PAGE_READWRITE, 0, 0, 0);
        let address = MapViewOfFile(mapping, FILE_MAP_WRITE, 0, 0, 0);
        CloseHandle(mapping);
        CloseHandle(file);
        address
    };
    if address.is_null() {
        return None;
    }
    // SAFETY: the view is aligned, has this length and is never removed. All who share it use atomics.
    Some(unsafe { core::slice::from_raw_parts(address, length / size_of::<u64>()) })
}

/// Returns the path with a final zero. A long path that starts with a drive gets the prefix that Windows needs for it.
fn spell_for_any_length(path: &[u16]) -> Option<[u16; PATH_UNITS]> {
    const MAX_PATH: usize = 260;
    let needs_prefix = path.len() >= MAX_PATH && path[1] == u16::from(b':');
    let prefix = if needs_prefix { r"\\?\" } else { "" };
    let mut spelled = [0; PATH_UNITS];
    for (slot, unit) in spelled.iter_mut().zip(prefix.encode_utf16().chain(path.iter().copied())) {
        *slot = if unit == u16::from(b'/') { u16::from(b'\\') } else { unit };
    }
    if spelled[PATH_UNITS - 1] == 0 { Some(spelled) } else { None }
}
