//! The trace that all threads of a process can write to. It is created as the process starts, before the process can
//! give up any of its rights.

use crate::format::FailureCode;
use crate::test_identity::{self, TestIdentity};
use crate::trace_writer::TraceWriter;
use crate::{mailbox, process, sys, trace_file};

static WRITER: TraceWriter = TraceWriter::new();

/// Returns `None` if the process is not traced.
pub fn writer() -> Option<&'static TraceWriter> {
    if WRITER.header().is_some() { Some(&WRITER) } else { None }
}

pub fn open_at_start() {
    if process::trace_folder().is_some() {
        process::note_initial_seccomp_mode();
        _ = open(sys::inherited_number());
    } else if process::is_trace_folder_unknown() {
        mailbox::report_unknown_folder();
    }
}

/// Gives the child of a fork its own trace. If that is not possible, the child keeps writing to its parent's trace.
pub fn reopen_after_fork(test_number: u32) {
    let result = if process::has_installed_seccomp_filter() {
        Err(crate::format::SECCOMP_FILTER)
    } else {
        open(test_number)
    };
    if let Err(failure) = result {
        WRITER.stop_growing(failure);
    }
}

/// Starts the trace in a file, or else in the mailbox. If both fail, tries to tell the tool that the trace is missing.
/// The error says why there is no file.
fn open(test_number: u32) -> Result<(), FailureCode> {
    let identity = TestIdentity { test_number, is_test_thread: false };
    let Err(failure) = WRITER.create_file(identity) else { return Ok(()) };
    if !mailbox::begin_trace(&WRITER, test_number, failure) && writer().is_none() {
        trace_file::leave_failure_marker(identity);
    }
    Err(failure)
}

/// The status goes into this trace, since the thread that calls `exit` may have recorded nothing.
pub fn record_exit_status(status: i32) {
    if let Some(header) = WRITER.header()
        && status != 0
        && !test_identity::is_shared_test_process()
    {
        header.exit_status.set(status as u64);
    }
}
