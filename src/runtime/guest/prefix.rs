//! Numbers for trie nodes that mean the same on every thread.
//!
//! A waiting future or a call in a stackful coroutine may be resumed by any thread, but its node lies in the trie of
//! one thread. So such a call is saved as a *prefix*: a number for the sequence of counters that leads to its node. The
//! thread that resumes the call follows those counters to the same node in its own trie.

use crate::counters::{self, ProfileRecord};
use crate::format::TrieNode;
use crate::recorder::ThreadRecorder;
use crate::shared_table::SharedTable;

/// A prefix is the number of an entry in this table. The entry's key packs the prefix of the parent node, or zero,
/// with the index of the last counter. The entry's value is that counter's address. Entries are never removed.
static PREFIXES: SharedTable<1> = SharedTable::new();
/// How many low bits of a key are the counter's index.
const INDEX_BITS: u32 = 32;

/// Returns the prefix that leads to `node`. The node and its ancestors remember their prefixes.
pub fn prefix_of(node: &'static TrieNode) -> Option<u64> {
    while node.prefix.get() == 0 {
        // A node's prefix is made from its parent's, so the ancestor nearest the root gets its prefix first.
        let mut next = node;
        while let Some(parent) = next.parent.get()
            && parent.prefix.get() == 0
        {
            next = parent;
        }
        let parent_prefix = next.parent.get().map_or(0, |parent| parent.prefix.get());
        let counter = next.counter.get();
        let key = parent_prefix << INDEX_BITS | counters::index_of(counter)?.get() as u64;
        next.prefix.set(PREFIXES.find_or_add(key, [counter])?);
    }
    Some(node.prefix.get())
}

/// Returns the node that `prefix` leads to in the trace of `recorder`.
pub fn node_for(prefix: u64, recorder: &ThreadRecorder) -> Option<&'static TrieNode> {
    follow(prefix, recorder, 0)
}

/// Like [`node_for`], but in the trie of the function that `counter` belongs to.
///
/// Two crates may each have a copy of a future's function, with its own counters, and poll the future in turn.
pub fn node_in_function(prefix: u64, counter: u64, recorder: &ThreadRecorder) -> Option<&'static TrieNode> {
    let last_counter = last_step(prefix)?.counter;
    // All copies of a body share one table of probes, whatever counters each copy has besides.
    if counters::is_probe(last_counter) || counters::is_probe(counter) {
        return node_for(prefix, recorder);
    }
    let old_copy = ProfileRecord::for_counter(last_counter)?;
    let new_copy = ProfileRecord::for_counter(counter)?;
    if old_copy.name_hash != new_copy.name_hash || old_copy.body_hash != new_copy.body_hash {
        return None;
    }
    follow(prefix, recorder, new_copy.first_counter().wrapping_sub(old_copy.first_counter()))
}

/// Follows the counters of `prefix` from the root, with `counter_offset` added to the address of each.
fn follow(prefix: u64, recorder: &ThreadRecorder, counter_offset: u64) -> Option<&'static TrieNode> {
    let step = last_step(prefix)?;
    let parent = match step.parent_prefix {
        0 => None,
        parent_prefix => Some(follow(parent_prefix, recorder, counter_offset)?),
    };
    recorder.step(parent, step.counter.wrapping_add(counter_offset))
}

struct PrefixStep {
    parent_prefix: u64,
    counter: u64,
}

/// This needs no lock, because the entry of a prefix never changes.
fn last_step(prefix: u64) -> Option<PrefixStep> {
    let entry = PREFIXES.entry(prefix)?;
    let [counter] = entry.value();
    Some(PrefixStep { parent_prefix: entry.key() >> INDEX_BITS, counter })
}
