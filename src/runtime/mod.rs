//! The code that runs inside test processes, and the reader of the traces that it writes.
//!
//! `guest/` is a separate crate. The tool embeds it as source text, because it must be built by the same compiler as
//! the code under test.

mod failure;
mod file;
#[path = "guest/format.rs"]
mod format;
mod header;
#[cfg_attr(not(target_os = "linux"), path = "mailbox_elsewhere.rs")]
mod mailbox;
mod mode;
mod parse;
mod records;
mod switch;
#[cfg(test)]
mod tests;
mod trace;

pub use file::TraceFile;
pub use format::{
    ARGUMENTS_FILE, MUTE_FILE, NO_TRACE_DIR, PROBE_TABLE_BODY_HASH, ROLL_CALL_FILE, TRACE_DIR_VARIABLE,
};
pub use mailbox::{open_mailbox, untraced_processes};
pub use mode::TracingMode;
pub use switch::{
    CONTROL_FILE_VARIABLE, ControlFile, NearestOperands, OperandType, SWITCH_CRATE, SWITCH_SOURCES, Sighting,
    StepLimit,
};
pub use trace::{CallEnding, CallLoss, FunctionTrace, OpenFrame, RecordedCall, RecordedStop, Trace};

/// A static library that is built from [`SOURCES`].
pub struct RuntimeLibrary {
    /// This is also the name of the object file in the archive, which has room for 15 bytes.
    pub name: &'static str,
    pub crate_root: &'static str,
}

/// The runtime that records traces.
pub const TRACING: RuntimeLibrary = RuntimeLibrary { name: "pathcov_tracing", crate_root: "lib.rs" };
/// The runtime for programs without `std`, which records nothing.
pub const IDLE: RuntimeLibrary = RuntimeLibrary { name: "pathcov_idle", crate_root: "idle.rs" };

impl RuntimeLibrary {
    pub fn file_name(&self) -> String {
        format!("lib{}.a", self.name)
    }
}

macro_rules! guest_files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("guest/", $name)))),*] };
}

/// The name and the text of each file in `guest/`.
pub const SOURCES: &[(&str, &str)] = guest_files![
    "arguments.rs",
    "atomics.rs",
    "c_string.rs",
    "call.rs",
    "counters.rs",
    "cpu.rs",
    "cpu_atomics.rs",
    "format.rs",
    "hooks.rs",
    "idle.rs",
    "lib.rs",
    "lock.rs",
    "mailbox.rs",
    "prefix.rs",
    "process.rs",
    "process_trace.rs",
    "recorder.rs",
    "shared_table.rs",
    "stack.rs",
    "startup.rs",
    "stop_handlers.rs",
    "stops.rs",
    "sys.rs",
    "sys_module.rs",
    "sys_processes.rs",
    "sys_shared_memory.rs",
    "sys_timer_slack.rs",
    "test_identity.rs",
    "thread_setup.rs",
    "trace_file.rs",
    "trace_writer.rs",
    "trie.rs",
    "unwinding.rs"
];

/// The flags with which rustc builds [`SOURCES`].
pub const COMPILE_FLAGS: &[&str] = &[
    "--crate-name=pathcov_runtime",
    "--crate-type=rlib",
    "--edition=2024",
    "--cap-lints=allow",
    "-Copt-level=3",
    // One codegen unit gives one object file, which a linker takes only once, however many libraries bundle it.
    "-Ccodegen-units=1",
    "-Cembed-bitcode=no",
    // The assembly in `guest/cpu.rs` makes a call that the compiler does not know of.
    "-Cno-redzone=yes",
];
