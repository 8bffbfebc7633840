//! Says why a part of what a test ran is not known.

use crate::model::TraceProblem;
use std::{fmt, io};

const PARTLY_WRITTEN: &str = "a process could not write all of its trace";

impl fmt::Display for TraceProblem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::FolderUnknown { variable } => write!(
                out,
                "a process could not find where to write its trace, because its environment was cleared and it \
                 may not read its parent's environment; pass the variable {variable} to that process"
            ),
            Self::FolderRemoved => write!(out, "a folder of traces was removed while the tests ran"),
            Self::NotWritten { errno } => {
                write!(out, "a process could not write its trace: {}", io::Error::from_raw_os_error(*errno))
            }
            Self::NoRoomToBegin => write!(out, "a process found no room for its trace, on disk or in memory"),
            Self::PartlyWritten { errno } => {
                write!(out, "{PARTLY_WRITTEN}: {}", io::Error::from_raw_os_error(*errno))
            }
            Self::SizeLimitReached { megabytes } => {
                write!(out, "{PARTLY_WRITTEN}: the trace reached its limit of {megabytes} MB")
            }
            Self::SeccompFilterInstalled => {
                write!(out, "{PARTLY_WRITTEN}: the process had installed a seccomp filter")
            }
            Self::OutOfMemory => {
                write!(out, "{PARTLY_WRITTEN}: the process ran out of memory or address space")
            }
            Self::FileTruncated => write!(out, "a trace file was truncated"),
            Self::FileUnreadable { error } => write!(out, "a trace file cannot be read: {error}"),
            Self::FileDamaged { error } => write!(out, "a trace file is damaged: {error}"),
            Self::BinaryMismatch { error } => {
                write!(out, "a trace cannot be matched with the binary that wrote it: {error}")
            }
            Self::SharedProcessNeverClean => write!(
                out,
                "some threads or child processes only ran while a failing test was running, \
                 so their paths do not count as covered"
            ),
            Self::MayHaveServedAFailure => write!(
                out,
                "processes that outlived their tests may have worked for a failing test, \
                 so their paths do not count as covered"
            ),
            Self::Saved(sentence) => out.write_str(sentence),
        }
    }
}
