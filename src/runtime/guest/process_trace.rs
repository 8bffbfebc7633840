//! The trace that all threads of a process can write to. It is created as the process starts, before the process can
//! give up any of its rights.

use crate::format::FOLDER_UNKNOWN;
use crate::mailbox::AttachedMailbox;
use crate::test_identity::TestIdentity;
use crate::trace_writer::TraceWriter;
use crate::{process, sys_timer_slack, trace_file};

static WRITER: TraceWriter = TraceWriter::new();

/// Returns `None` if the process is not traced.
pub fn writer() -> Option<&'static TraceWriter> {
    if WRITER.header().is_some() { Some(&WRITER) } else { None }
}

pub fn open_at_start() {
    if process::trace_folder().is_some() {
        process::note_initial_seccomp_mode();
        open(sys_timer_slack::inherited_number());
    } else if process::is_trace_folder_unknown()
        && let Some(mailbox) = AttachedMailbox::find_through_relatives()
    {
        mailbox.report_untraced_process(FOLDER_UNKNOWN);
    }
}

/// Gives the child of a fork its own trace. If that is not possible, the child keeps writing to its parent's trace.
pub fn reopen_after_fork(test_number: u32) {
    if !process::has_installed_seccomp_filter() {
        open(test_number);
    }
}

/// Starts the trace in a file, or else in the mailbox. If both fail, tries to tell the tool that the trace is missing.
fn open(test_number: u32) {
    let identity = TestIdentity { test_number, is_test_thread: false };
    let Err(failure) = WRITER.create_file(identity) else { return };
    if let Some(mailbox) = AttachedMailbox::find_by_trace_folder() {
        mailbox.begin_trace(&WRITER, test_number, failure);
    } else if writer().is_none() {
        trace_file::leave_failure_marker(identity);
    }
}
