//! Where a thread stood when it panicked, called `exit`, crashed or was stopped for taking too long.

use crate::format::{CHUNK_BYTES, Chunk, PANIC, STOP};
use crate::sys::{self, SignalAction};
use crate::{frames, lane, process};
use std::cell::{Cell, UnsafeCell};
use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

const STOP_WORDS: usize = (CHUNK_BYTES - size_of::<Chunk>()) / size_of::<u64>();
const FRAMES_KEPT: usize = 120;
/// A test may catch panics by the million. Past this many, each thread keeps only its latest.
const STOPS_KEPT: usize = 256;

static STOPS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static LATEST: Cell<Option<(c_int, *mut Chunk)>> = const { Cell::new(None) };
}

pub fn record(cause: u64) {
    frames::with_stack(|stack| {
        let (lane, time, entries) = stack.describe()?;
        let chunk = chunk_for(lane)?;
        // SAFETY: the chunk is this thread's, and has room for that many words after its header.
        let mut stop = unsafe { Writer { words: &mut *chunk.add(1).cast(), used: &mut (*chunk).used } };
        *stop.used = 0;
        stop.words[..2].copy_from_slice(&[cause, time]);
        let slots = stop.words[3..3 + FRAMES_KEPT].iter_mut();
        stop.words[2] = slots.zip(entries).map(|(slot, entry)| *slot = entry).count() as u64;
        *stop.used = (3 + stop.words[2]) * 8;
        // SAFETY: `add_address` expects a `Writer`.
        unsafe { sys::_Unwind_Backtrace(add_address, (&raw mut stop).cast()) };
        Some(())
    });
}

fn chunk_for(lane: u32) -> Option<*mut Chunk> {
    // A chunk from before a fork is the parent's.
    let process = sys::getpid();
    let latest =
        LATEST.get().filter(|(owner, _)| *owner == process && STOPS.fetch_add(1, SeqCst) >= STOPS_KEPT);
    let chunk = latest.map(|(_, chunk)| chunk).or_else(|| process::store()?.chunk(STOP, lane))?;
    LATEST.set(Some((process, chunk)));
    Some(chunk)
}

struct Writer<'a> {
    words: &'a mut [u64; STOP_WORDS],
    used: &'a mut u64,
}

extern "C" fn add_address(context: *mut c_void, stop: *mut c_void) -> c_int {
    let mut is_exact = 0;
    // SAFETY: the unwinder passes its own context, and the `Writer` that `record` gave it.
    let (address, stop) =
        unsafe { (sys::_Unwind_GetIPInfo(context, &mut is_exact), &mut *stop.cast::<Writer>()) };
    let Some(slot) = stop.words.get_mut(*stop.used as usize / 8) else { return 1 };
    // A return address lies just past the call.
    *slot = address.saturating_sub((is_exact == 0).into()) as u64;
    *stop.used += 8;
    0
}

// Weak, so that a static link keeps the unwinder's own function and loses only these records.
std::arch::global_asm!(".weak _Unwind_RaiseException", ".set _Unwind_RaiseException, {}", sym raise_exception);

/// Every panic starts to unwind here, whatever hook the program has set.
extern "C-unwind" fn raise_exception(exception: *mut c_void) -> c_int {
    const NEXT_DEFINITION: isize = -1;
    frames::with_stack(frames::Stack::note_panic);
    sys::keeping_errno(|| record(PANIC));
    // SAFETY: the name ends in a zero, and the unwinder's function has this signature.
    let original: Option<extern "C-unwind" fn(*mut c_void) -> c_int> =
        unsafe { std::mem::transmute(sys::dlsym(NEXT_DEFINITION, c"_Unwind_RaiseException".as_ptr())) };
    original.map_or(1, |raise| raise(exception))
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
    ours.flags = sys::SA_ONSTACK;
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
extern "C" fn on_signal(signal: c_int) {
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
        for thread in lane::owners().filter(|thread| *thread != sys::pthread_self()) {
            // SAFETY: a thread gives up its lane before it ends.
            unsafe { sys::pthread_kill(thread, sys::SIGQUIT) };
        }
    }
    record(sys::SIGQUIT as u64);
    sys::usleep(TIME_FOR_OTHERS);
}
