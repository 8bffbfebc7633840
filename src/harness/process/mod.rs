//! Starts, watches and ends other programs.

pub mod failure;
pub mod launch;
pub mod platform;
mod reaper;
pub mod supervisor;
mod terminal;
