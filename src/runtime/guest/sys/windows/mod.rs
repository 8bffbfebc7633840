//! What the runtime asks of Windows. It links only to `kernel32`.

mod ancestors;
pub mod arguments;
pub mod file;
pub mod imports;
pub mod memory;
pub mod process;
mod spawning;
pub mod thread;
pub mod wide_string;

pub use file::map_new_trace;
pub use process::{has_seccomp_filter, variable_of_a_relative};
pub use spawning::start_inheritance;
pub use thread::pause_briefly;
