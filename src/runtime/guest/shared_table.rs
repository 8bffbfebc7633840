//! A hash table that all threads share, and that needs no allocator.

use crate::format::{HASH_MULTIPLIER, NO_MEMORY, Word};
use crate::lock::{LockGuard, lock};
use crate::{recorder, sys};

const BUCKET_BITS: u32 = 16;
const BUCKET_BYTES: usize = size_of::<Word>() << BUCKET_BITS;
const MAX_ENTRIES: u64 = 1 << 23;
/// Memory is committed for this many entries at a time.
const ENTRIES_PER_COMMIT: u64 = 1 << 12;

/// Maps a word to `N` words. Entries are numbered from one, and each bucket is a list that is linked by these numbers.
///
/// In a signal handler that interrupted the holder of the lock, nothing can be inserted and nothing is found.
pub struct SharedTable<const N: usize> {
    /// The address of the buckets, which the entries follow. It is zero until the first insertion.
    memory: Word,
    entries_created: Word,
    /// The number of the first entry in the list of removed entries, or zero.
    first_free: Word,
    /// After a failed insertion the table finds nothing any more, and every trace is marked as incomplete.
    failed_insertions: Word,
}

pub struct TableEntry<const N: usize> {
    key: Word,
    next: Word,
    value: [Word; N],
}

impl<const N: usize> TableEntry<N> {
    pub fn key(&self) -> u64 {
        self.key.get()
    }

    pub fn value(&self) -> [u64; N] {
        self.value.each_ref().map(Word::get)
    }
}

impl<const N: usize> SharedTable<N> {
    pub const fn new() -> Self {
        SharedTable {
            memory: Word::new(0),
            entries_created: Word::new(0),
            first_free: Word::new(0),
            failed_insertions: Word::new(0),
        }
    }

    /// Adds a key that is not in the table yet. Returns whether that worked.
    pub fn insert(&self, key: u64, value: [u64; N]) -> bool {
        let Some(guard) = lock() else { return false };
        let is_inserted = self.add_entry(key, value, &guard).is_some();
        drop(guard);
        if !is_inserted && self.failed_insertions.add(1) == 1 {
            recorder::mark_all_traces_incomplete(NO_MEMORY);
        }
        is_inserted
    }

    pub fn remove(&self, key: u64) -> Option<[u64; N]> {
        let guard = lock()?;
        let link = self.find_link(key, &guard)?;
        let number = link.get();
        let entry = self.entry(number)?;
        link.set(entry.next.get());
        entry.next.set(self.first_free.get());
        self.first_free.set(number);
        Some(entry.value())
    }

    pub fn get(&self, key: u64) -> Option<[u64; N]> {
        let guard = lock()?;
        let link = self.find_link(key, &guard)?;
        Some(self.entry(link.get())?.value())
    }

    /// Returns the number of the key's entry, which is added if necessary. The caller must report a failure.
    pub fn find_or_add(&self, key: u64, value: [u64; N]) -> Option<u64> {
        let guard = lock()?;
        match self.find_link(key, &guard) {
            Some(link) => Some(link.get()),
            None => self.add_entry(key, value, &guard),
        }
    }

    /// Returns the entry with this number. Without the lock, only an entry that is never removed can be relied on.
    pub fn entry(&self, number: u64) -> Option<&TableEntry<N>> {
        let memory = self.memory.get();
        if memory == 0 || number >= MAX_ENTRIES || number > self.entries_created.get() {
            return None;
        }
        let entries = (memory + BUCKET_BYTES as u64) as *const TableEntry<N>;
        // SAFETY: the memory is never unmapped, and the entries that have been created follow the buckets.
        Some(unsafe { &*entries.add(number as usize) })
    }

    /// Returns the new entry's number.
    fn add_entry(&self, key: u64, value: [u64; N], guard: &LockGuard) -> Option<u64> {
        if self.memory.get() == 0 {
            let bytes = BUCKET_BYTES + MAX_ENTRIES as usize * size_of::<TableEntry<N>>();
            let memory = sys::keeping_errno(|| sys::reserve_memory(bytes))? as u64;
            Self::commit_entries(memory, ENTRIES_PER_COMMIT)?;
            self.memory.set(memory);
        }
        let bucket = self.bucket(key, guard)?;
        let number = match self.first_free.get() {
            0 => self.create_entry()?,
            free => free,
        };
        let entry = self.entry(number)?;
        self.first_free.set(entry.next.get());
        entry.key.set(key);
        for (word, part) in entry.value.iter().zip(value) {
            word.set(part);
        }
        entry.next.set(bucket.get());
        bucket.set(number);
        Some(number)
    }

    /// Returns the number of an entry that has never been used.
    fn create_entry(&self) -> Option<u64> {
        let number = self.entries_created.get() + 1;
        if number.is_multiple_of(ENTRIES_PER_COMMIT) {
            Self::commit_entries(self.memory.get(), MAX_ENTRIES.min(number + ENTRIES_PER_COMMIT))?;
        }
        self.entries_created.set(number);
        Some(number)
    }

    /// Makes the buckets and the first `count` entries usable.
    fn commit_entries(memory: u64, count: u64) -> Option<()> {
        let bytes = BUCKET_BYTES + count as usize * size_of::<TableEntry<N>>();
        if sys::keeping_errno(|| sys::commit_memory(memory, bytes)) { Some(()) } else { None }
    }

    /// Returns the word that contains the number of the key's entry: a bucket, or the `next` of the entry before.
    fn find_link(&self, key: u64, guard: &LockGuard) -> Option<&Word> {
        let mut link = self.bucket(key, guard)?;
        while link.get() != 0 {
            let entry = self.entry(link.get())?;
            if entry.key() == key {
                return Some(link);
            }
            link = &entry.next;
        }
        None
    }

    fn bucket(&self, key: u64, _: &LockGuard) -> Option<&Word> {
        let buckets = self.memory.get() as *const Word;
        if buckets.is_null() || self.failed_insertions.get() != 0 {
            return None;
        }
        let index = key.wrapping_mul(HASH_MULTIPLIER) >> (u64::BITS - BUCKET_BITS);
        // SAFETY: the memory starts with a bucket for every index of `BUCKET_BITS` bits.
        Some(unsafe { &*buckets.add(index as usize) })
    }
}
