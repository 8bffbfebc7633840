//! Why a trace lacks something, or a process has none.

use super::format;
use std::fmt;

/// A number is a value of `Header::incomplete`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    /// The file is shorter than its header says.
    Cut,
    /// The process made a file, and could not begin its trace there.
    NotBegun,
    CouldNotGrow(u64),
    /// The process could neither make a file nor get its trace to us in another way.
    NoTrace(u64),
    FolderRemoved,
}

impl fmt::Display for Trouble {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Trouble::Cut => write!(out, "a trace file was cut short"),
            Trouble::NotBegun => write!(out, "a process found no room for its trace, on disk or in memory"),
            Trouble::CouldNotGrow(failure) => {
                write!(out, "a process could not write all of its trace: {}", cause(failure))
            }
            Trouble::NoTrace(failure) => {
                write!(out, "a process could not write its trace: {}", cause(failure))
            }
            Trouble::FolderRemoved => write!(out, "a folder of traces was removed while the tests ran"),
        }
    }
}

fn cause(failure: u64) -> String {
    match failure {
        format::TRACE_FULL => "the trace reached its limit of 256 MB".to_owned(),
        format::SECCOMP_FILTER => "the process had installed a seccomp filter".to_owned(),
        format::NO_MEMORY => "the process ran out of memory or address space".to_owned(),
        format::FOLDER_UNKNOWN => format!(
            "its environment was cleared and it may not read its parent's; pass {} on to it",
            format::TRACE_DIR_VARIABLE
        ),
        errno => std::io::Error::from_raw_os_error(i32::try_from(errno).unwrap_or(i32::MAX)).to_string(),
    }
}
