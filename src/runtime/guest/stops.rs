//! Records a *stop*: where a thread was when it panicked, called `exit`, crashed or was stopped for taking too long.

use crate::call::OpenCall;
use crate::format::{HASH_MULTIPLIER, STOP_RECORD, StopRecord, Word};
use crate::recorder::ThreadRecorder;
use crate::stack::{self, CallStack};
use crate::{cpu, sys};
use std::ffi::{c_int, c_void};
use std::slice::Iter;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

/// A test may catch millions of panics, so equal stops share a record. Of the distinct stops past this many, a thread
/// keeps only the latest. The reader then finds calls that were cut short at no known place, and marks their ranks.
const MAX_DISTINCT_STOPS: u64 = 2048;

/// What a callback of `_Unwind_Backtrace` returns.
const CONTINUE_BACKTRACE: c_int = 0;
const END_BACKTRACE: c_int = 1;

static STOPS_IN_ALL_THREADS: AtomicU64 = AtomicU64::new(0);

/// Records the calling thread's open calls and its backtrace. `cause` is a value of [`StopRecord::cause`].
pub fn record(cause: u64) {
    let stack = stack::current();
    let Some(recorder) = stack.recorder() else { return };
    // On another stack than the thread's own, open calls can only be found through the backtrace.
    let address_on_current_stack = &raw const cause as u64;
    if stack.nodes().next().is_none() && stack.contains(address_on_current_stack) {
        return;
    }
    let Some(stop) = blank_record(recorder) else { return };
    stop.cause.set(cause);
    stop.count.set(1);
    set_time(stop, recorder);
    for (slot, node) in stop.nodes.iter().zip(stack.nodes()) {
        slot.set(node.address());
    }
    let mut writer = BacktraceWriter {
        stack,
        recorder,
        free_addresses: stop.code_addresses.iter(),
        free_coroutine_nodes: stop.coroutine_nodes.iter(),
    };
    // SAFETY: `write_native_frame` expects a `BacktraceWriter`.
    unsafe { sys::_Unwind_Backtrace(write_native_frame, (&raw mut writer).cast()) };
    keep_or_merge(stop, recorder);
}

/// The unwinder makes a system call on its first use. This causes that call before a seccomp filter can forbid it.
pub fn warm_up_unwinder() {
    extern "C" fn end_at_once(_context: *mut c_void, _state: *mut c_void) -> c_int {
        END_BACKTRACE
    }
    // SAFETY: the callback uses no state.
    unsafe { sys::_Unwind_Backtrace(end_at_once, std::ptr::null_mut()) };
}

/// Returns a record with no cause and empty lists, which is the recorder's spare one if it has any.
fn blank_record(recorder: &ThreadRecorder) -> Option<&'static StopRecord> {
    let Some(stop) = recorder.spare_stop.take() else {
        // SAFETY: the recorder forgets its stops before it closes the file.
        return unsafe { recorder.writer()?.append(STOP_RECORD) };
    };
    stop.cause.set(0);
    for word in listed_words(stop) {
        word.set(0);
    }
    Some(stop)
}

/// Adds `stop` to the thread's list of distinct stops. If an equal stop is there, counts that one again instead.
fn keep_or_merge(stop: &'static StopRecord, recorder: &ThreadRecorder) {
    let digest = digest(stop);
    let mut next = recorder.latest_stop.get();
    while let Some(earlier) = next {
        if earlier.digest.get() == digest && is_same_stop(earlier, stop) {
            stop.cause.set(0);
            earlier.count.add(1);
            set_time(earlier, recorder);
            recorder.spare_stop.set(Some(stop));
            return;
        }
        next = earlier.earlier.get();
    }
    if recorder.distinct_stops.get() == MAX_DISTINCT_STOPS {
        // The record keeps its cause, so the reader sees it unless a later stop overwrites it.
        recorder.spare_stop.set(Some(stop));
        return;
    }
    stop.digest.set(digest);
    stop.earlier.set(recorder.latest_stop.get());
    recorder.latest_stop.set(Some(stop));
    recorder.distinct_stops.add(1);
}

fn set_time(stop: &StopRecord, recorder: &ThreadRecorder) {
    stop.time.set(recorder.clock.add(1));
    stop.order.set(STOPS_IN_ALL_THREADS.fetch_add(1, SeqCst));
}

fn digest(stop: &StopRecord) -> u64 {
    let mut digest = stop.cause.get();
    for word in listed_words(stop) {
        digest = (digest.rotate_left(5) ^ word.get()).wrapping_mul(HASH_MULTIPLIER);
    }
    digest
}

fn is_same_stop(one: &StopRecord, other: &StopRecord) -> bool {
    one.cause.get() == other.cause.get()
        && listed_words(one).map(Word::get).eq(listed_words(other).map(Word::get))
}

/// Returns the words of the stop's three lists, each up to its first zero.
fn listed_words(stop: &StopRecord) -> impl Iterator<Item = &Word> {
    let lists = [&stop.coroutine_nodes[..], &stop.nodes, &stop.code_addresses];
    lists.into_iter().flat_map(|list| list.iter().take_while(|word| word.get() != 0))
}

struct BacktraceWriter<'a> {
    stack: &'a CallStack,
    recorder: &'a ThreadRecorder,
    /// The slots of [`StopRecord::code_addresses`] that are still empty.
    free_addresses: Iter<'a, Word>,
    /// The slots of [`StopRecord::coroutine_nodes`] that are still empty.
    free_coroutine_nodes: Iter<'a, Word>,
}

/// The unwinder calls this for each frame of the machine's stack, innermost first.
extern "C" fn write_native_frame(context: *mut c_void, writer: *mut c_void) -> c_int {
    let mut is_exact = 0;
    // SAFETY: the unwinder passes its own context.
    let address = unsafe { sys::_Unwind_GetIPInfo(context, &mut is_exact) };
    // SAFETY: the unwinder passes its own context.
    let sp = unsafe { sys::_Unwind_GetCFA(context) }.wrapping_sub(cpu::CALL_BYTES);
    // SAFETY: the unwinder passes on the pointer that `record` gave it.
    let writer = unsafe { &mut *writer.cast::<BacktraceWriter>() };

    let Some(slot) = writer.free_addresses.next() else { return END_BACKTRACE };
    // An address that is not exact is a return address, which lies just past the call instruction.
    let address = if is_exact == 0 { address.saturating_sub(1) } else { address };
    slot.set(address as u64);

    if !writer.stack.contains(sp)
        && let Some(call) = OpenCall::peek_saved(sp, writer.recorder)
        && let Some(node) = call.recorded_node()
        && let Some(slot) = writer.free_coroutine_nodes.next()
    {
        slot.set(node.address());
    }
    CONTINUE_BACKTRACE
}
