//! Replaces `mailbox` in the modes that have no shared memory. There, a process that cannot create a file is not traced.

use crate::format::FailureCode;
use crate::trace_writer::TraceWriter;

pub fn begin_trace(_writer: &TraceWriter, _test_number: u32, _failure: FailureCode) -> bool {
    false
}

pub fn report_unknown_folder() {}
