//! Shows tests the command line that `cargo test` would have given them.
//!
//! The tool steers libtest with extra arguments, which a test that parses `std::env::args` would refuse. libtest reads
//! its arguments before it starts a test. So the first test to begin puts the user's own arguments in their place.

use crate::format::ARGUMENTS_FILE;
use crate::{process, sys};
use std::sync::{Once, OnceLock};

/// The content of [`ARGUMENTS_FILE`].
static REQUEST: OnceLock<&[u8]> = OnceLock::new();

/// Reads [`ARGUMENTS_FILE`] and deletes it, so that the processes which a test starts keep their own arguments. Call
/// this as the process starts.
pub fn claim_request() {
    if let Some(request) = process::claim_request_file(ARGUMENTS_FILE) {
        _ = REQUEST.set(request);
    }
}

/// Returns the strings of the request, each with its final zero.
fn strings() -> impl Iterator<Item = &'static [u8]> + Clone {
    REQUEST.get().copied().unwrap_or_default().split_inclusive(|byte| *byte == 0)
}

/// Whether the tool has asked this process to run a test of this name.
pub fn is_test_name(name: &str) -> bool {
    let mut test_names = strings().take_while(|string| *string != b"\0");
    test_names.any(|test_name| test_name.strip_suffix(b"\0") == Some(name.as_bytes()))
}

/// Puts the user's arguments in place if the calling thread is a test's. Call this when a thread first runs
/// instrumented code.
///
/// Only a test's thread shows that libtest has read its arguments. Any other thread may have been started by a
/// constructor.
pub fn restore_for_test() {
    static RESTORED: Once = Once::new();
    if REQUEST.get().is_none() || RESTORED.is_completed() || process::is_main_thread() {
        return;
    }
    if std::thread::current().name().is_some_and(is_test_name) {
        RESTORED
            .call_once(|| sys::replace_arguments(strings().skip_while(|string| *string != b"\0").skip(1)));
    }
}
