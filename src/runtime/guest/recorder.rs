//! What one thread records with: a trace, an index of the tries in that trace, and room for the thread's open calls.
//!
//! A thread that ends leaves its recorder to the next thread of the same test. When the test is over, the recorder's
//! file is closed and the recorder can serve another test. So the number of recorders follows the number of threads
//! that run at once.
//!
//! A recorder has its own file only in a process that runs several tests. Any other recorder, and one that cannot
//! create its file, writes to the trace of the process.

use crate::counters::{self, CounterIndex};
use crate::format::{FunctionRecord, Link, StopRecord, TrieNode, Word};
use crate::lock::{LockGuard, lock};
use crate::test_identity::{self, TestIdentity};
use crate::trace_writer::TraceWriter;
use crate::{process, process_trace, sys};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize};

/// This is enough for the calls on a hundred megabytes of stack. A thread commits what its own stack needs.
pub const FRAME_AREA_BYTES: usize = 256 << 20;

const NO_THREAD: usize = 0;

/// Each recorder starts its own memory mapping, which is never unmapped. After the recorder come:
///
/// 1. the table of trie roots, with a slot for each counter;
/// 2. the table of function records, with a slot for each counter;
/// 3. a list of the addresses of the slots that are filled, with room for all slots of both tables;
/// 4. the area in which `stack` keeps its frames.
pub struct ThreadRecorder {
    own_writer: TraceWriter,
    /// The writer in use, which is `own_writer` or that of the process. It is chosen when the first record is written.
    writer: Link<TraceWriter>,
    /// Runs just before the writer is chosen.
    before_first_record: fn(),
    /// Set while the writer is being chosen. That may run instrumented code, through a C allocator that the program
    /// replaced, and such code goes unrecorded.
    is_choosing_writer: AtomicBool,
    /// Advances at each return, iteration and stop.
    pub clock: Word,
    /// The head of the list of the thread's distinct stops, and the length of that list.
    pub latest_stop: Link<StopRecord>,
    pub distinct_stops: Word,
    /// A record that the next stop may overwrite.
    pub spare_stop: Link<StopRecord>,
    /// The length of the list of filled slots.
    filled_slots: Word,
    /// The thread that uses the recorder, or [`NO_THREAD`].
    thread: AtomicUsize,
    /// The address of that thread's `CallStack`.
    pub call_stack: Word,
    /// The fields of the [`TestIdentity`] that the recorder works for.
    test_number: AtomicU32,
    is_test_thread: AtomicBool,
    /// The next recorder in the list of all recorders.
    older: AtomicPtr<ThreadRecorder>,
}

static NEWEST: AtomicPtr<ThreadRecorder> = AtomicPtr::new(std::ptr::null_mut());

fn all_recorders() -> impl Iterator<Item = &'static ThreadRecorder> {
    fn follow(link: &AtomicPtr<ThreadRecorder>) -> Option<&'static ThreadRecorder> {
        // SAFETY: the list only links recorders, which are never freed.
        unsafe { link.load(Acquire).as_ref() }
    }
    std::iter::successors(follow(&NEWEST), |recorder| follow(&recorder.older))
}

fn idle_recorders() -> impl Iterator<Item = &'static ThreadRecorder> {
    all_recorders().filter(|recorder| recorder.thread.load(Relaxed) == NO_THREAD)
}

/// Returns the threads that have a recorder, each with that recorder.
pub fn recording_threads() -> impl Iterator<Item = (usize, &'static ThreadRecorder)> {
    let threads = all_recorders().map(|recorder| (recorder.thread.load(Relaxed), recorder));
    threads.filter(|(thread, _)| *thread != NO_THREAD)
}

pub fn all_writers() -> impl Iterator<Item = &'static TraceWriter> {
    all_recorders().map(|recorder| &recorder.own_writer).chain(process_trace::writer())
}

/// Reports a loss that may concern any trace. `reason` is a [`crate::format::FailureCode`].
pub fn mark_all_traces_incomplete(reason: u64) {
    for writer in all_writers() {
        writer.mark_incomplete(reason);
    }
}

/// In the child of a fork, forgets the recorders of the parent's other threads, which write to the parent's files.
pub fn forget_all_except(kept: Option<&'static ThreadRecorder>) {
    let mut newest = std::ptr::null_mut();
    if let Some(kept) = kept {
        kept.older.store(std::ptr::null_mut(), Relaxed);
        newest = std::ptr::from_ref(kept).cast_mut();
    }
    NEWEST.store(newest, Release);
}

/// Whether this process ran the test, and the test's own thread has ended.
fn is_test_over(test_number: u32, _: &LockGuard) -> bool {
    let test_thread = TestIdentity { test_number, is_test_thread: true };
    test_number != 0
        && !all_recorders().any(|recorder| recorder.identity() == test_thread)
        && test_identity::is_shared_test_process()
}

impl ThreadRecorder {
    /// Returns a recorder for the calling thread, or `None` if there is no memory for one.
    ///
    /// A recorder calls `before_first_record` before it starts to write to a trace. Recorders are reused, so all
    /// threads must pass the same function.
    pub fn acquire(mut identity: TestIdentity, before_first_record: fn()) -> Option<&'static ThreadRecorder> {
        let guard = lock()?;
        if !identity.is_test_thread && is_test_over(identity.test_number, &guard) {
            identity = TestIdentity::NO_TEST;
        }
        let recorder = idle_recorders()
            .find(|recorder| recorder.identity() == identity)
            .or_else(|| idle_recorders().find(|recorder| recorder.writer.get().is_none()))
            .or_else(|| ThreadRecorder::create(before_first_record, &guard))?;
        recorder.thread.store(sys::current_thread(), Relaxed);
        recorder.test_number.store(identity.test_number, Relaxed);
        recorder.is_test_thread.store(identity.is_test_thread, Relaxed);
        recorder.is_choosing_writer.store(false, Relaxed);
        Some(recorder)
    }

    fn create(before_first_record: fn(), _: &LockGuard) -> Option<&'static ThreadRecorder> {
        let bytes = size_of::<ThreadRecorder>() + index_words() * size_of::<Word>();
        let memory = sys::reserve_memory(bytes + FRAME_AREA_BYTES)?.cast::<ThreadRecorder>();
        if !sys::commit_memory(memory as u64, bytes) {
            return None;
        }
        // SAFETY: the memory is new and is never freed. Zeros are a valid value of every other field.
        let recorder = unsafe {
            (&raw mut (*memory).before_first_record).write(before_first_record);
            &*memory
        };
        recorder.older.store(NEWEST.load(Relaxed), Relaxed);
        NEWEST.store(memory, Release);
        Some(recorder)
    }

    /// Takes the recorder from its thread, which has ended. If the test is over, closes the files of its idle recorders.
    pub fn release(&self) {
        let Some(guard) = lock() else { return };
        let test_number = self.test_number();
        self.thread.store(NO_THREAD, Relaxed);
        self.is_test_thread.store(false, Relaxed);
        if !is_test_over(test_number, &guard) {
            return;
        }
        for recorder in idle_recorders() {
            if recorder.test_number() == test_number {
                recorder.forget_trace();
                // SAFETY: no thread uses the recorder, and it has just dropped all its links into the file.
                unsafe { recorder.own_writer.close() };
            }
        }
    }

    /// In the child of a fork, stops writing to the parent's file. That file stays mapped, as open calls point into it.
    pub fn reset_after_fork(&self) {
        self.forget_trace();
        self.is_test_thread.store(false, Relaxed);
        self.own_writer.forget();
    }

    #[allow(dead_code, reason = "only `events` for Windows needs this")]
    pub fn is_used_by(&self, thread: usize) -> bool {
        self.thread.load(Relaxed) == thread
    }

    pub fn test_number(&self) -> u32 {
        self.test_number.load(Relaxed)
    }

    fn identity(&self) -> TestIdentity {
        TestIdentity { test_number: self.test_number(), is_test_thread: self.is_test_thread.load(Relaxed) }
    }

    /// Returns the writer for this recorder's trace. It is chosen on first use, so that a thread that hits no counter
    /// leaves no file.
    pub fn writer(&self) -> Option<&'static TraceWriter> {
        if self.writer.get().is_none() && !self.is_choosing_writer.swap(true, Relaxed) {
            sys::keeping_errno(self.before_first_record);
            if let Some(writer) = self.create_own_file().or(process_trace::writer()) {
                self.writer.set(Some(writer));
            }
            self.is_choosing_writer.store(false, Relaxed);
        }
        self.writer.get()
    }

    fn create_own_file(&self) -> Option<&'static TraceWriter> {
        if self.test_number() == 0 || !test_identity::is_shared_test_process() {
            return None;
        }
        // SAFETY: recorders are never freed.
        let writer: &'static TraceWriter = unsafe { &*std::ptr::from_ref(&self.own_writer) };
        sys::without_signals(|| {
            if process::has_installed_seccomp_filter() {
                return None;
            }
            writer.create_file(self.identity()).ok()?;
            Some(writer)
        })
    }

    /// Drops every link into the trace. The time that this takes depends on how many functions the thread called, and
    /// not on the size of the program.
    fn forget_trace(&self) {
        self.clock.set(0);
        self.writer.set(None);
        self.distinct_stops.set(0);
        self.latest_stop.set(None);
        self.spare_stop.set(None);
        let filled_slots = self.filled_slots.0.swap(0, Relaxed) as usize;
        for slot_address in self.filled_slot_list().iter().take(filled_slots) {
            // SAFETY: `fill_slot` wrote the address of a slot, which is a word. The address is still zero if a fork
            // interrupted `fill_slot`.
            if let Some(slot) = unsafe { (slot_address.get() as *const Word).as_ref() } {
                slot.set(0);
            }
        }
    }
}

/// Returns how many words the two tables and the list of filled slots take together.
fn index_words() -> usize {
    4 * counters::count()
}

/// The memory after the recorder.
impl ThreadRecorder {
    /// Returns the root of the trie for the calls that start with this counter.
    #[inline(always)]
    pub fn root(&self, counter: CounterIndex) -> Option<&'static TrieNode> {
        self.root_slot(counter).get()
    }

    pub fn set_root(&self, counter: CounterIndex, root: &'static TrieNode) {
        self.fill_slot(self.root_slot(counter), root);
    }

    pub fn function_record(&self, first_counter: CounterIndex) -> Option<&'static FunctionRecord> {
        self.function_slot(first_counter).get()
    }

    pub fn set_function_record(&self, first_counter: CounterIndex, record: &'static FunctionRecord) {
        self.fill_slot(self.function_slot(first_counter), record);
    }

    /// Returns the address of [`FRAME_AREA_BYTES`] bytes, which are reserved but not committed.
    pub fn frame_area(&self) -> u64 {
        self.trailing_word(index_words()) as u64
    }

    /// Fills an empty slot of a table, and lists that slot for [`ThreadRecorder::forget_trace`].
    fn fill_slot<T>(&self, slot: &Link<T>, target: &'static T) {
        // A signal handler may have filled the slot already, and the list has room for each slot only once.
        if !slot.set_if_empty(target) {
            return;
        }
        let position = self.filled_slots.0.fetch_add(1, Relaxed) as usize;
        if let Some(slot_address) = self.filled_slot_list().get(position) {
            slot_address.set(&raw const *slot as u64);
        }
    }

    #[inline(always)]
    fn root_slot(&self, counter: CounterIndex) -> &Link<TrieNode> {
        // SAFETY: a `CounterIndex` is less than the number of counters, so this is a slot of the first table.
        unsafe { &*self.trailing_word(counter.get()).cast() }
    }

    fn function_slot(&self, counter: CounterIndex) -> &Link<FunctionRecord> {
        // SAFETY: a `CounterIndex` is less than the number of counters, so this is a slot of the second table.
        unsafe { &*self.trailing_word(counters::count() + counter.get()).cast() }
    }

    fn filled_slot_list(&self) -> &[Word] {
        let slot_count = 2 * counters::count();
        // SAFETY: the list follows the two tables, and is as long as they are together.
        unsafe { std::slice::from_raw_parts(self.trailing_word(slot_count), slot_count) }
    }

    #[inline(always)]
    fn trailing_word(&self, index: usize) -> *const Word {
        let end_of_recorder = (&raw const *self).expose_provenance() + size_of::<ThreadRecorder>();
        (end_of_recorder + index * size_of::<Word>()) as *const Word
    }
}
