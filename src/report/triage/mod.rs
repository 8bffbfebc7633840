//! Suspects, for a person at a terminal.

use super::Report;
use std::io::{self, Write};

/// The short list that ends a run in which a test failed.
pub fn write_summary(_report: &Report, _out: &mut dyn Write) -> io::Result<()> {
    Ok(())
}
