//! Which variant of the runtime traces the tests.

use std::sync::LazyLock;

/// With the value `1`, this environment variable selects [`TracingMode::Portable`] on Linux.
const PORTABLE_VARIABLE: &str = "PATHCOV_PORTABLE";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TracingMode {
    /// Uses what only Linux has, to be faster and to trace processes that give up their rights.
    Linux,
    /// Uses POSIX. This is the mode of macOS, and Linux can run it too, so that it can be tested there.
    Portable,
    Windows,
}

impl TracingMode {
    pub fn current() -> TracingMode {
        static IS_PORTABLE_REQUESTED: LazyLock<bool> =
            LazyLock::new(|| std::env::var_os(PORTABLE_VARIABLE).is_some_and(|value| value == "1"));
        if cfg!(windows) {
            TracingMode::Windows
        } else if cfg!(target_os = "linux") && !*IS_PORTABLE_REQUESTED {
            TracingMode::Linux
        } else {
            TracingMode::Portable
        }
    }
}
