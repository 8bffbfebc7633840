//! The tries in a lane's file: one for each function, with a node for each way that a call has begun.

use crate::counters::{self, Function};
use crate::format::{FUNCTION, FunctionRecord, NODE, Node, TOO_MANY_PATHS};
use crate::lane::Lane;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;

/// Past this many nodes in one function's trie, calls that would add more are not recorded.
const TRIE_LIMIT: u64 = 1 << 18;

impl Node {
    /// Only the lane's thread follows links, and a file stays mapped for as long as that thread has the lane.
    #[inline(always)]
    pub fn at(link: u64) -> Option<&'static Node> {
        // SAFETY: a link is zero or the address of a node, in a file that is mapped as said above.
        unsafe { (link as *const Node).as_ref() }
    }

    #[inline(always)]
    pub fn address(&self) -> u64 {
        &raw const *self as u64
    }

    #[inline(always)]
    pub fn child(&self, counter: u64) -> Option<&'static Node> {
        let mut child = Node::at(self.first_child.get())?;
        while child.counter.get() != counter {
            child = Node::at(child.sibling.get())?;
        }
        Some(child)
    }

    pub fn record(&self) -> &'static FunctionRecord {
        // SAFETY: a node is linked only once this field is set, to a record in the same file.
        unsafe { &*(self.function.get() as *const FunctionRecord) }
    }
}

impl Lane {
    /// The node that a call reaches when it hits `counter`, at `from` or as its first. It is added if need be.
    pub fn step(&self, from: Option<&'static Node>, counter: u64) -> Option<&'static Node> {
        let Some(parent) = from else {
            let root = self.root(counters::index_of(counter)?);
            if root.get() == 0 {
                self.index(root, self.add_node(self.record_of(counter)?, None, counter)?.address());
            }
            return Node::at(root.get());
        };
        parent.child(counter).or_else(|| {
            // A signal handler that adds a child meanwhile loses its link. The reader needs only `parent`.
            let child = self.add_node(parent.record(), from, counter)?;
            parent.first_child.set(child.address());
            Some(child)
        })
    }

    /// Says in the trace that some calls of the function that holds `counter` are missing.
    pub fn tell_loss(&self, counter: u64, reason: u64) {
        self.record_of(counter).inspect(|record| record.lost.set(reason));
    }

    fn record_of(&self, counter: u64) -> Option<&'static FunctionRecord> {
        let function = Function::owning(counter)?;
        let slot = self.function(counters::index_of(function.first_counter())?);
        if slot.get() == 0 {
            // SAFETY: the lane forgets its tries before it closes the file.
            let record: &FunctionRecord = unsafe { self.opened_store()?.append(FUNCTION) }?;
            record.name_hash.set(function.name_hash);
            record.body_hash.set(function.body_hash);
            compiler_fence(SeqCst);
            record.first_counter.set(function.first_counter());
            self.index(slot, &raw const *record as u64);
        }
        // SAFETY: the word holds the address of a record in the open file.
        Some(unsafe { &*(slot.get() as *const FunctionRecord) })
    }

    fn add_node(
        &self,
        record: &FunctionRecord,
        parent: Option<&'static Node>,
        counter: u64,
    ) -> Option<&'static Node> {
        if record.nodes.add(1) > TRIE_LIMIT {
            record.lost.set(TOO_MANY_PATHS);
            return None;
        }
        // SAFETY: the lane forgets its tries before it closes the file.
        let node: &Node = unsafe { self.opened_store()?.append(NODE) }?;
        let mut ancestors = std::iter::successors(parent, |node| Node::at(node.parent.get()));
        node.next.set(ancestors.find(|ancestor| ancestor.counter.get() == counter).unwrap_or(node).address());
        node.counter.set(counter);
        node.function.set(&raw const *record as u64);
        node.parent.set(parent.map_or(0, Node::address));
        node.sibling.set(parent.map_or(0, |parent| parent.first_child.get()));
        compiler_fence(SeqCst);
        Some(node)
    }
}
