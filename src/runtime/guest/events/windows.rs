//! The callbacks of the loader and of the exception dispatcher.

use crate::format::{CAUSE_EXIT, CAUSE_PANIC, Word};
use crate::recorder::ThreadRecorder;
use crate::sys::windows::thread::Registers;
use crate::{call, process, stack, startup, stops, sys};

/// An `EXCEPTION_POINTERS`. An exception's record starts with its code.
#[repr(C)]
pub struct Exception<'a> {
    pub code: &'a u32,
    pub registers: &'a Registers,
}

pub const CONTINUE_SEARCH: i32 = 0;

unsafe extern "system" {
    safe fn AddVectoredExceptionHandler(is_first: u32, handler: extern "system" fn(&Exception) -> i32)
    -> u64;
    fn RemoveVectoredExceptionHandler(handle: u64) -> u32;
}

// The C runtime calls the functions in these sections in alphabetical order. A program's own constructors, which may
// be instrumented, are in `XCU`.
#[used]
#[unsafe(link_section = ".CRT$XCD")]
static AT_LOAD: extern "C" fn() = at_load;

// The loader calls this as each thread begins and ends. `std` drops the thread-locals before, from `XLB`.
#[used]
#[unsafe(link_section = ".CRT$XLX")]
static AT_THREAD_EVENT: extern "system" fn(usize, u32, usize) = at_thread_event;

static PANIC_HANDLER: Word = Word::new(0);

extern "C" fn at_load() {
    startup::start_once();
}

/// Starts to watch for panics. Call this only once.
pub fn start_watching() {
    PANIC_HANDLER.set(AddVectoredExceptionHandler(1, on_exception));
}

/// The loader reports the end of every thread anyway.
pub fn watch_thread(_recorder: &'static ThreadRecorder) {}

extern "system" fn at_thread_event(_module: usize, reason: u32, _reserved: usize) {
    const DLL_PROCESS_DETACH: u32 = 0;
    const DLL_THREAD_DETACH: u32 = 3;
    let stack = stack::current();
    if reason == DLL_THREAD_DETACH
        && let Some(recorder) = stack.recorder()
    {
        stack.end_thread(recorder);
    }
    if reason == DLL_PROCESS_DETACH && PANIC_HANDLER.get() != 0 && !process::module().is_executable {
        stops::record(CAUSE_EXIT);
        // SAFETY: the handler was added, and must not outlast the library.
        unsafe { RemoveVectoredExceptionHandler(PANIC_HANDLER.get()) };
    }
}

/// A panic is a C++ exception, which this sees before any frame is unwound.
///
/// Nothing tells which calls the panic ends, since LLVM cannot add exit hooks to this kind of cleanup code. Those calls
/// are given up at the next hook outside them.
extern "system" fn on_exception(exception: &Exception) -> i32 {
    const CPP_EXCEPTION: u32 = 0xe06d_7363;
    let stack = stack::current();
    if *exception.code == CPP_EXCEPTION
        && std::thread::panicking()
        && let Some(recorder) = stack.recorder()
    {
        call::note_new_panic();
        // SAFETY: the frames that raised the exception lie below this handler.
        let walk_stack = |visit: stops::FrameVisitor| unsafe { exception.registers.walk_stack(visit) };
        sys::keeping_errno(|| stops::record_for(stack, CAUSE_PANIC, walk_stack));
        call::note_unwinding_without_hooks(recorder);
    }
    CONTINUE_SEARCH
}
