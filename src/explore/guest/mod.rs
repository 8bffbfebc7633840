//! The code inside the driver, the program that makes the calls.
//!
//! It travels as source, because the user's compiler must build it. It is optimized and has no counters.
//! `tripwires.rs` is built apart, since the new tests link it too.

#![allow(unsafe_code, reason = "forks, timers, and references that last as long as one input")]

pub mod machine;
pub mod serve;
pub mod show;
