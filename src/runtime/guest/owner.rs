//! Which test a thread works for, in a process that runs several.
//!
//! The test harness starts a thread for each test, and names it after the test. Such a thread takes the next
//! number, which every thread and process that it starts inherits.

use crate::format::ROLL_CALL_FILE;
use crate::path::Path;
use crate::{process, sys};
use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

struct RollCall {
    pipe: Path,
    process: c_int,
    main_thread: usize,
}

static ROLL_CALL: OnceLock<RollCall> = OnceLock::new();
static TESTS_BEGUN: AtomicU32 = AtomicU32::new(0);

#[derive(Clone, Copy, PartialEq)]
pub struct Owner {
    /// The test's number, or zero.
    pub test: u32,
    /// The thread is the test's own, and not one that the test started.
    pub is_test_thread: bool,
}

impl Owner {
    pub const NOBODY: Owner = Owner { test: 0, is_test_thread: false };

    /// Asked once, when a thread first runs instrumented code.
    pub fn of_this_thread() -> Owner {
        crate::arguments::restore_for_test();
        if ROLL_CALL.get().is_none() {
            // All threads write to the trace of the process, whose name has the test's number.
            return Owner::NOBODY;
        }
        match sys::inherited_number() {
            0 => begin_test().unwrap_or(Owner::NOBODY),
            test => Owner { test, is_test_thread: false },
        }
    }
}

/// Called as the process starts.
pub fn offer_roll_call() {
    if let Some(pipe) = process::claim(ROLL_CALL_FILE) {
        sys::set_inherited_number(0);
        _ = ROLL_CALL.set(RollCall { pipe, process: sys::getpid(), main_thread: sys::pthread_self() });
    }
}

/// Whether the tests' own threads are in this process.
pub fn tests_run_here() -> bool {
    roll_call().is_some()
}

fn roll_call() -> Option<&'static RollCall> {
    ROLL_CALL.get().filter(|roll_call| roll_call.process == sys::getpid())
}

fn begin_test() -> Option<Owner> {
    let roll_call = roll_call().filter(|roll_call| roll_call.main_thread != sys::pthread_self())?;
    let thread = std::thread::current();
    let (name, test) = (thread.name()?, TESTS_BEGUN.fetch_add(1, Relaxed) + 1);
    sys::set_inherited_number(test);

    let mut message = Path::EMPTY;
    message.push(b"\0").push_number(test).push(b" ").push(name.as_bytes());
    // SAFETY: both texts end in a zero, and the descriptor is ours. A pipe takes so short a message in one piece.
    unsafe {
        let pipe = sys::open(roll_call.pipe.as_ptr(), sys::O_RDWR | sys::O_CLOEXEC);
        sys::write(pipe, message.as_ptr(), message.as_bytes().len() + 1);
        sys::close(pipe);
    }
    Some(Owner { test, is_test_thread: true })
}
