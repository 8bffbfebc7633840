//! What the switches need of the operating system. Each system's file defines the functions that are listed here.

#[cfg(windows)]
#[path = "../../../guest/sys/windows/ancestors.rs"]
mod ancestors;
#[cfg(unix)]
#[cfg_attr(target_os = "linux", path = "environment_linux.rs")]
#[cfg_attr(target_os = "macos", path = "environment_macos.rs")]
mod environment;
#[cfg_attr(unix, path = "posix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use system::{cpu_micros, kill_process_group, map_control_file};
