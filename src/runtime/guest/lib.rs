//! The tracing runtime, which is linked into test programs and records every call of instrumented code.
//!
//! Three rules apply to the whole crate:
//!
//! - It never uses Rust's allocator, which may itself be under test.
//! - It never panics.
//! - A signal handler may run instrumented code in the middle of any hook. So nothing that hooks share is ever behind
//!   a `&mut`. Shared data is made of atomic words, and each step leaves that data in a state that a handler can use.
//!
//! Start reading at `hooks`. The modules are declared in groups, and a group imports only the groups above it.

#![cfg_attr(windows, allow(dead_code, reason = "there is no fork, and no hook during unwinding"))]

// The operating system (`sys`), the processor (`cpu*`) and the layout of a trace.
mod c_string;
mod cpu;
mod cpu_atomics;
mod format;
mod lock;
mod sys;

// What the runtime knows about the program that it runs in.
mod arguments;
mod counters;
mod process;
mod test_identity;

// Where traces are written.
#[cfg_attr(any(portable, windows), path = "no_mailbox.rs")]
mod mailbox;
mod process_trace;
mod trace_file;
mod trace_writer;

// What a thread records.
mod call;
mod prefix;
mod recorder;
mod shared_table;
mod stack;
mod stops;
mod trie;

// The entry points, which instrumented code and the operating system call.
mod atomics;
mod atomics_128;
mod events;
mod hooks;
mod startup;
mod thread_setup;
