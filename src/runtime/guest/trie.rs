//! Builds the tries in a recorder's trace. Each function has a trie, with a node for each sequence of counters that
//! one of its calls has hit so far.

use crate::counters::{self, ProfileRecord};
use crate::format::{FUNCTION_RECORD, FunctionRecord, NODE_RECORD, TOO_MANY_PATHS, TrieNode};
use crate::recorder::ThreadRecorder;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;

/// Once a function's trie has this many nodes, calls that would add more are not recorded.
const MAX_NODES_PER_FUNCTION: u64 = 1 << 18;

impl TrieNode {
    #[inline(always)]
    pub fn address(&self) -> u64 {
        &raw const *self as u64
    }

    #[inline(always)]
    pub fn child(&self, counter: u64) -> Option<&'static TrieNode> {
        let mut child = self.first_child.get()?;
        while child.counter.get() != counter {
            child = child.sibling.get()?;
        }
        Some(child)
    }

    /// Notes that some calls of this node's function are missing. `reason` is a value of [`FunctionRecord::lost`].
    pub fn report_lost_calls(&self, reason: u64) {
        if let Some(function) = self.function.get() {
            function.lost.set(reason);
        }
    }
}

impl ThreadRecorder {
    /// Returns the node that a call reaches when it hits `counter`, and adds that node if it is new. `from` is the
    /// call's current node, or `None` at its first counter.
    pub fn step(&self, from: Option<&'static TrieNode>, counter: u64) -> Option<&'static TrieNode> {
        let Some(parent) = from else {
            let index = counters::index_of(counter)?;
            if self.root(index).is_none() {
                let function = self.function_record_for(counter)?;
                self.set_root(index, self.add_node(function, None, counter)?);
            }
            return self.root(index);
        };
        if let Some(child) = parent.child(counter) {
            return Some(child);
        }
        // If a signal handler adds a child in between, that child drops out of the list of siblings. The reader
        // still finds it, as the reader only follows `parent`.
        let child = self.add_node(parent.function.get()?, from, counter)?;
        parent.first_child.set(Some(child));
        Some(child)
    }

    /// Returns this recorder's node for the same counters as `node`. That node is only read, since it may be in the
    /// trace of another process.
    pub fn copy_node(&self, node: &TrieNode) -> Option<&'static TrieNode> {
        let parent = match node.parent.get() {
            Some(parent) => Some(self.copy_node(parent)?),
            None => None,
        };
        self.step(parent, node.counter.get())
    }

    /// Notes that some calls of the function with `counter` are missing. `reason` is a value of [`FunctionRecord::lost`].
    pub fn report_lost_calls(&self, counter: u64, reason: u64) {
        if let Some(function) = self.function_record_for(counter) {
            function.lost.set(reason);
        }
    }

    /// Returns the record of the function that `counter` belongs to, and writes that record if it is new.
    fn function_record_for(&self, counter: u64) -> Option<&'static FunctionRecord> {
        let function = ProfileRecord::for_counter(counter)?;
        let index = counters::index_of(function.first_counter())?;
        if self.function_record(index).is_none() {
            // SAFETY: the recorder forgets its tries before it closes the file.
            let record: &FunctionRecord = unsafe { self.writer()?.append(FUNCTION_RECORD) }?;
            record.name_hash.set(function.name_hash);
            record.body_hash.set(function.body_hash);
            compiler_fence(SeqCst);
            record.first_counter.set(function.first_counter());
            self.set_function_record(index, record);
        }
        self.function_record(index)
    }

    /// Writes a node, which the caller must then link into the trie.
    fn add_node(
        &self,
        function: &'static FunctionRecord,
        parent: Option<&'static TrieNode>,
        counter: u64,
    ) -> Option<&'static TrieNode> {
        if function.node_count.add(1) > MAX_NODES_PER_FUNCTION {
            function.lost.set(TOO_MANY_PATHS);
            return None;
        }
        // SAFETY: the recorder forgets its tries before it closes the file.
        let node: &TrieNode = unsafe { self.writer()?.append(NODE_RECORD) }?;
        // A counter that the call has hit before completes a loop iteration, and the call goes back to that node.
        let mut ancestors = std::iter::successors(parent, |ancestor| ancestor.parent.get());
        let loop_head = ancestors.find(|ancestor| ancestor.counter.get() == counter);
        node.next.set(Some(loop_head.unwrap_or(node)));
        node.counter.set(counter);
        node.function.set(Some(function));
        node.parent.set(parent);
        node.sibling.set(parent.and_then(|parent| parent.first_child.get()));
        compiler_fence(SeqCst);
        Some(node)
    }
}
