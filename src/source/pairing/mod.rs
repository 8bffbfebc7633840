//! Pairs the bodies in one compilation's MIR with the functions that the author wrote.
//!
//! | File | Takes | Gives |
//! |---|---|---|
//! | `mir_file` | the path of a MIR file | its bodies, and the real paths of the source files that it names |
//! | `probe_record` | the file that `overlay` left beside the MIR | the bodies that probes count, with their regions |
//! | `owners` | one body | the function in the source that it was compiled from |
//! | `unseen` | a function's decisions and regions | the decisions that rustc gave no counter |
//! | `functions` | all of the above | each source function, with its bodies or the reason why it is unmeasured |

mod functions;
mod mir_file;
mod owners;
mod probe_record;
mod unseen;

pub use functions::{FunctionPairing, PairedFunction};
pub use mir_file::MirFile;
pub use probe_record::{ProbeRecord, ProbeSite, ProbeTable, TrialResult};
