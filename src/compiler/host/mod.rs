//! How rustc and LLVM build programs for this system. Only the host can be the target, so it is known at compile time.

mod symbol_table;
#[cfg_attr(all(unix, not(target_os = "macos")), path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;
mod target;

pub use symbol_table::SymbolTable;
pub use system::HOST;
