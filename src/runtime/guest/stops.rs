//! Where a thread stood when it panicked, called `exit`, crashed or was stopped for taking too long.

use crate::call::Call;
use crate::cpu;
use crate::format::{STOP, StopRecord, Word};
use crate::lane::{self, Lane};
use crate::parked::CALLS;
use crate::stack::{self, Stack};
use crate::sys::{self, SignalAction, SignalInfo};
use std::cell::UnsafeCell;
use std::ffi::{c_int, c_void};
use std::slice::Iter;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// A test may catch panics by the million, so equal stops share a record. Past this many different ones, a thread
/// keeps only its latest. The reader then finds calls that were cut short at no known place, and marks their ranks.
const STOPS_KEPT: u64 = 2048;

static STOPS_SO_FAR: AtomicU64 = AtomicU64::new(0);

pub fn record(cause: u64) {
    let stack = stack::current();
    let Some(lane) = stack.lane() else { return };
    if stack.nodes().next().is_none() && stack.holds(&raw const cause as u64) {
        return;
    }
    let Some(stop) = take_spare_record(lane) else { return };
    stop.cause.set(cause);
    stop.count.set(1);
    stamp(stop, lane);
    stop.nodes.iter().zip(stack.nodes()).for_each(|(slot, node)| slot.set(node.address()));
    let mut writer =
        Writer { stack, lane, addresses: stop.code_addresses.iter(), nodes: stop.nodes_elsewhere.iter() };
    // SAFETY: `add_native_frame` expects a `Writer`.
    unsafe { sys::_Unwind_Backtrace(add_native_frame, (&raw mut writer).cast()) };
    keep_or_merge(stop, lane);
}

/// The unwinder makes a system call when it is first used, which must not wait until the program has confined itself.
pub fn prepare_unwinder() {
    extern "C" fn stop_at_once(_context: *mut c_void, _state: *mut c_void) -> c_int {
        1
    }
    // SAFETY: the function uses no state.
    unsafe { sys::_Unwind_Backtrace(stop_at_once, std::ptr::null_mut()) };
}

/// A record with no cause and empty lists.
fn take_spare_record(lane: &Lane) -> Option<&'static StopRecord> {
    // SAFETY: the lane forgets its stops before it closes the file.
    let Some(stop) = (unsafe { stop_at(lane.spare_stop.0.swap(0, SeqCst)) }) else {
        // SAFETY: the same.
        return unsafe { lane.opened_store()?.append(STOP) };
    };
    stop.cause.set(0);
    for word in listed_words(stop) {
        word.set(0);
    }
    Some(stop)
}

fn keep_or_merge(stop: &'static StopRecord, lane: &Lane) {
    let mut digest = stop.cause.get();
    for word in listed_words(stop) {
        digest = (digest.rotate_left(5) ^ word.get()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
    let mut link = lane.latest_stop.get();
    // SAFETY: the lane forgets its stops before it closes the file, and they link only to each other.
    while let Some(earlier) = unsafe { stop_at(link) } {
        if earlier.digest.get() == digest && is_same_stop(earlier, stop) {
            stop.cause.set(0);
            earlier.count.add(1);
            stamp(earlier, lane);
            lane.spare_stop.set(&raw const *stop as u64);
            return;
        }
        link = earlier.earlier.get();
    }
    if lane.stops.get() == STOPS_KEPT {
        lane.spare_stop.set(&raw const *stop as u64);
        return;
    }
    stop.digest.set(digest);
    stop.earlier.set(lane.latest_stop.get());
    lane.latest_stop.set(&raw const *stop as u64);
    lane.stops.add(1);
}

/// # Safety
/// `link` is zero, or the address of a stop in a trace that stays mapped while the reference is used.
unsafe fn stop_at(link: u64) -> Option<&'static StopRecord> {
    // SAFETY: the caller's promise.
    unsafe { (link as *const StopRecord).as_ref() }
}

fn stamp(stop: &StopRecord, lane: &Lane) {
    stop.time.set(lane.clock.add(1));
    stop.order.set(STOPS_SO_FAR.fetch_add(1, SeqCst));
}

fn is_same_stop(one: &StopRecord, other: &StopRecord) -> bool {
    one.cause.get() == other.cause.get()
        && listed_words(one).map(Word::get).eq(listed_words(other).map(Word::get))
}

/// The words of all three lists, each up to its first zero.
fn listed_words(stop: &StopRecord) -> impl Iterator<Item = &Word> {
    let lists = [&stop.nodes_elsewhere[..], &stop.nodes, &stop.code_addresses];
    lists.into_iter().flat_map(|list| list.iter().take_while(|word| word.get() != 0))
}

struct Writer<'a> {
    stack: &'a Stack,
    lane: &'a Lane,
    addresses: Iter<'a, Word>,
    nodes: Iter<'a, Word>,
}

extern "C" fn add_native_frame(context: *mut c_void, writer: *mut c_void) -> c_int {
    let mut is_exact = 0;
    // SAFETY: the unwinder passes its own context, and the `Writer` that `record` gave it.
    let (address, sp, writer) = unsafe {
        (
            sys::_Unwind_GetIPInfo(context, &mut is_exact),
            sys::_Unwind_GetCFA(context),
            &mut *writer.cast::<Writer>(),
        )
    };
    let Some(slot) = writer.addresses.next() else { return 1 };
    // A return address lies just past the call.
    slot.set(address.saturating_sub((is_exact == 0).into()) as u64);
    let sp = sp.wrapping_sub(cpu::CALL_BYTES);
    if !writer.stack.holds(sp) {
        let node = CALLS.peek(sp).and_then(|parked| Call::new().take_up(parked, writer.lane).recorded_node());
        node.inspect(|node| _ = writer.nodes.next().map(|slot| slot.set(node.address())));
    }
    0
}

const SIGNALS: [c_int; 6] = [sys::SIGQUIT, sys::SIGABRT, sys::SIGSEGV, sys::SIGBUS, sys::SIGILL, sys::SIGFPE];

struct Replaced(UnsafeCell<[SignalAction; SIGNALS.len()]>);

// SAFETY: each action is written once, before the handler that reads it is installed.
unsafe impl Sync for Replaced {}

static REPLACED: Replaced = Replaced(UnsafeCell::new([SignalAction::DEFAULT; SIGNALS.len()]));
static QUITTING: AtomicBool = AtomicBool::new(false);

pub fn watch_signals() {
    let mut ours = SignalAction::DEFAULT;
    ours.handler = (on_signal as *const ()).addr();
    ours.flags = sys::SA_ONSTACK | sys::SA_SIGINFO;
    // SAFETY: see `Replaced`.
    for (signal, replaced) in SIGNALS.into_iter().zip(unsafe { &mut *REPLACED.0.get() }) {
        *replaced = current_action(signal);
        // Rust's own handler for faults, which reports stack overflows, runs after ours. A job in the
        // background starts with SIGQUIT ignored.
        if replaced.handler == 0 || matches!(signal, sys::SIGSEGV | sys::SIGBUS | sys::SIGQUIT) {
            // SAFETY: the action is valid.
            unsafe { sys::sigaction(signal, &ours, std::ptr::null_mut()) };
        }
    }
}

fn current_action(signal: c_int) -> SignalAction {
    let mut action = SignalAction::DEFAULT;
    // SAFETY: the call only fills `action`.
    unsafe { sys::sigaction(signal, std::ptr::null(), &mut action) };
    action
}

/// Records the stop, steps aside, and lets the signal take its course.
extern "C" fn on_signal(signal: c_int, info: Option<&SignalInfo>, _context: *mut c_void) {
    if signal == sys::SIGBUS
        && let Some(info) = info
        && lane::all_stores().any(|store| store.survive_fault_at(info.address))
    {
        return;
    }
    let is_fault = matches!(signal, sys::SIGSEGV | sys::SIGBUS);
    if !is_fault && current_action(signal).handler != (on_signal as *const ()).addr() {
        // The program has taken the signal over, and calls earlier handlers out of courtesy.
        return;
    }
    if signal == sys::SIGQUIT {
        record_every_thread();
    } else {
        record(signal as u64);
    }
    // SAFETY: see `Replaced`.
    for (watched, replaced) in SIGNALS.into_iter().zip(unsafe { &*REPLACED.0.get() }) {
        if watched == signal || current_action(watched).handler == (on_signal as *const ()).addr() {
            // SAFETY: the action is the one that was in force before.
            unsafe { sys::sigaction(watched, replaced, std::ptr::null_mut()) };
        }
    }
    // A fault comes again by itself when the instruction is retried, and with its address.
    if !is_fault || current_action(signal).handler == 0 {
        sys::raise(signal);
    }
}

fn record_every_thread() {
    const TIME_FOR_OTHERS: u32 = 200_000;
    if !QUITTING.swap(true, SeqCst) {
        for thread in lane::threads().filter(|thread| *thread != sys::pthread_self()) {
            // SAFETY: a thread gives up its lane before it ends.
            unsafe { sys::pthread_kill(thread, sys::SIGQUIT) };
        }
    }
    record(sys::SIGQUIT as u64);
    sys::usleep(TIME_FOR_OTHERS);
}
