//! The library that runs inside the driver, which is the program that makes the calls.
//!
//! This crate travels as source, because the user's compiler must build it. It is optimized, and has no coverage counters.
//! Two files in this folder are not part of the crate. `tripwires.rs` is built apart, because the new tests link it too.
//! `failing_writer.rs` is pasted into the driver, and into the test files that need it.

#![allow(unsafe_code, reason = "forks, timers, and references that last as long as one input")]

// When the crate is built for a driver, the files from other folders are copied into the same folder as the rest.
#[cfg_attr(test, path = "../../harness/fork_server/guest.rs")]
mod fork_server;
pub mod interpreter;
pub mod serve;
pub mod show;
#[cfg_attr(test, path = "../../runtime/switch/guest/format.rs")]
#[allow(clippy::duplicate_mod, reason = "the driver's copy of this crate cannot import the runtime")]
mod switch_format;
mod switches;
