//! Creates, reads, grows and maps files.

use super::{abi, memory, thread};
use crate::c_string::CStringBuffer;
use crate::format::FailureCode;
use crate::sys::types::FileView;
use std::ffi::{CStr, c_char, c_int};

pub const ALREADY_EXISTS: FailureCode = 17;
pub const NAME_TOO_LONG: FailureCode = abi::ENAMETOOLONG as FailureCode;
const FILE_TOO_BIG: FailureCode = 27;

pub const NULL_DEVICE: &CStr = c"/dev/null";

const O_RDONLY: c_int = 0;
const O_RDWR: c_int = 2;

/// The C library's `struct rlimit`.
#[repr(C)]
struct ResourceLimits {
    soft: u64,
    hard: u64,
}

unsafe extern "C" {
    fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn read(file: c_int, into: *mut u8, bytes: usize) -> isize;
    fn write(file: c_int, from: *const u8, bytes: usize) -> isize;
    fn close(file: c_int) -> c_int;
    fn unlink(path: *const c_char) -> c_int;
    fn ftruncate(file: c_int, bytes: i64) -> c_int;
    safe fn lseek(file: c_int, offset: i64, from: c_int) -> i64;
    safe fn getrlimit(resource: c_int, limits: &mut ResourceLimits) -> c_int;
}

/// An open file. None is kept for long, because tests may count descriptors or close them all.
pub struct File(c_int);

impl File {
    pub fn create_new(path: &CStringBuffer) -> Result<File, FailureCode> {
        File::open(path, O_RDWR | abi::O_APPEND | abi::O_CREAT | abi::O_EXCL)
    }

    pub fn open_to_append(path: &CStringBuffer) -> Result<File, FailureCode> {
        File::open(path, O_RDWR | abi::O_APPEND)
    }

    pub fn open_to_read(path: &CStringBuffer) -> Result<File, FailureCode> {
        File::open(path, O_RDONLY)
    }

    fn open(path: &CStringBuffer, flags: c_int) -> Result<File, FailureCode> {
        const READABLE_AND_WRITABLE_BY_ALL: c_int = 0o666;
        // SAFETY: the path ends in a zero.
        let descriptor = unsafe { open(path.as_ptr(), flags | abi::O_CLOEXEC, READABLE_AND_WRITABLE_BY_ALL) };
        if descriptor < 0 { Err(last_failure()) } else { Ok(File(descriptor)) }
    }

    /// Reads the start of the file into `buffer`, and returns the part that was filled.
    pub fn read_start<'a>(&self, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        const SEEK_SET: c_int = 0;
        lseek(self.0, 0, SEEK_SET);
        // SAFETY: the buffer has that much room.
        let length = unsafe { read(self.0, buffer.as_mut_ptr(), buffer.len()) };
        buffer.get(..usize::try_from(length).ok()?)
    }

    /// Writes to the end of the file, in one piece if it is a pipe and the bytes are few.
    pub fn append(&self, bytes: &[u8]) -> Result<(), FailureCode> {
        // SAFETY: the slice has that many bytes.
        if unsafe { write(self.0, bytes.as_ptr(), bytes.len()) } > 0 { Ok(()) } else { Err(last_failure()) }
    }

    pub fn length(&self) -> Result<u64, FailureCode> {
        const SEEK_END: c_int = 2;
        lseek(self.0, 0, SEEK_END).try_into().map_err(|_| last_failure())
    }

    /// Sets the length without taking room on the disk. Returns whether that worked.
    pub fn set_length(&self, length: u64) -> bool {
        // SAFETY: the descriptor is ours.
        length <= file_size_limit() && unsafe { ftruncate(self.0, length as i64) } == 0
    }

    /// Makes the file at least `length` bytes long, by appending zeros.
    ///
    /// Writing zeros only reserves room on the disk. Most traces are deleted before the disk allocates blocks for them,
    /// which would be slow to free. As the file is open for appending, nothing is overwritten if another thread grows
    /// it too.
    pub fn reserve(&self, length: u64) -> Result<(), FailureCode> {
        static ZEROS: [u8; 32 << 10] = [0; _];
        // The signal for exceeding this limit would kill the test.
        if length > file_size_limit() {
            return Err(FILE_TOO_BIG);
        }
        loop {
            let missing_bytes = length.saturating_sub(self.length()?) as usize;
            if missing_bytes == 0 {
                return Ok(());
            }
            self.append(ZEROS.get(..missing_bytes).unwrap_or(&ZEROS))?;
        }
    }

    pub fn map(&self, bytes: u64) -> Result<FileView, FailureCode> {
        let address = memory::map_shared(self.0, bytes as usize).ok_or_else(last_failure)?;
        Ok(FileView { address, bytes })
    }

    /// Maps the first `bytes` of the file, for all of which the disk then has room.
    pub fn reserve_and_map(&self, bytes: u64) -> Result<FileView, FailureCode> {
        self.reserve(bytes)?;
        self.map(bytes)
    }
}

impl Drop for File {
    fn drop(&mut self) {
        // SAFETY: the descriptor is ours.
        unsafe { close(self.0) };
    }
}

/// # Safety
/// Nothing may use the view any more.
pub unsafe fn unmap_file(view: FileView) {
    // SAFETY: the caller guarantees that the memory is unused.
    unsafe { memory::munmap(view.address, view.bytes as usize) };
}

/// Returns whether this call removed the file.
pub fn remove_file(path: &CStringBuffer) -> bool {
    // SAFETY: the path ends in a zero.
    unsafe { unlink(path.as_ptr()) == 0 }
}

/// Returns the length past which this process may not grow a file.
pub fn file_size_limit() -> u64 {
    const RLIMIT_FSIZE: c_int = 1;
    let mut limits = ResourceLimits { soft: u64::MAX, hard: u64::MAX };
    getrlimit(RLIMIT_FSIZE, &mut limits);
    limits.soft
}

/// Returns `errno`, but never zero, which would mean that nothing failed.
fn last_failure() -> FailureCode {
    thread::errno().max(1) as FailureCode
}
