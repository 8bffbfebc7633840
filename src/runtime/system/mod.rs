//! What the tool does differently on each system to work with the runtime there.

mod mode;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

pub use mode::TracingMode;
#[cfg(unix)]
pub use unix::request_stop_records;
#[cfg(windows)]
pub use windows::request_stop_records;
