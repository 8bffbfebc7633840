//! Records a *stop*: where a thread was when it panicked, called `exit`, crashed or was stopped for taking too long.

use crate::call::OpenCall;
use crate::format::{HASH_MULTIPLIER, STOP_RECORD, StopRecord, Word};
use crate::recorder::ThreadRecorder;
use crate::stack::{self, CallStack};
use crate::sys::{self, MachineFrame};
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

/// A test may catch millions of panics, so equal stops share a record. Of the distinct stops past this many, a thread
/// keeps only the latest. The reader then finds calls that were cut short at no known place, and marks their ranks.
const MAX_DISTINCT_STOPS: u64 = 2048;

static STOPS_IN_ALL_THREADS: AtomicU64 = AtomicU64::new(0);

/// Gets the frames of a machine's stack, innermost first.
pub type FrameVisitor<'a> = &'a mut dyn FnMut(MachineFrame) -> ControlFlow<()>;

/// Records the calling thread's open calls and its backtrace. `cause` is a value of [`StopRecord::cause`].
pub fn record(cause: u64) {
    record_for(stack::current(), cause, sys::walk_stack);
}

/// Like [`record`], for the thread that has `stack`, and whose frames `walk_stack` gives.
pub fn record_for(stack: &CallStack, cause: u64, walk_stack: impl FnOnce(FrameVisitor)) {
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
    write_backtrace(stop, stack, recorder, walk_stack);
    keep_or_merge(stop, recorder);
}

fn write_backtrace(
    stop: &StopRecord,
    stack: &CallStack,
    recorder: &ThreadRecorder,
    walk_stack: impl FnOnce(FrameVisitor),
) {
    let mut free_addresses = stop.code_addresses.iter();
    let mut free_coroutine_nodes = stop.coroutine_nodes.iter();
    let mut calls = stack.calls_with_sp().peekable();
    walk_stack(&mut |MachineFrame { code_address, sp }| {
        let Some(slot) = free_addresses.next() else { return ControlFlow::Break(()) };
        slot.set(code_address);
        if stack.contains(sp) {
            while let Some((call_sp, call)) = calls.next_if(|(call_sp, _)| *call_sp <= sp) {
                if call_sp == sp {
                    call.note_code_address(code_address);
                }
            }
        } else if let Some(call) = OpenCall::peek_saved(sp, recorder)
            && let Some(node) = call.recorded_node()
            && let Some(slot) = free_coroutine_nodes.next()
        {
            slot.set(node.address());
            call.note_code_address(code_address);
        }
        ControlFlow::Continue(())
    });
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
