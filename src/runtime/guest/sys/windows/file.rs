//! Creates, reads, grows and maps files.

use super::thread::GetLastError;
use super::wide_string::WideString;
use crate::c_string::CStringBuffer;
use crate::format::FailureCode;
use crate::sys::types::FileView;
use std::ffi::{CStr, c_int};
use std::sync::Mutex;

pub const ALREADY_EXISTS: FailureCode = 80;
pub const NAME_TOO_LONG: FailureCode = 206;

pub const NULL_DEVICE: &CStr = c"NUL";

const GENERIC_READ: u32 = 0x8000_0000;
const GENERIC_WRITE: u32 = 0x4000_0000;
const CREATE_NEW: u32 = 1;
const OPEN_EXISTING: u32 = 3;

/// An `OVERLAPPED`, which here only gives the offset of a read or a write.
#[repr(C)]
#[derive(Default)]
struct Transfer {
    internal: [usize; 2],
    offset: u64,
    event: usize,
}

unsafe extern "system" {
    fn CreateFileW(
        path: *const u16,
        access: u32,
        sharing: u32,
        security: usize,
        disposition: u32,
        attributes: u32,
        template: usize,
    ) -> isize;
    fn ReadFile(file: isize, into: *mut u8, bytes: u32, done: &mut u32, at: &mut Transfer) -> c_int;
    fn WriteFile(file: isize, from: *const u8, bytes: u32, done: &mut u32, at: &mut Transfer) -> c_int;
    fn GetFileSizeEx(file: isize, length: &mut u64) -> c_int;
    fn SetFileInformationByHandle(file: isize, class: u32, value: &u64, bytes: u32) -> c_int;
    fn DeleteFileW(path: *const u16) -> c_int;
    fn CreateFileMappingW(
        file: isize,
        security: usize,
        protection: u32,
        bytes_high: u32,
        bytes_low: u32,
        name: usize,
    ) -> isize;
    fn MapViewOfFile(mapping: isize, access: u32, offset_high: u32, offset_low: u32, bytes: usize)
    -> *mut u8;
    fn UnmapViewOfFile(address: *mut u8) -> c_int;
    pub fn CloseHandle(handle: isize) -> c_int;
}

/// An open file, which others may read, write, rename and delete meanwhile.
pub struct File(isize);

impl File {
    pub fn create_new(path: &CStringBuffer) -> Result<File, FailureCode> {
        File::open(path, GENERIC_READ | GENERIC_WRITE, CREATE_NEW)
    }

    pub fn open_to_append(path: &CStringBuffer) -> Result<File, FailureCode> {
        File::open(path, GENERIC_READ | GENERIC_WRITE, OPEN_EXISTING)
    }

    pub fn open_to_read(path: &CStringBuffer) -> Result<File, FailureCode> {
        File::open(path, GENERIC_READ, OPEN_EXISTING)
    }

    fn open(path: &CStringBuffer, access: u32, disposition: u32) -> Result<File, FailureCode> {
        const SHARE_EVERYTHING: u32 = 7;
        /// Windows writes such a file to the disk as late as it can. Most traces are deleted before that.
        const FILE_ATTRIBUTE_TEMPORARY: u32 = 0x100;
        const INVALID_HANDLE: isize = -1;
        let path = WideString::from_path(path);
        // SAFETY: the path ends in a zero.
        let handle = unsafe {
            CreateFileW(path.as_ptr(), access, SHARE_EVERYTHING, 0, disposition, FILE_ATTRIBUTE_TEMPORARY, 0)
        };
        if handle == INVALID_HANDLE { Err(last_failure()) } else { Ok(File(handle)) }
    }

    /// Reads the start of the file into `buffer`, and returns the part that was filled.
    pub fn read_start<'a>(&self, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        const ERROR_HANDLE_EOF: u32 = 38;
        let room = u32::try_from(buffer.len()).ok()?;
        let mut length = 0;
        // SAFETY: the buffer has that much room.
        let result =
            unsafe { ReadFile(self.0, buffer.as_mut_ptr(), room, &mut length, &mut Transfer::default()) };
        if result == 0 && GetLastError() != ERROR_HANDLE_EOF {
            return None;
        }
        buffer.get(..length as usize)
    }

    /// Writes to the end of the file, in one piece.
    pub fn append(&self, bytes: &[u8]) -> Result<(), FailureCode> {
        /// Not every file system finds the end and writes there in one step.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _guard = ONE_AT_A_TIME.lock();
        let mut at_end = Transfer { offset: u64::MAX, ..Transfer::default() };
        // SAFETY: the slice has that many bytes.
        let result = unsafe { WriteFile(self.0, bytes.as_ptr(), bytes.len() as u32, &mut 0, &mut at_end) };
        if result == 0 { Err(last_failure()) } else { Ok(()) }
    }

    pub fn length(&self) -> Result<u64, FailureCode> {
        let mut length = 0;
        // SAFETY: the handle is ours.
        if unsafe { GetFileSizeEx(self.0, &mut length) } == 0 { Err(last_failure()) } else { Ok(length) }
    }

    /// Returns whether that worked.
    pub fn set_length(&self, length: u64) -> bool {
        const END_OF_FILE_INFO: u32 = 6;
        // SAFETY: the value of this class is one 64-bit number.
        unsafe { SetFileInformationByHandle(self.0, END_OF_FILE_INFO, &length, size_of::<u64>() as u32) != 0 }
    }

    /// Maps the first `bytes` of the file. A mapping lengthens its file, and fails if the disk has no room for that.
    pub fn reserve_and_map(&self, bytes: u64) -> Result<FileView, FailureCode> {
        const PAGE_READWRITE: u32 = 4;
        const FILE_MAP_WRITE: u32 = 2;
        // SAFETY: both handles are ours, and Windows picks the address. A view keeps its mapping alive.
        unsafe {
            let mapping =
                CreateFileMappingW(self.0, 0, PAGE_READWRITE, (bytes >> 32) as u32, bytes as u32, 0);
            if mapping == 0 {
                return Err(last_failure());
            }
            let address = MapViewOfFile(mapping, FILE_MAP_WRITE, 0, 0, bytes as usize);
            let view = if address.is_null() { Err(last_failure()) } else { Ok(FileView { address, bytes }) };
            CloseHandle(mapping);
            view
        }
    }
}

impl Drop for File {
    fn drop(&mut self) {
        // SAFETY: the handle is ours.
        unsafe { CloseHandle(self.0) };
    }
}

/// Gives an empty file its first length, and maps it.
pub fn map_new_trace(file: &File, _is_for_executable: bool) -> Result<FileView, FailureCode> {
    file.reserve_and_map(64 << 10)
}

/// # Safety
/// Nothing may use the view any more.
pub unsafe fn unmap_file(view: FileView) {
    // SAFETY: the caller guarantees that the memory is unused.
    unsafe { UnmapViewOfFile(view.address) };
}

/// Returns whether this call removed the file.
pub fn remove_file(path: &CStringBuffer) -> bool {
    // SAFETY: the path ends in a zero.
    unsafe { DeleteFileW(WideString::from_path(path).as_ptr()) != 0 }
}

/// Returns the thread's last error, but never zero, which would mean that nothing failed.
fn last_failure() -> FailureCode {
    GetLastError().max(1).into()
}
