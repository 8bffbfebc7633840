//! Writes inputs as tests that a person can read.

pub mod file;
pub mod names;
pub mod statements;
