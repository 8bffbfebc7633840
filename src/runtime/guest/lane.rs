//! What one thread records with: a trace, an index of its tries, and room for its open calls.
//!
//! A thread that ends leaves its lane to the next thread of the same test. When the test is over the lane's file is
//! closed, and the lane serves another. So the lanes are as many as the threads that run at once.
//!
//! Only in a process that runs several tests does a lane have a file of its own. Any other lane, and one that cannot
//! make its file, writes to the trace of the process.

use crate::format::Word;
use crate::lock::{Locked, lock};
use crate::owner::{self, Owner};
use crate::store::Store;
use crate::{counters, life, process, process_trace, sys};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize};

/// Enough for the calls on a hundred megabytes of stack. Only what is touched costs memory.
pub const FRAME_BYTES: usize = 256 << 20;

/// In its memory, a lane is followed by two tables with a word for each counter, a list of the words that are filled,
/// and the frames.
pub struct Lane {
    own_store: Store,
    /// The address of the store that it writes to, or zero before the first counter.
    store: Word,
    /// Ticks at each return and iteration.
    pub clock: Word,
    /// The stop that was kept last, how many have been kept, and a record that is free for the next.
    pub latest_stop: Word,
    pub stops: Word,
    pub spare_stop: Word,
    /// How many words of the tables are not zero.
    filled: Word,
    /// The thread that uses the lane, or zero.
    thread: AtomicUsize,
    test: AtomicU32,
    is_test_thread: AtomicBool,
    /// Set while the file is being opened, which may run instrumented code through a C allocator that the program
    /// replaced.
    must_not_open: AtomicBool,
    older: AtomicPtr<Lane>,
}

static NEWEST: AtomicPtr<Lane> = AtomicPtr::new(std::ptr::null_mut());

fn all() -> impl Iterator<Item = &'static Lane> {
    // SAFETY: lanes are never freed.
    let follow = |link: &AtomicPtr<Lane>| unsafe { link.load(Acquire).as_ref() };
    std::iter::successors(follow(&NEWEST), move |lane| follow(&lane.older))
}

/// The threads that have a lane.
pub fn threads() -> impl Iterator<Item = usize> {
    all().map(|lane| lane.thread.load(Relaxed)).filter(|thread| *thread != 0)
}

/// For a loss that belongs to no one trace. `reason` is a value of [`crate::format::Header::incomplete`].
pub fn mark_all_incomplete(reason: u64) {
    for store in all_stores() {
        store.mark_incomplete(reason);
    }
}

pub fn all_stores() -> impl Iterator<Item = &'static Store> {
    all().map(|lane| &lane.own_store).chain(process_trace::store())
}

/// In the child of a fork the lanes write to the parent's files, and only one still has its thread.
pub fn drop_all_but(kept: Option<&Lane>) {
    kept.inspect(|kept| kept.older.store(std::ptr::null_mut(), Relaxed));
    NEWEST.store(kept.map_or(std::ptr::null_mut(), |kept| (&raw const *kept).cast_mut()), Release);
}

/// Whether this process ran the test, and its thread has ended.
fn is_over(test: u32, _: &Locked) -> bool {
    let own_thread = Owner { test, is_test_thread: true };
    test != 0 && !all().any(|lane| lane.owner() == own_thread) && owner::tests_run_here()
}

impl Lane {
    pub fn acquire(owner: Owner) -> Option<&'static Lane> {
        let locked = lock()?;
        let owner = if !owner.is_test_thread && is_over(owner.test, &locked) { Owner::NOBODY } else { owner };
        let idle = || all().filter(|lane| lane.thread.load(Relaxed) == 0);
        let lane = (idle().find(|lane| lane.owner() == owner))
            .or_else(|| idle().find(|lane| lane.store.get() == 0))
            .or_else(|| Lane::create(&locked))?;
        lane.thread.store(sys::pthread_self(), Relaxed);
        lane.test.store(owner.test, Relaxed);
        lane.is_test_thread.store(owner.is_test_thread, Relaxed);
        lane.must_not_open.store(false, Relaxed);
        Some(lane)
    }

    fn create(_: &Locked) -> Option<&'static Lane> {
        let memory = sys::map_memory(size_of::<Lane>() + Lane::table_bytes() + FRAME_BYTES)?.cast::<Lane>();
        // SAFETY: all zeros are a lane, and the memory is never freed.
        let lane = unsafe { &*memory };
        lane.older.store(NEWEST.load(Relaxed), Relaxed);
        NEWEST.store(memory, Release);
        Some(lane)
    }

    /// The thread has ended.
    pub fn release(&self) {
        let Some(locked) = lock() else { return };
        let test = self.test.load(Relaxed);
        self.thread.store(0, Relaxed);
        self.is_test_thread.store(false, Relaxed);
        if is_over(test, &locked) {
            let finished = all().filter(|lane| lane.thread.load(Relaxed) == 0 && lane.owner().test == test);
            for lane in finished {
                lane.forget_tries();
                // SAFETY: no thread has the lane, and its index of the file has been emptied.
                unsafe { lane.own_store.close() };
            }
        }
    }

    /// In the child of a fork, leaves the parent's file. It stays mapped, since open calls point into it.
    pub fn start_afresh(&self) {
        self.forget_tries();
        self.is_test_thread.store(false, Relaxed);
        self.own_store.forget();
    }

    pub fn test(&self) -> u32 {
        self.test.load(Relaxed)
    }

    fn owner(&self) -> Owner {
        Owner { test: self.test.load(Relaxed), is_test_thread: self.is_test_thread.load(Relaxed) }
    }

    /// The store is chosen at the first counter, so that a thread that hits none leaves no file.
    pub fn opened_store(&self) -> Option<&Store> {
        if self.store.get() == 0 && !self.must_not_open.swap(true, Relaxed) {
            sys::keeping_errno(life::watch_for_stops);
            if let Some(store) = self.open_own_store().or(process_trace::store()) {
                self.store.set(&raw const *store as u64);
            }
            self.must_not_open.store(false, Relaxed);
        }
        // SAFETY: the word is zero or the address of a store, and stores are never freed.
        unsafe { (self.store.get() as *const Store).as_ref() }
    }

    fn open_own_store(&self) -> Option<&Store> {
        if self.test() == 0 || !owner::tests_run_here() {
            return None;
        }
        sys::undisturbed(|| {
            if process::has_confined_itself() {
                return None;
            }
            self.own_store.create_file(self.owner()).ok()?;
            Some(&self.own_store)
        })
    }

    fn table_bytes() -> usize {
        4 * counters::count() * size_of::<Word>()
    }

    #[inline(always)]
    fn after(&self, offset: usize) -> u64 {
        ((&raw const *self).expose_provenance() + size_of::<Lane>() + offset) as u64
    }

    /// The root of the trie that starts with the counter of this index, or zero.
    #[inline(always)]
    pub fn root(&self, index: usize) -> &Word {
        // SAFETY: the table has a word for every counter.
        unsafe { &*(self.after(index * size_of::<Word>()) as *const Word) }
    }

    /// The record of the function whose first counter has this index, or zero.
    pub fn function(&self, index: usize) -> &Word {
        self.root(counters::count() + index)
    }

    pub fn frames(&self) -> u64 {
        self.after(Lane::table_bytes())
    }

    /// Fills a word of the tables, and notes that it must be emptied when the file is closed.
    pub fn index(&self, slot: &Word, address: u64) {
        // A signal handler may have filled it already, and each word has room for one note.
        if slot.0.compare_exchange(0, address, Relaxed, Relaxed).is_ok() {
            let count = self.filled.0.fetch_add(1, Relaxed) as usize;
            self.note(count).set(&raw const *slot as u64);
        }
    }

    fn note(&self, count: usize) -> &Word {
        self.root(2 * counters::count() + count)
    }

    /// Takes time by what the thread called, and not by the size of the program.
    fn forget_tries(&self) {
        self.clock.set(0);
        for word in [&self.store, &self.stops, &self.latest_stop, &self.spare_stop] {
            word.set(0);
        }
        for count in 0..self.filled.0.swap(0, Relaxed) as usize {
            // SAFETY: a note is the address of a word of the tables, or zero if a fork came in between.
            unsafe { (self.note(count).get() as *const Word).as_ref() }.inspect(|slot| slot.set(0));
        }
    }
}
