//! The functions that instrumented code calls. This is the hot path.
//!
//! Coverage counters only give totals, but a path is the sequence of counters that one call hits. Stable rustc has no
//! option that calls a function at each counter. LLVM's thread-sanitizer pass does that as a side effect: it replaces
//! every atomic operation with a call, even in functions that are not marked for sanitizing, and it adds a call at
//! each function's entry and exit. See `sanitizeFunction` in
//! <https://github.com/llvm/llvm-project/blob/03a98412270d51e6703118329a0d0d0ce1b0cf29/llvm/lib/Transforms/Instrumentation/ThreadSanitizer.cpp>.
//! A counter's increment is an atomic addition. So the tool runs that pass without the sanitizer's library, and this
//! file defines the functions that the pass calls. One more hook, from the sanitizer-coverage pass, reports each read
//! of a single byte, by which `call` recognises futures.
//!
//! Each hook handles the common case without calling anything, and jumps to a `*_slowly` function for the rest. Those
//! functions are `extern "C"` like the hooks, so they cannot unwind and the jump needs no stack frame.
//!
//! The last argument of each hook, `sp`, is the stack pointer, which identifies the instrumented call. It is never zero.

use crate::call::OpenCall;
use crate::format::LOST_TRACK;
use crate::{counters, cpu, stack, thread_setup};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::panicking;

cpu::export_hook!(__tsan_func_entry => on_entry, skip_inside_top_frame);
cpu::export_hook!(__tsan_func_exit => on_exit, skip_inside_top_frame);
cpu::export_hook!(__tsan_atomic64_fetch_add => on_addition);
cpu::export_hook!(__sanitizer_cov_load1 => on_byte_read);

extern "C" fn on_entry(_return_address: usize, _: usize, sp: u64) {
    if !stack::current().is_inside_top_frame(sp) {
        enter_slowly(sp);
    }
}

/// Notes the byte's address if this read is the first thing that the call does.
extern "C" fn on_byte_read(address: u64, _: usize, sp: u64) {
    let stack = stack::current();
    if sp == stack.top_sp() {
        return;
    }
    if stack.is_inside_top_frame(sp) {
        // SAFETY: `sp` is inside the top frame. The call has no frame yet, so this is its first read.
        unsafe { stack.push(sp, |call| call.set_state_address(address)) };
    } else {
        read_slowly(address, sp);
    }
}

/// Handles both coverage counters and the program's own 64-bit atomic additions. Returns the previous value of
/// `target`, or zero for a counter.
extern "C" fn on_addition(target: &AtomicU64, amount: u64, sp: u64) -> u64 {
    let stack = stack::current();
    let counter = &raw const *target as u64;
    if sp == stack.top_sp() {
        // SAFETY: `top_sp` is not zero, so the thread has a recorder.
        let call = unsafe { stack.top_call() };
        if let Some(node) = call.node()
            && let Some(child) = node.child(counter)
        {
            // SAFETY: the thread has a recorder, as above.
            call.step_to(child, || unsafe { stack.recorder_unchecked() });
            return 0;
        }
    } else if stack.is_inside_top_frame(sp)
        && let Some(index) = counters::index_of(counter)
        // SAFETY: only a thread with a recorder has a top frame for `sp` to be inside.
        && let Some(root) = unsafe { stack.recorder_unchecked() }.root(index)
    {
        // SAFETY: `sp` is inside the top frame, so the thread also has a recorder.
        unsafe { stack.push(sp, |call| call.begin_at(root, stack.recorder_unchecked())) };
        return if panicking() { note_call_began_in_panic() } else { 0 };
    }
    add_slowly(target, amount, sp)
}

extern "C" fn on_exit(_: usize, _: usize, sp: u64) {
    if sp != stack::current().top_sp() {
        if !stack::current().is_inside_top_frame(sp) {
            exit_slowly(sp);
        }
        return;
    }
    // `panicking` may call into `std`. The stack and `sp` are read again after it, so that no register needs saving.
    let is_in_panic = panicking();
    let stack = stack::current();
    // SAFETY: the top frame is that of the returning call, so the thread has a recorder and a frame to pop.
    unsafe {
        if !is_in_panic && stack.top_call().try_close_quickly(stack.recorder_unchecked()) {
            stack.pop();
        } else {
            exit_slowly(stack.top_sp());
        }
    }
}

/// Returns zero, which `on_addition` returns in turn.
#[cold]
#[inline(never)]
extern "C" fn note_call_began_in_panic() -> u64 {
    // SAFETY: `on_addition` has just pushed a frame, so the thread has a recorder.
    unsafe { stack::current().top_call() }.note_current_panic();
    0
}

/// A new call starts at `sp`, so any call that was open at or below `sp` has ended without its exit hook.
#[cold]
#[inline(never)]
extern "C" fn enter_slowly(sp: u64) {
    let stack = stack::current();
    let Some(recorder) = thread_setup::ensure_recorder(stack) else { return };
    if stack.contains(sp) {
        // SAFETY: `sp` is on the thread's own stack, so `sp + 1` is at most the stack's upper end.
        unsafe { stack.abandon_calls_below(sp + 1, recorder) };
    } else if let Some(call) = OpenCall::take_saved(sp, recorder) {
        // A suspended coroutine was dropped, and another coroutine now uses its stack.
        call.cut_short(recorder);
    }
}

#[cold]
#[inline(never)]
extern "C" fn read_slowly(address: u64, sp: u64) {
    let stack = stack::current();
    let Some(recorder) = thread_setup::ensure_recorder(stack) else { return };
    if stack.contains(sp) {
        // SAFETY: `sp` is on the thread's own stack. Once the deeper calls are gone, `sp` is at or inside the top
        // frame. If it is inside, the call has no frame yet, so this is its first read.
        unsafe {
            stack.abandon_calls_below(sp, recorder);
            if sp != stack.top_sp() {
                stack.push(sp, |call| call.set_state_address(address));
            }
        }
    } else if !OpenCall::is_saved(sp) {
        let call = OpenCall::new();
        // SAFETY: nothing is saved for the call, so this is its first read.
        unsafe { call.set_state_address(address) };
        call.save(sp);
    }
}

#[cold]
#[inline(never)]
extern "C" fn add_slowly(target: &AtomicU64, amount: u64, sp: u64) -> u64 {
    let stack = stack::current();
    let counter = &raw const *target as u64;
    if counters::index_of(counter).is_none() {
        return target.fetch_add(amount, SeqCst);
    }
    let Some(recorder) = thread_setup::ensure_recorder(stack) else { return 0 };
    if stack.contains(sp) {
        // SAFETY: `sp` is on the thread's own stack. Once the deeper calls are gone, `sp` is at or inside the top frame.
        let call = unsafe {
            stack.abandon_calls_below(sp, recorder);
            if sp != stack.top_sp() {
                stack.push(sp, |_| {});
            }
            stack.top_call()
        };
        call.hit(counter, recorder);
    } else {
        let call = OpenCall::take_saved(sp, recorder).unwrap_or(OpenCall::new());
        call.hit(counter, recorder);
        if !call.save(sp) {
            recorder.report_lost_calls(counter, LOST_TRACK);
        }
    }
    0
}

#[inline(never)]
extern "C" fn exit_slowly(sp: u64) {
    let stack = stack::current();
    let Some(recorder) = thread_setup::ensure_recorder(stack) else { return };
    if stack.contains(sp) {
        // SAFETY: `sp` is on the thread's own stack, and the frame that is popped is that of the call at `sp`.
        unsafe {
            stack.abandon_calls_below(sp, recorder);
            if sp == stack.top_sp() {
                stack.top_call().close(recorder);
                stack.pop();
            }
        }
    } else if let Some(call) = OpenCall::take_saved(sp, recorder) {
        call.close(recorder);
    }
}
