//! The implementation for Linux and macOS.

use std::path::Path;

/// Does nothing, because the `SIGQUIT` that ends a test makes the runtime record where each thread is.
pub fn request_stop_records(_folder: &Path) {}
