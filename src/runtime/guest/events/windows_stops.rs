//! Records how the process ends: by an exception that nothing handles, by exiting, or for taking too long.
//!
//! `std::process::abort` ends the process at once, and leaves no record.

use super::windows::{CONTINUE_SEARCH, Exception};
use crate::c_string::CStringBuffer;
use crate::format::{CAUSE_EXIT, STOP_EVENT_PREFIX, Word};
use crate::stack::{self, CallStack};
use crate::sys::windows::file::CloseHandle;
use crate::sys::windows::imports::ImportedFunction;
use crate::sys::windows::thread::Registers;
use crate::sys::windows::wide_string::WideString;
use crate::{process_trace, recorder, stops, sys};

/// A stop has the number of the signal that would have caused it on another system.
const SIGQUIT: u64 = 3;
const SIGILL: u64 = 4;
const SIGFPE: u64 = 8;
const SIGSEGV: u64 = 11;

type ExceptionFilter = extern "system" fn(&Exception) -> i32;
type Exit = extern "system" fn(status: i32) -> !;

/// `std::process::exit` calls this.
static EXIT_PROCESS: ImportedFunction = ImportedFunction::new(c"ExitProcess");
/// The C runtime calls this when `main` returns. If it is linked statically, it calls [`EXIT_PROCESS`] in turn.
static C_EXIT: ImportedFunction = ImportedFunction::new(c"exit");
static PREVIOUS_FILTER: Word = Word::new(0);

unsafe extern "system" {
    safe fn SetUnhandledExceptionFilter(filter: ExceptionFilter) -> u64;
    fn CreateEventW(security: usize, stays_set: i32, is_set: i32, name: *const u16) -> isize;
    fn RegisterWaitForSingleObject(
        wait: &mut isize,
        object: isize,
        callback: extern "system" fn(usize, u8),
        argument: usize,
        milliseconds: u32,
        flags: u32,
    ) -> i32;
    safe fn OpenThread(access: u32, is_inherited: i32, id: u32) -> isize;
    fn SuspendThread(thread: isize) -> u32;
    fn GetThreadContext(thread: isize, registers: &mut Registers) -> i32;
}

/// Starts to record how the executable's process ends. Call this only once.
pub fn watch_process_end() {
    PREVIOUS_FILTER.set(SetUnhandledExceptionFilter(on_unhandled_exception));
    // SAFETY: the signatures are the same, and the caller guarantees that this runs once.
    unsafe {
        EXIT_PROCESS.replace_with(exit_process as Exit as *const ());
        C_EXIT.replace_with(c_exit as Exit as *const ());
    }
    wait_for_stop_request();
}

extern "system" fn exit_process(status: i32) -> ! {
    record_exit(status);
    // SAFETY: this is the stand-in.
    unsafe { EXIT_PROCESS.real::<Exit>()(status) }
}

extern "system" fn c_exit(status: i32) -> ! {
    record_exit(status);
    // SAFETY: this is the stand-in.
    unsafe { C_EXIT.real::<Exit>()(status) }
}

fn record_exit(status: i32) {
    stops::record(CAUSE_EXIT);
    process_trace::record_exit_status(status);
}

extern "system" fn on_unhandled_exception(exception: &Exception) -> i32 {
    const ILLEGAL_INSTRUCTION: u32 = 0xc000_001d;
    const FIRST_ARITHMETIC_FAULT: u32 = 0xc000_008d;
    const LAST_ARITHMETIC_FAULT: u32 = 0xc000_0095;
    let cause = match *exception.code {
        ILLEGAL_INSTRUCTION => SIGILL,
        FIRST_ARITHMETIC_FAULT..=LAST_ARITHMETIC_FAULT => SIGFPE,
        _ => SIGSEGV,
    };
    // SAFETY: the frames that raised the exception lie below this handler.
    stops::record_for(stack::current(), cause, |visit| unsafe { exception.registers.walk_stack(visit) });
    // SAFETY: the address is zero, or that of the filter that was replaced.
    let previous: Option<ExceptionFilter> = unsafe { std::mem::transmute(PREVIOUS_FILTER.get()) };
    previous.map_or(CONTINUE_SEARCH, |filter| filter(exception))
}

/// Has the system's thread pool wait for the event that [`STOP_EVENT_PREFIX`] describes.
fn wait_for_stop_request() {
    const INFINITE: u32 = u32::MAX;
    const ONLY_ONCE: u32 = 8;
    let mut name = CStringBuffer::from_bytes(STOP_EVENT_PREFIX.as_bytes());
    name.push_number(sys::process_id());
    // SAFETY: the name ends in a zero. The event and the executable's code last as long as the process.
    unsafe {
        let event = CreateEventW(0, 1, 0, WideString::new(name.as_bytes()).as_ptr());
        if event != 0 {
            RegisterWaitForSingleObject(&mut 0, event, record_every_thread, 0, INFINITE, ONLY_ONCE);
        }
    }
}

/// The threads stay suspended, as the tool is about to end the process.
extern "system" fn record_every_thread(_argument: usize, _has_timed_out: u8) {
    const SUSPEND_AND_GET_CONTEXT: u32 = 0xa;
    const CONTROL_AND_INTEGER_REGISTERS: u32 = 0x10_0003;
    for (thread_id, recorder) in recorder::recording_threads() {
        let thread = OpenThread(SUSPEND_AND_GET_CONTEXT, 0, thread_id as u32);
        if thread == 0 {
            continue;
        }
        let mut registers = Registers::ZERO;
        registers.flags = CONTROL_AND_INTEGER_REGISTERS;
        // SAFETY: the handle is ours. A suspended thread that still has its recorder also has its thread-locals and its
        // frames. Using them is like a signal handler's use on that thread.
        unsafe {
            if SuspendThread(thread) != u32::MAX
                && GetThreadContext(thread, &mut registers) != 0
                && recorder.is_used_by(thread_id)
                && let Some(stack) = (recorder.call_stack.get() as *const CallStack).as_ref()
            {
                stops::record_for(stack, SIGQUIT, |visit| registers.walk_stack(visit));
            }
            CloseHandle(thread);
        }
    }
}
