//! What only Linux offers. With it a trace grows without system calls, and a process may give up its rights.

pub mod inheritance;
pub mod processes;
pub mod seccomp;
pub mod shared_memory;
pub mod sparse_file;

pub use inheritance::start_inheritance;
pub use processes::variable_of_a_relative;
pub use seccomp::{has_seccomp_filter, pause_briefly};
pub use sparse_file::map_new_trace;
