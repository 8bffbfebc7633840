//! The errors that have an exit code of their own.

use std::fmt;

/// The user's code did not compile. Cargo has already printed the errors.
#[derive(Debug)]
pub struct BuildFailed;

impl fmt::Display for BuildFailed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the build failed")
    }
}

impl std::error::Error for BuildFailed {}

/// A signal asked us to stop, and every child has been ended.
#[derive(Debug)]
pub struct Interrupted;

impl fmt::Display for Interrupted {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}
