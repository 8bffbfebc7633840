//! Translates the runtime's failure codes into [`TraceProblem`]s.

use super::format::{self, FailureCode};
use crate::model::TraceProblem;

/// Returns the problem of a trace that was begun, but whose header reports this failure.
pub fn incomplete_trace(code: FailureCode) -> TraceProblem {
    runtime_failure(code).unwrap_or(TraceProblem::PartlyWritten { errno: errno(code) })
}

/// Returns the problem of a process that reported this failure in place of a trace.
pub fn missing_trace(code: FailureCode) -> TraceProblem {
    runtime_failure(code).unwrap_or(TraceProblem::NotWritten { errno: errno(code) })
}

/// Returns `None` if the code is an `errno`.
fn runtime_failure(code: FailureCode) -> Option<TraceProblem> {
    match code {
        format::TRACE_FULL => {
            Some(TraceProblem::SizeLimitReached { megabytes: format::MAX_TRACE_BYTES >> 20 })
        }
        format::SECCOMP_FILTER => Some(TraceProblem::SeccompFilterInstalled),
        format::NO_MEMORY => Some(TraceProblem::OutOfMemory),
        format::FOLDER_UNKNOWN => Some(TraceProblem::FolderUnknown { variable: format::TRACE_DIR_VARIABLE }),
        _ => None,
    }
}

fn errno(code: FailureCode) -> i32 {
    i32::try_from(code).unwrap_or(i32::MAX)
}
