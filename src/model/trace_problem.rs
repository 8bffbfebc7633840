//! Why a part of what a test ran is not known.

/// `wording` has the sentence for each variant.
///
/// The variants are declared in order of importance, so `Ord` puts first the problems that the user can fix. A test
/// keeps only one problem, which is the first that is found in its traces.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TraceProblem {
    /// A process could not read this environment variable, which names its trace folder.
    FolderUnknown {
        variable: &'static str,
    },
    FolderRemoved,
    /// A process could neither create a trace file nor deliver its trace in another way.
    NotWritten {
        errno: i32,
    },
    /// A process created a file, but could not begin its trace there.
    NoRoomToBegin,
    /// A process began its trace, but could not make it longer.
    PartlyWritten {
        errno: i32,
    },
    SizeLimitReached {
        megabytes: u64,
    },
    /// The trace had to grow after the process had installed a seccomp filter, which might have killed it for trying.
    SeccompFilterInstalled,
    OutOfMemory,

    /// The file is shorter than its header says.
    FileTruncated,
    FileUnreadable {
        error: String,
    },
    FileDamaged {
        error: String,
    },
    /// The coverage map of the traced binary cannot be read, or lacks a function that the trace has.
    BinaryMismatch {
        error: String,
    },

    /// Tests shared a process, and some work of that process only ever ran while a failing test was running too.
    SharedProcessNeverClean,
    /// Processes outlived their tests, in a run in which some test failed.
    MayHaveServedAFailure,

    /// The sentence that a saved run has. The file keeps only the words, so nothing more is known.
    Saved(String),
}
