//! The sandbox on Linux.
//!
//! Effects are watched as follows. A `seccomp` filter allows a short list of system calls, and suspends any other call
//! until the `watcher` has asked the `policy` about it. The filter applies to every thread and descendant from before the
//! program's first instruction. So it does not matter how a call is made, or how the code would have handled an error.
//! The policy allows a few calls because of the paths that they point to; Landlock is a second barrier for those.

mod confined_thread;
mod limits;
mod policy;
mod seccomp;
mod spawning;
mod watcher;
mod write_rules;

pub use spawning::spawn;
pub use watcher::EffectWatcher;
pub use write_rules::landlock_support;
