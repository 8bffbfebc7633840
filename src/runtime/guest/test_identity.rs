//! Finds out which test a thread works for, in a process that runs several tests.
//!
//! libtest starts a thread for each test, and names the thread after the test. Such a thread takes the next test
//! number and announces it to the tool (see [`ROLL_CALL_FILE`]). Every thread and process that the test starts inherits
//! that number (see [`sys::inherited_number`]).

use crate::c_string::CStringBuffer;
use crate::format::ROLL_CALL_FILE;
use crate::{arguments, process, sys};
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// The tool's request that this process announce each test as it begins.
struct RollCall {
    pipe_path: CStringBuffer,
    /// The process that claimed the request. The child of a fork has a copy of this struct, but runs no tests.
    process_id: u32,
}

static ROLL_CALL: OnceLock<RollCall> = OnceLock::new();
static TESTS_BEGUN: AtomicU32 = AtomicU32::new(0);

#[derive(Clone, Copy, PartialEq)]
pub struct TestIdentity {
    /// Tests are numbered from one. Zero means no test.
    pub test_number: u32,
    /// Whether the thread is the one that libtest started for the test, and not one that the test started.
    pub is_test_thread: bool,
}

impl TestIdentity {
    pub const NO_TEST: TestIdentity = TestIdentity { test_number: 0, is_test_thread: false };

    /// Returns the test that the calling thread works for. If a test begins on this thread, also announces that test.
    /// Call this once, when the thread first runs instrumented code.
    pub fn for_current_thread() -> TestIdentity {
        arguments::restore_for_test();
        if ROLL_CALL.get().is_none() {
            // All threads write to the trace of the process, whose name already has the test's number.
            return TestIdentity::NO_TEST;
        }
        match sys::inherited_number() {
            0 => begin_test().unwrap_or(TestIdentity::NO_TEST),
            test_number => TestIdentity { test_number, is_test_thread: false },
        }
    }
}

/// Takes the tool's request for a roll call, if there is one. Call this as the process starts.
pub fn claim_roll_call() {
    let Some(pipe_path) = process::claim_request_file(ROLL_CALL_FILE) else { return };
    sys::set_inherited_number(0);
    _ = ROLL_CALL
        .set(RollCall { pipe_path: CStringBuffer::from_bytes(pipe_path), process_id: sys::process_id() });
}

/// Whether this process runs several tests, each on its own thread.
pub fn is_shared_test_process() -> bool {
    own_roll_call().is_some()
}

fn own_roll_call() -> Option<&'static RollCall> {
    ROLL_CALL.get().filter(|roll_call| roll_call.process_id == sys::process_id())
}

/// Numbers and announces the test on the calling thread. Returns `None` if the thread cannot be a test's.
fn begin_test() -> Option<TestIdentity> {
    let roll_call = own_roll_call()?;
    if process::is_main_thread() {
        return None;
    }
    let thread = std::thread::current();
    let test_name = thread.name()?;
    // Without a number from its origin, the thread may also be a helper that some test has given a name.
    if !sys::is_thread_origin_known() && !arguments::is_test_name(test_name) {
        return None;
    }
    let test_number = TESTS_BEGUN.fetch_add(1, Relaxed) + 1;
    sys::set_inherited_number(test_number);

    let mut message = CStringBuffer::EMPTY;
    message.push(b"\0").push_number(test_number).push(b" ").push(test_name.as_bytes());
    // The final zero is sent too. A pipe takes so short a message in one piece.
    if let Ok(pipe) = sys::File::open_to_append(&roll_call.pipe_path) {
        _ = pipe.append(message.as_bytes_with_zero());
    }
    Some(TestIdentity { test_number, is_test_thread: true })
}
