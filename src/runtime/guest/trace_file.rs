//! Names, creates and grows the file of a trace.

use crate::c_string::CStringBuffer;
use crate::format::{FAILURE_MARKER_BYTES, FOLDER_UNKNOWN, FailureCode, TEST_THREAD_SERIAL};
use crate::sys::{File, FileView};
use crate::test_identity::TestIdentity;
use crate::{process, sys};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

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
        if path.may_be_truncated() { Err(sys::NAME_TOO_LONG) } else { Ok(path) }
    }
}

/// Creates a file of zeros and maps it. On failure no file is left.
pub fn create(identity: TestIdentity) -> Result<(TraceFileName, FileView), FailureCode> {
    let (file, name) = open_new_file(identity)?;
    let view = sys::map_new_trace(&file, process::module().is_executable);
    drop(file);
    if view.is_err() {
        sys::remove_file(&name.path()?);
    }
    Ok((name, view?))
}

/// Makes the file at least `length` bytes long, and maps that much of it once more.
pub fn grow(name: TraceFileName, length: u64) -> Result<FileView, FailureCode> {
    File::open_to_append(&name.path()?)?.reserve_and_map(length)
}

/// Tries to leave a file that tells the reader that this process has no trace.
pub fn leave_failure_marker(identity: TestIdentity) {
    if let Ok((file, _)) = open_new_file(identity) {
        file.set_length(FAILURE_MARKER_BYTES as u64);
    }
}

/// Returns a new, empty file and its name.
///
/// A name may be taken already: a process has a copy of the runtime in each module, and gets more if it calls `exec`.
fn open_new_file(identity: TestIdentity) -> Result<(File, TraceFileName), FailureCode> {
    let mut serial = if identity.is_test_thread { TEST_THREAD_SERIAL } else { next_serial() };
    loop {
        let name = TraceFileName { test_number: identity.test_number, process_id: sys::process_id(), serial };
        match File::create_new(&name.path()?) {
            Err(sys::ALREADY_EXISTS) => serial = next_serial(),
            result => return Ok((result?, name)),
        }
    }
}

fn next_serial() -> u32 {
    NEXT_SERIAL.fetch_add(1, Relaxed)
}
