//! Turns the records of a trace into calls and stops. No record, however damaged, may cause a panic.

use super::format::{self, FunctionRecord, StopRecord, TrieNode};
use super::header::{ParsedHeader, read_word};
use super::trace::{CallEnding, CallLoss, FunctionTrace, OpenFrame, RecordedCall, RecordedStop};
use crate::model::{CallPeriod, HitTimes, StopCause};
use anyhow::{Context, Result, ensure};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem::offset_of;

/// Calls share their first nodes, so the links of a damaged file could yield a number of counters that is quadratic in
/// the file's size. A real function would need thousands of decisions in a row to come near this limit.
const MAX_COUNTERS_PER_BYTE: usize = 32;

/// Nodes and functions are identified by the addresses that their records had in the traced process.
pub struct RecordReader<'a> {
    bytes: &'a [u8],
    header: &'a ParsedHeader,
    functions: Vec<FunctionTrace>,
    functions_by_address: FxHashMap<u64, KnownFunction>,
    counters_visited: usize,
    /// The nodes that a call reached, but at which no call continued or ended.
    dead_ends: Vec<u64>,
    /// By the index of each function that has iterations, the node at which its first iteration began.
    first_loop_heads: FxHashMap<usize, u64>,
    /// The nodes of the calls that were open at an exit or a signal.
    nodes_open_at_process_end: FxHashSet<u64>,
}

#[derive(Clone, Copy)]
struct KnownFunction {
    /// An index into [`RecordReader::functions`].
    index: usize,
    first_counter: u64,
}

impl<'a> RecordReader<'a> {
    /// `bytes` is the whole trace.
    pub fn new(bytes: &'a [u8], header: &'a ParsedHeader) -> Self {
        RecordReader {
            bytes,
            header,
            functions: Vec::new(),
            functions_by_address: FxHashMap::default(),
            counters_visited: 0,
            dead_ends: Vec::new(),
            first_loop_heads: FxHashMap::default(),
            nodes_open_at_process_end: FxHashSet::default(),
        }
    }

    pub fn read_function(&mut self, record: &[u8], offset: usize) {
        let first_counter = read_word(record, offset_of!(FunctionRecord, first_counter));
        if first_counter == 0 {
            // The process died while it was writing this record.
            return;
        }
        let function = KnownFunction { index: self.functions.len(), first_counter };
        self.functions_by_address.insert(self.header.address_of(offset, record.len()), function);
        let code_address = match read_word(record, offset_of!(FunctionRecord, code_address)) {
            0 => None,
            address => Some(address.wrapping_sub(self.header.load_bias)),
        };
        let loss = match read_word(record, offset_of!(FunctionRecord, lost)) {
            0 => None,
            format::TOO_MANY_PATHS => Some(CallLoss::TooManyPaths),
            _ => Some(CallLoss::LostTrack),
        };
        self.functions.push(FunctionTrace {
            name_hash: read_word(record, offset_of!(FunctionRecord, name_hash)),
            body_hash: read_word(record, offset_of!(FunctionRecord, body_hash)),
            code_address,
            loss,
            calls: Vec::new(),
        });
    }

    /// Adds the calls or the iterations that ended at this node.
    pub fn read_node(&mut self, node: &[u8], offset: usize) -> Result<()> {
        let address = self.header.address_of(offset, node.len());
        let next = read_word(node, offset_of!(TrieNode, next));
        let waiting = read_word(node, offset_of!(TrieNode, waiting)).cast_signed();
        let has_children = read_word(node, offset_of!(TrieNode, first_child)) != 0;
        let when = read_times(node);
        if when.last == 0 && waiting == 0 && !has_children {
            self.dead_ends.push(address);
        }

        let future_ending = if waiting < 0 { CallEnding::Resumed } else { CallEnding::Waiting };
        let counts = [
            (CallEnding::CutShort, read_word(node, offset_of!(TrieNode, unwound))),
            (future_ending, waiting.unsigned_abs()),
            (CallEnding::Returned, read_word(node, offset_of!(TrieNode, count))),
        ];
        for (mut ending, count) in counts {
            if count == 0 {
                continue;
            }
            let OpenFrame { function, mut counters } = self.frame_at(address)?;
            let completes_iteration = next != address;
            if completes_iteration {
                let loop_head = counters.iter().position(|counter| Some(counter) == counters.last());
                counters = counters.split_off(loop_head.unwrap_or(0));
                ending = CallEnding::Iteration;
                self.first_loop_heads.entry(function).or_insert(next);
            }
            self.functions[function].calls.push(RecordedCall { counters, ending, count, when });
        }
        Ok(())
    }

    /// Returns `None` for a record that is unused, or that a dying process left half written.
    pub fn read_stop(&mut self, record: &[u8]) -> Option<RecordedStop> {
        let cause = match read_word(record, offset_of!(StopRecord, cause)) {
            0 => return None,
            format::CAUSE_PANIC => StopCause::Panic,
            format::CAUSE_EXIT => StopCause::Exit,
            signal => StopCause::Signal(signal as i32),
        };
        let coroutine_nodes = &record[offset_of!(StopRecord, coroutine_nodes)..offset_of!(StopRecord, nodes)];
        let own_nodes = &record[offset_of!(StopRecord, nodes)..offset_of!(StopRecord, code_addresses)];
        let code_addresses = &record[offset_of!(StopRecord, code_addresses)..];

        let nodes: Vec<u64> = read_list(coroutine_nodes).chain(read_list(own_nodes)).collect();
        if cause != StopCause::Panic {
            self.nodes_open_at_process_end.extend(&nodes);
        }
        let mut frames = Vec::new();
        for node in nodes {
            frames.push(self.frame_at(node).ok()?);
        }
        let addresses = read_list(code_addresses).map(|address| address.wrapping_sub(self.header.load_bias));
        Some(RecordedStop {
            cause,
            time: read_word(record, offset_of!(StopRecord, time)),
            count: read_word(record, offset_of!(StopRecord, count)).max(1),
            frames,
            addresses: addresses.collect(),
        })
    }

    /// Adds the calls that must have been open when the process ended, and returns all functions.
    pub fn finish(mut self, stops: &[RecordedStop]) -> Vec<FunctionTrace> {
        for node in std::mem::take(&mut self.dead_ends) {
            if !self.nodes_open_at_process_end.contains(&node) {
                self.add_vanished_call(node);
            }
        }

        // If a function has only iterations and is in no stop, a call reached its loop and never left that loop.
        let frames = stops.iter().flat_map(|stop| &stop.frames);
        let functions_in_stops: FxHashSet<usize> = frames.map(|frame| frame.function).collect();
        for (function, loop_head) in std::mem::take(&mut self.first_loop_heads) {
            let calls = &self.functions[function].calls;
            let has_only_iterations = calls.iter().all(|call| call.ending == CallEnding::Iteration);
            if has_only_iterations && !functions_in_stops.contains(&function) {
                self.add_vanished_call(loop_head);
            }
        }
        self.functions
    }

    fn add_vanished_call(&mut self, node: u64) {
        // An error is no sign of damage here, since the process may have died while it was writing the node.
        let Ok(OpenFrame { function, counters }) = self.frame_at(node) else { return };
        let call =
            RecordedCall { counters, ending: CallEnding::Vanished, count: 1, when: HitTimes::default() };
        self.functions[function].calls.push(call);
    }

    /// Returns the function of the node at `address`, and the counters from the trie's root down to that node.
    fn frame_at(&mut self, address: u64) -> Result<OpenFrame> {
        let mut offset = self.offset_of(address)?;
        let function_address = read_word(self.node_at(offset)?, offset_of!(TrieNode, function));
        let function = self.functions_by_address.get(&function_address);
        let function = *function.context("a node belongs to no function")?;
        let mut counters = Vec::new();
        loop {
            self.counters_visited += 1;
            ensure!(
                self.counters_visited / MAX_COUNTERS_PER_BYTE < self.bytes.len(),
                "the links between nodes give more counters than real calls can hit"
            );
            let node = self.node_at(offset)?;
            let counter = read_word(node, offset_of!(TrieNode, counter));
            let index = counter.wrapping_sub(function.first_counter) / format::COUNTER_BYTES;
            counters.push(u32::try_from(index).unwrap_or(u32::MAX));
            let parent_offset = match read_word(node, offset_of!(TrieNode, parent)) {
                0 => break,
                parent => self.offset_of(parent)?,
            };
            ensure!(parent_offset < offset, "a node comes before its parent");
            offset = parent_offset;
        }
        counters.reverse();
        Ok(OpenFrame { function: function.index, counters })
    }

    fn offset_of(&self, address: u64) -> Result<usize> {
        self.header.offset_of(address).context("a link leads outside the file")
    }

    fn node_at(&self, offset: usize) -> Result<&'a [u8]> {
        let node = self.bytes.get(offset..).and_then(|rest| rest.get(..size_of::<TrieNode>()));
        node.context("a link leads outside the file")
    }
}

fn read_times(node: &[u8]) -> HitTimes {
    let began = read_word(node, offset_of!(TrieNode, first_start_time));
    let ended = read_word(node, offset_of!(TrieNode, first_end_time));
    HitTimes {
        first: if ended == 0 { None } else { Some(CallPeriod { began, ended }) },
        last: read_word(node, offset_of!(TrieNode, last_end_time)),
    }
}

/// Returns the words up to the first zero.
fn read_list(bytes: &[u8]) -> impl Iterator<Item = u64> {
    let (words, _) = bytes.as_chunks();
    words.iter().map(|word| u64::from_le_bytes(*word)).take_while(|word| *word != 0)
}
