//! The state of the calling thread: its `errno`, its signal mask and its stack.

use super::abi::{self, SignalSet};
use crate::cpu;
use crate::sys::types::MachineFrame;
use std::ffi::{c_int, c_void};
use std::ops::{ControlFlow, Range};

unsafe extern "C" {
    /// Returns a number that is not zero, and that no other living thread has.
    #[link_name = "pthread_self"]
    pub safe fn current_thread() -> usize;
    pub safe fn usleep(microseconds: u32) -> c_int;
    safe fn pthread_sigmask(how: c_int, new: &SignalSet, old: &mut SignalSet) -> c_int;

    fn _Unwind_Backtrace(
        visit: extern "C" fn(*mut c_void, *mut c_void) -> c_int,
        state: *mut c_void,
    ) -> c_int;
    fn _Unwind_GetIPInfo(context: *mut c_void, is_exact: &mut c_int) -> usize;
    fn _Unwind_GetCFA(context: *mut c_void) -> u64;
}

pub fn errno() -> c_int {
    // SAFETY: the C library keeps the location valid for the thread's life.
    unsafe { *abi::errno_location() }
}

/// Runs `work` and then restores `errno`, which the code under test may be about to read.
pub fn keeping_errno<T>(work: impl FnOnce() -> T) -> T {
    let saved = errno();
    let result = work();
    // SAFETY: the C library keeps the location valid for the thread's life.
    unsafe { *abi::errno_location() = saved };
    result
}

/// Runs `work` with all signals blocked, and restores `errno` afterwards.
pub fn without_signals<T>(work: impl FnOnce() -> T) -> T {
    let mut previous_mask = abi::NO_SIGNALS;
    pthread_sigmask(abi::SIG_SETMASK, &abi::ALL_SIGNALS, &mut previous_mask);
    let result = keeping_errno(work);
    let mut replaced_mask = abi::NO_SIGNALS;
    pthread_sigmask(abi::SIG_SETMASK, &previous_mask, &mut replaced_mask);
    result
}

/// Returns the addresses of the stack that the calling thread was started on.
pub fn own_stack() -> Option<Range<u64>> {
    // SAFETY: the calling thread is alive.
    unsafe { abi::stack_of(current_thread()) }
}

/// Calls `visit` for each frame of the calling thread, innermost first.
pub fn walk_stack(mut visit: &mut dyn FnMut(MachineFrame) -> ControlFlow<()>) {
    extern "C" fn visit_context(context: *mut c_void, visit: *mut c_void) -> c_int {
        let mut is_exact = 0;
        // SAFETY: the unwinder passes its own context.
        let (address, sp) = unsafe { (_Unwind_GetIPInfo(context, &mut is_exact), hook_sp_of(context)) };
        // An address that is not exact is a return address, which lies just past the call instruction.
        let address = if is_exact == 0 { address.saturating_sub(1) } else { address };
        // SAFETY: the unwinder passes on the pointer that `walk_stack` gave it.
        let visit = unsafe { &mut *visit.cast::<&mut dyn FnMut(MachineFrame) -> ControlFlow<()>>() };
        // Any result but zero ends the walk.
        visit(MachineFrame { code_address: address as u64, sp }).is_break().into()
    }
    // SAFETY: `visit_context` expects this type.
    unsafe { _Unwind_Backtrace(visit_context, (&raw mut visit).cast()) };
}

/// Returns the stack pointer that a hook would see if the frame of `context` called it.
///
/// # Safety
/// The unwinder must have made the context.
pub unsafe fn hook_sp_of(context: *mut c_void) -> u64 {
    // SAFETY: the caller guarantees the context.
    unsafe { _Unwind_GetCFA(context) }.wrapping_sub(cpu::CALL_BYTES)
}
