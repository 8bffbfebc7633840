//! Starts, watches, confines and ends other programs.
//!
//! `supervisor` is the entry point: it starts each child in a process group of its own, with an optional time limit and
//! an optional `sandbox`. `launch` has helpers for short commands that need no supervision.

#[cfg(target_os = "linux")]
pub mod effect_sandbox;
pub mod failure;
mod groups;
pub mod launch;
mod mutex;
pub mod platform;
#[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "only Linux enforces a confinement"))]
pub mod sandbox;
mod signals;
#[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "only Linux can watch for effects"))]
pub mod supervisor;
