//! Starts an executable's trace as a long sparse file, so that the trace can grow without a system call. By then the
//! program may have given up its rights.
//!
//! On a full disk, a write to the sparse part raises `SIGBUS`, from which the runtime's handler recovers. A shared
//! library installs no signal handlers, so its file is only ever as long as the room that the disk has reserved.

use crate::format::{FailureCode, RECORD_ALIGNMENT};
use crate::sys::posix::file::{File, file_size_limit};
use crate::sys::posix::memory::{self, LAZY_MEMORY, MAP_FAILED, NO_FILE, PROT_READ_WRITE};
use crate::sys::types::FileView;
use std::ffi::c_int;

/// This much of a new file is reserved on disk, so that the header always has room.
const RESERVED_BYTES: u64 = 8 << 10;
const SPARSE_BYTES: u64 = 16 << 20;

unsafe extern "C" {
    fn madvise(at: *mut u8, bytes: usize, advice: c_int) -> c_int;
    safe fn getauxval(key: u64) -> usize;
}

/// Gives an empty file its first length, and maps it.
pub fn map_new_trace(file: &File, is_for_executable: bool) -> Result<FileView, FailureCode> {
    const MADV_RANDOM: c_int = 1;
    file.reserve(RESERVED_BYTES)?;
    let sparse_length = SPARSE_BYTES.min(file_size_limit()) & !(RECORD_ALIGNMENT as u64 - 1);
    if !is_for_executable || !file.set_length(sparse_length) {
        return file.map(RESERVED_BYTES);
    }
    let view = file.map(sparse_length)?;
    // This keeps the kernel from filling the pages around each page that is touched.
    // SAFETY: this advice changes no memory.
    unsafe { madvise(view.address, view.bytes as usize, MADV_RANDOM) };
    Ok(view)
}

pub fn page_bytes() -> u64 {
    const AT_PAGESZ: u64 = 6;
    getauxval(AT_PAGESZ) as u64
}

/// Replaces a page of a file's view with zeroed memory. Returns whether that worked.
///
/// # Safety
/// `page` must be the start of a page whose contents the caller can do without.
pub unsafe fn replace_page_with_memory(page: u64) -> bool {
    const MAP_FIXED: c_int = 0x10;
    let flags = LAZY_MEMORY | MAP_FIXED;
    // SAFETY: the caller guarantees that this page may be replaced.
    unsafe {
        memory::mmap(page as usize, page_bytes() as usize, PROT_READ_WRITE, flags, NO_FILE, 0) != MAP_FAILED
    }
}
