//! Names, creates and grows the file of a trace.
//!
//! An executable's trace file starts as a long sparse file, so that the trace can grow without a system call. By then
//! the program may have given up its rights. On a full disk, a write to the sparse part raises `SIGBUS`, from which the
//! runtime's handler recovers. A shared library installs no signal handlers, so its file is only ever as long as the
//! room that the disk has reserved.

use crate::c_string::CStringBuffer;
use crate::format::{FAILURE_MARKER_BYTES, FOLDER_UNKNOWN, FailureCode, MAX_TRACE_BYTES, TEST_THREAD_SERIAL};
use crate::test_identity::TestIdentity;
use crate::{process, sys};
use std::ffi::{c_char, c_int};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// This much of a new file is reserved on disk, so that the header always has room.
const RESERVED_BYTES: u64 = 8 << 10;
/// The length at which an executable's file starts.
const SPARSE_BYTES: u64 = 16 << 20;

static NEXT_SERIAL: AtomicU32 = AtomicU32::new(TEST_THREAD_SERIAL + 1);

/// The numbers in the name of a trace file.
#[derive(Clone, Copy)]
pub struct TraceFileName {
    pub test_number: u32,
    pub process_id: u32,
    pub serial: u32,
}

impl TraceFileName {
    fn path(self) -> Result<CStringBuffer, FailureCode> {
        let mut path = *process::trace_folder().ok_or(FOLDER_UNKNOWN)?;
        path.push(b"/").push_number(self.test_number);
        path.push(b"-").push_number(self.process_id);
        path.push(b"-").push_number(self.serial);
        path.push(b".trace");
        if path.may_be_truncated() { Err(sys::ENAMETOOLONG as FailureCode) } else { Ok(path) }
    }
}

pub struct MappedFile {
    pub name: TraceFileName,
    /// The mapping is [`MAX_TRACE_BYTES`] long, but only the part within the file's length may be touched.
    pub mapping: *mut u8,
    pub length: u64,
}

/// Creates a file of zeros and maps it. On failure no file is left.
pub fn create(identity: TestIdentity) -> Result<MappedFile, FailureCode> {
    let (descriptor, name) = open_new_file(identity)?;
    let mapped = map_new_file(descriptor, name);
    // SAFETY: the descriptor is ours.
    unsafe { sys::close(descriptor) };
    if mapped.is_err() {
        sys::remove_file(&name.path()?);
    }
    mapped
}

/// Makes the file at least `length` bytes long.
///
/// The file is opened again for this, and no descriptor is kept, because tests may count descriptors or close them all.
pub fn grow(name: TraceFileName, length: u64) -> Result<(), FailureCode> {
    let path = name.path()?;
    // SAFETY: the path ends in a zero.
    let descriptor = unsafe { sys::open(path.as_ptr(), sys::O_RDWR | sys::O_APPEND | sys::O_CLOEXEC) };
    if descriptor < 0 {
        return Err(last_failure());
    }
    let result = reserve(descriptor, length);
    // SAFETY: the descriptor is ours.
    unsafe { sys::close(descriptor) };
    result
}

/// Tries to leave a file that tells the reader that this process has no trace.
pub fn leave_failure_marker(identity: TestIdentity) {
    let Ok((descriptor, _)) = open_new_file(identity) else { return };
    // SAFETY: the descriptor is ours.
    unsafe {
        if sys::file_size_limit() >= FAILURE_MARKER_BYTES as u64 {
            sys::ftruncate(descriptor, FAILURE_MARKER_BYTES as i64);
        }
        sys::close(descriptor);
    }
}

/// Returns the descriptor and the name of a new, empty file.
///
/// A name may be taken already: a process has a copy of the runtime in each module, and gets more if it calls `exec`.
fn open_new_file(identity: TestIdentity) -> Result<(c_int, TraceFileName), FailureCode> {
    const FLAGS: c_int = sys::O_RDWR | sys::O_APPEND | sys::O_CREAT | sys::O_EXCL | sys::O_CLOEXEC;
    const READABLE_AND_WRITABLE_BY_ALL: c_int = 0o666;
    let mut serial = if identity.is_test_thread { TEST_THREAD_SERIAL } else { next_serial() };
    loop {
        let name =
            TraceFileName { test_number: identity.test_number, process_id: sys::getpid() as u32, serial };
        // SAFETY: the path ends in a zero.
        match unsafe { sys::open(name.path()?.as_ptr(), FLAGS, READABLE_AND_WRITABLE_BY_ALL) } {
            -1 if sys::errno() == sys::EEXIST => serial = next_serial(),
            -1 => return Err(last_failure()),
            descriptor => return Ok((descriptor, name)),
        }
    }
}

fn next_serial() -> u32 {
    NEXT_SERIAL.fetch_add(1, Relaxed)
}

fn map_new_file(descriptor: c_int, name: TraceFileName) -> Result<MappedFile, FailureCode> {
    reserve(descriptor, RESERVED_BYTES)?;
    let mapping = sys::map_file(descriptor, MAX_TRACE_BYTES as usize).ok_or_else(last_failure)?;
    let sparse_length = SPARSE_BYTES.min(sys::file_size_limit());
    // SAFETY: the descriptor is ours.
    if process::module().is_executable && unsafe { sys::ftruncate(descriptor, sparse_length as i64) } == 0 {
        sys::disable_read_ahead(mapping, MAX_TRACE_BYTES as usize);
        return Ok(MappedFile { name, mapping, length: sparse_length });
    }
    Ok(MappedFile { name, mapping, length: RESERVED_BYTES })
}

/// Makes the file at least `length` bytes long, by appending zeros.
///
/// Writing zeros only reserves room on the disk. Most traces are deleted before the disk allocates blocks for them,
/// which would be slow to free. The file is open for appending, so nothing is overwritten if another thread grows it too.
fn reserve(descriptor: c_int, length: u64) -> Result<(), FailureCode> {
    static ZEROS: [c_char; RESERVED_BYTES as usize] = [0; _];
    // The signal for exceeding this limit would kill the test.
    if length > sys::file_size_limit() {
        return Err(sys::EFBIG as FailureCode);
    }
    loop {
        let current_length = sys::file_length(descriptor).ok_or_else(last_failure)?;
        let zeros_to_write = length.saturating_sub(current_length).min(RESERVED_BYTES) as usize;
        if zeros_to_write == 0 {
            return Ok(());
        }
        // SAFETY: `ZEROS` has at least that many bytes.
        if unsafe { sys::write(descriptor, ZEROS.as_ptr(), zeros_to_write) } <= 0 {
            return Err(last_failure());
        }
    }
}

/// Returns `errno`, but never zero, which would mean that nothing failed.
fn last_failure() -> FailureCode {
    sys::errno().max(1) as FailureCode
}
