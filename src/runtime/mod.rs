//! The code that runs inside test processes, and its trace format.
//!
//! `guest/` is a crate of its own. It travels as source, because it must be built by the same compiler as
//! the code under test.

mod file;
#[path = "guest/format.rs"]
mod format;
#[cfg_attr(not(target_os = "linux"), path = "mailbox_elsewhere.rs")]
mod mailbox;
#[cfg(test)]
mod tests;
mod trace;
mod trouble;

pub use file::TraceFile;
pub use format::{ARGUMENTS_FILE, MUTE_FILE, ROLL_CALL_FILE, TRACE_DIR_VARIABLE};
pub use mailbox::{open_mailbox, untraced_processes};
pub use trace::{Call, Cause, Ending, FunctionTrace, Loss, Trace};

macro_rules! guest_files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("guest/", $name)))),*] };
}

/// A static library made from [`SOURCES`].
pub struct Library {
    /// It names the object file too, in a field of 15 bytes.
    pub name: &'static str,
    pub crate_root: &'static str,
}

pub const TRACING: Library = Library { name: "pathcov_tracing", crate_root: "lib.rs" };
pub const IDLE: Library = Library { name: "pathcov_idle", crate_root: "idle.rs" };

impl Library {
    pub fn file_name(&self) -> String {
        format!("lib{}.a", self.name)
    }
}

/// A value of [`TRACE_DIR_VARIABLE`] that turns tracing off. With none, a process asks its ancestors.
pub const NO_TRACE_DIR: &str = "/dev/null";

/// The runtime's files by name.
pub const SOURCES: &[(&str, &str)] = guest_files![
    "lib.rs",
    "arguments.rs",
    "atomics.rs",
    "call.rs",
    "counters.rs",
    "cpu.rs",
    "cpu_atomics.rs",
    "format.rs",
    "idle.rs",
    "lane.rs",
    "life.rs",
    "lock.rs",
    "mailbox.rs",
    "owner.rs",
    "parked.rs",
    "path.rs",
    "process.rs",
    "process_trace.rs",
    "stack.rs",
    "stops.rs",
    "store.rs",
    "sys.rs",
    "trie.rs",
    "unwinding.rs"
];

/// How to build [`SOURCES`]. One codegen unit gives one object, which a linker takes once however many
/// libraries bundle it.
pub const COMPILE_FLAGS: &[&str] = &[
    "--crate-name=pathcov_runtime",
    "--crate-type=rlib",
    "--edition=2024",
    "--cap-lints=allow",
    "-Copt-level=3",
    "-Ccodegen-units=1",
    "-Cembed-bitcode=no",
    "-Cno-redzone=yes",
];
