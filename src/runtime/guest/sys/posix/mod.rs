//! What Linux and the portable mode have in common. `abi` has all that differs between Linux and macOS.

#[cfg_attr(target_os = "linux", path = "linux_abi.rs")]
#[cfg_attr(target_os = "macos", path = "macos_abi.rs")]
pub mod abi;
pub mod arguments;
pub mod file;
#[cfg(target_os = "linux")]
mod linux_module;
pub mod memory;
pub mod process;
pub mod stand_in;
pub mod thread;
