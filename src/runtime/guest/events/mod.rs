//! How the operating system calls the runtime: as a module is loaded, when a panic begins, and when a thread or the
//! process ends. Each system defines the three functions that are listed here.

#[cfg(unix)]
#[cfg_attr(portable, path = "exit_status_portable.rs")]
#[cfg_attr(not(portable), path = "exit_status_linux.rs")]
mod exit_status;
#[cfg(unix)]
mod posix;
#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod unwinding;
#[cfg(windows)]
mod windows;
#[cfg(windows)]
mod windows_stops;

#[cfg(unix)]
pub use posix::{start_watching, watch_process_end, watch_thread};
#[cfg(windows)]
pub use {windows::start_watching, windows::watch_thread, windows_stops::watch_process_end};

/// Whether the runtime's constructor runs before those of the program. On macOS, constructors have no priorities.
pub const RUNTIME_STARTS_FIRST: bool = !cfg!(target_os = "macos");
