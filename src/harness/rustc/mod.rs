//! What goes into one call of the compiler, and what comes out. The main process and the shims both use this.

pub mod alterations;
pub mod archive;
pub mod arguments;
pub mod dep_info;
pub mod embedded_crate;
#[cfg(all(test, target_os = "linux"))]
mod macos_tests;
pub mod record;
pub mod unit;
