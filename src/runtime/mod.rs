//! The code that runs inside test processes, and the reader of the traces that it writes.
//!
//! `guest/` is a separate crate. The tool embeds it as source text, because it must be built by the same compiler as
//! the code under test.

mod failure;
mod file;
#[path = "guest/format.rs"]
mod format;
mod header;
mod mailbox;
mod parse;
mod records;
mod switch;
mod system;
#[cfg(test)]
mod tests;
mod trace;

pub use file::TraceFile;
pub use format::{
    ARGUMENTS_FILE, MUTE_FILE, NO_TRACE_DIR, PROBE_TABLE_BODY_HASH, ROLL_CALL_FILE, TRACE_DIR_VARIABLE,
};
pub use mailbox::{open_mailbox, untraced_processes};
pub use switch::{
    CONTROL_FILE_VARIABLE, ControlFile, NearestOperands, OperandType, SWITCH_CRATE, SWITCH_SOURCES, Sighting,
    StepLimit,
};
pub use system::{TracingMode, request_stop_records};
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

macro_rules! guest_files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("guest/", $name)))),*] };
}

/// The path and the text of each file in `guest/`.
pub const SOURCES: &[(&str, &str)] = guest_files![
    "arguments.rs",
    "atomics.rs",
    "atomics_128.rs",
    "c_string.rs",
    "call.rs",
    "counters.rs",
    "cpu.rs",
    "cpu_atomics.rs",
    "events/exit_status_linux.rs",
    "events/exit_status_portable.rs",
    "events/mod.rs",
    "events/posix.rs",
    "events/signals.rs",
    "events/unwinding.rs",
    "events/windows.rs",
    "events/windows_stops.rs",
    "format.rs",
    "hooks.rs",
    "idle.rs",
    "lib.rs",
    "lock.rs",
    "mailbox.rs",
    "no_mailbox.rs",
    "prefix.rs",
    "process.rs",
    "process_trace.rs",
    "recorder.rs",
    "shared_table.rs",
    "stack.rs",
    "startup.rs",
    "stops.rs",
    "sys/handed_number.rs",
    "sys/linux/inheritance.rs",
    "sys/linux/mod.rs",
    "sys/linux/processes.rs",
    "sys/linux/seccomp.rs",
    "sys/linux/shared_memory.rs",
    "sys/linux/sparse_file.rs",
    "sys/mod.rs",
    "sys/portable/mod.rs",
    "sys/portable/spawning.rs",
    "sys/posix/arguments.rs",
    "sys/posix/file.rs",
    "sys/posix/linux_abi.rs",
    "sys/posix/linux_module.rs",
    "sys/posix/macos_abi.rs",
    "sys/posix/memory.rs",
    "sys/posix/mod.rs",
    "sys/posix/process.rs",
    "sys/posix/stand_in.rs",
    "sys/posix/thread.rs",
    "sys/types.rs",
    "sys/windows/ancestors.rs",
    "sys/windows/arguments.rs",
    "sys/windows/file.rs",
    "sys/windows/imports.rs",
    "sys/windows/memory.rs",
    "sys/windows/mod.rs",
    "sys/windows/process.rs",
    "sys/windows/spawning.rs",
    "sys/windows/thread.rs",
    "sys/windows/wide_string.rs",
    "test_identity.rs",
    "thread_setup.rs",
    "trace_file.rs",
    "trace_writer.rs",
    "trie.rs"
];

/// Returns the flags with which rustc builds [`SOURCES`] into an object file.
pub fn compile_flags(mode: TracingMode) -> Vec<&'static str> {
    let mut flags = vec![
        "--crate-name=pathcov_runtime",
        "--crate-type=rlib",
        "--emit=obj",
        "--edition=2024",
        "--cap-lints=allow",
        "-Copt-level=3",
        // One codegen unit gives one object file, which a linker takes only once, however many libraries bundle it.
        "-Ccodegen-units=1",
        "-Cembed-bitcode=no",
    ];
    match mode {
        // The assembly in `guest/cpu.rs` makes a call that the compiler does not know of.
        TracingMode::Linux => flags.push("-Cno-redzone=yes"),
        // On macOS, merged statics lose their names, and could then not be told from those that tests share.
        TracingMode::Portable => flags.extend(["--cfg=portable", "-Cllvm-args=-enable-global-merge=false"]),
        TracingMode::Windows => {}
    }
    flags
}
