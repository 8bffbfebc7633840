//! Calls that any thread may take up: futures that wait, and calls on a stack that is no thread's own.
//!
//! A node lies in one thread's file, so such a call is kept as a *prefix*: a number for the counters that lead to
//! its node. The thread that goes on with it finds the same node in its own trie.

use crate::counters::{self, Function};
use crate::format::{NO_MEMORY, Node, Word};
use crate::lane::{self, Lane};
use crate::lock::{Locked, lock};
use crate::sys;

/// By the address of the future's state: the prefix at which it waits.
pub static FUTURES: Table<1> = Table::new();
/// By the stack pointer: the words of a `Call`.
pub static CALLS: Table<4> = Table::new();
/// By the prefix before and the index of one more counter. A prefix is the number of its entry here.
static PREFIXES: Table<1> = Table::new();

const BUCKET_BITS: u32 = 16;
const ENTRY_LIMIT: u64 = 1 << 23;

/// A hash table. Entries are numbered from one.
pub struct Table<const N: usize> {
    memory: Word,
    made: Word,
    free: Word,
    /// An entry could not be added. Nothing is found any more, and every trace is marked.
    is_spoilt: Word,
}

struct Entry<const N: usize> {
    key: Word,
    next: Word,
    value: [Word; N],
}

impl<const N: usize> Table<N> {
    const BUCKET_BYTES: u64 = (size_of::<Word>() as u64) << BUCKET_BITS;

    const fn new() -> Self {
        Table { memory: Word::new(0), made: Word::new(0), free: Word::new(0), is_spoilt: Word::new(0) }
    }

    /// For a key that is not there. Gives the entry's number.
    pub fn push(&self, key: u64, value: [u64; N]) -> Option<u64> {
        let number = self.push_locked(key, value, &lock()?);
        if number.is_none() && self.is_spoilt.add(1) == 1 {
            lane::mark_all_incomplete(NO_MEMORY);
        }
        number
    }

    pub fn pop(&self, key: u64) -> Option<[u64; N]> {
        let locked = lock()?;
        let link = self.link_to(key, &locked)?;
        let (number, entry) = (link.get(), self.entry(link.get()));
        link.set(entry.next.get());
        entry.next.set(self.free.get());
        self.free.set(number);
        Some(entry.value.each_ref().map(Word::get))
    }

    pub fn peek(&self, key: u64) -> Option<[u64; N]> {
        let locked = lock()?;
        let link = self.link_to(key, &locked)?;
        Some(self.entry(link.get()).value.each_ref().map(Word::get))
    }

    fn push_locked(&self, key: u64, value: [u64; N], locked: &Locked) -> Option<u64> {
        if self.memory.get() == 0 {
            let bytes = Self::BUCKET_BYTES as usize + ENTRY_LIMIT as usize * size_of::<Entry<N>>();
            self.memory.set(sys::keeping_errno(|| sys::map_memory(bytes))? as u64);
        }
        let bucket = self.bucket(key, locked)?;
        let number = match self.free.get() {
            0 => Some(self.made.add(1)).filter(|number| *number < ENTRY_LIMIT)?,
            number => number,
        };
        let entry = self.entry(number);
        self.free.set(entry.next.get());
        entry.key.set(key);
        entry.value.iter().zip(value).for_each(|(word, value)| word.set(value));
        entry.next.set(bucket.get());
        bucket.set(number);
        Some(number)
    }

    /// The word that holds the number of this key's entry.
    fn link_to(&self, key: u64, locked: &Locked) -> Option<&Word> {
        let links =
            std::iter::successors(self.bucket(key, locked), |link| Some(&self.entry(link.get()).next));
        links.take_while(|link| link.get() != 0).find(|link| self.entry(link.get()).key.get() == key)
    }

    fn bucket(&self, key: u64, _: &Locked) -> Option<&Word> {
        let index = key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - BUCKET_BITS);
        // SAFETY: the memory starts with that many buckets.
        let bucket = || unsafe { &*(self.memory.get() as *const Word).add(index as usize) };
        (self.memory.get() != 0 && self.is_spoilt.get() == 0).then(bucket)
    }

    fn entry(&self, number: u64) -> &Entry<N> {
        // SAFETY: numbers come from links, so the memory is mapped and they are below the limit.
        unsafe { &*((self.memory.get() + Self::BUCKET_BYTES) as *const Entry<N>).add(number as usize) }
    }
}

/// The prefix that leads to `node`.
pub fn prefix_of(node: &'static Node) -> Option<u64> {
    // Each turn names the node nearest the root that has no prefix yet.
    while node.prefix.get() == 0 {
        let way = std::iter::successors(Some(node), |node| Node::at(node.parent.get()));
        let unnamed = way.take_while(|node| node.prefix.get() == 0).last()?;
        let before = Node::at(unnamed.parent.get()).map_or(0, |parent| parent.prefix.get());
        let key = before << 32 | counters::index_of(unnamed.counter.get())? as u64;
        let locked = lock()?;
        let known = PREFIXES.link_to(key, &locked).map(Word::get);
        unnamed.prefix.set(known.or_else(|| PREFIXES.push_locked(key, [unnamed.counter.get()], &locked))?);
    }
    Some(node.prefix.get())
}

/// The node of `lane` that a prefix leads to.
pub fn node_of(prefix: u64, lane: &Lane) -> Option<&'static Node> {
    replay(prefix, lane, 0)
}

/// The same, in the function that holds `counter`. Two crates may each have a copy of a future's function, with
/// counters of its own, and poll the future in turn.
pub fn node_in_function(prefix: u64, counter: u64, lane: &Lane) -> Option<&'static Node> {
    // Such a body's probes have but one table, whatever counters it has besides.
    if [last_step(prefix).1, counter].into_iter().any(|counter| counters::probe_index(counter).is_some()) {
        return node_of(prefix, lane);
    }
    let (before, now) = (Function::owning(last_step(prefix).1)?, Function::owning(counter)?);
    let is_same = (before.name_hash, before.body_hash) == (now.name_hash, now.body_hash);
    is_same.then(|| replay(prefix, lane, now.first_counter().wrapping_sub(before.first_counter())))?
}

fn replay(prefix: u64, lane: &Lane, shift: u64) -> Option<&'static Node> {
    let (before, counter) = last_step(prefix);
    let from = if before == 0 { None } else { Some(replay(before, lane, shift)?) };
    lane.step(from, counter.wrapping_add(shift))
}

/// The prefix before, and the counter after it. Such an entry never changes, so no lock is needed.
fn last_step(prefix: u64) -> (u64, u64) {
    let entry = PREFIXES.entry(prefix);
    (entry.key.get() >> 32, entry.value[0].get())
}
