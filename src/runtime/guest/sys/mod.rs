//! All that the runtime asks of the operating system. Each system's folder defines the names that are listed here.
//!
//! | Folder | Used |
//! |---|---|
//! | `linux` | On Linux |
//! | `portable` | With `--cfg portable`: always on macOS, and on Linux to test that code |
//! | `posix` | By both of those |
//! | `windows` | On Windows |
//!
//! The system's functions are declared by hand, because the runtime cannot depend on any crate.

#[cfg(not(all(
    any(target_os = "linux", all(target_os = "macos", portable), all(windows, target_arch = "x86_64")),
    target_pointer_width = "64"
)))]
compile_error!("tracing needs 64-bit Linux, macOS or Windows");

#[cfg(any(portable, windows))]
mod handed_number;
#[cfg(all(unix, not(portable)))]
pub mod linux;
#[cfg(portable)]
pub mod portable;
#[cfg(unix)]
pub mod posix;
mod types;
#[cfg(windows)]
pub mod windows;

#[cfg(all(unix, not(portable)))]
use linux as system;
#[cfg(portable)]
use portable as system;
#[cfg(unix)]
use posix as family;
#[cfg(windows)]
use {windows as family, windows as system};

pub use types::{FileView, MachineFrame, Module};

// Files.
pub use family::file::{ALREADY_EXISTS, File, NAME_TOO_LONG, NULL_DEVICE, remove_file, unmap_file};
pub use system::map_new_trace;

// Memory.
pub use family::memory::{commit_memory, reserve_memory};

// The process.
pub use family::arguments::replace_arguments;
pub use family::process::{find_module, process_id, variable};
pub use system::{has_seccomp_filter, variable_of_a_relative};

// Threads.
pub use family::thread::{current_thread, keeping_errno, own_stack, walk_stack, without_signals};
pub use system::pause_briefly;

// A number that each thread and process inherits from the thread that started it.
#[cfg(any(portable, windows))]
pub use handed_number::{inherited_number, is_thread_origin_known, set_inherited_number};
#[cfg(all(unix, not(portable)))]
pub use linux::inheritance::{inherited_number, is_thread_origin_known, set_inherited_number};
pub use system::start_inheritance;
