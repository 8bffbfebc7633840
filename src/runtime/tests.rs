//! Tests the reader on traces that are complete, truncated or damaged.

use std::mem::offset_of;
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::format::{self, FunctionRecord, StopRecord, TraceHeader, TrieNode};
use super::{CallEnding, SOURCES, SWITCH_SOURCES, Trace};
use crate::model::{StopCause, TraceProblem};

const MAPPED_AT: u64 = 0x7000_0000;
const FIRST_COUNTER: u64 = 0x5000;
/// The function's record follows the header and one word for the module's path.
const FUNCTION_AT: usize = size_of::<TraceHeader>() + 8;

/// Returns the bytes of a `T` that has these values at these offsets, and zeros elsewhere.
fn record<T>(fields: &[(usize, u64)]) -> Vec<u8> {
    let mut bytes = vec![0; size_of::<T>()];
    for (offset, value) in fields {
        set_word(&mut bytes, *offset, *value);
    }
    bytes
}

fn node_address(node: usize) -> u64 {
    MAPPED_AT + (FUNCTION_AT + size_of::<FunctionRecord>() + node * size_of::<TrieNode>()) as u64
}

/// Returns a trace with one function and one panic. The function's nodes form a chain, and a call returned from each
/// node. A future waits at the first node.
fn chain_trace(nodes: usize) -> Vec<u8> {
    let mut records = record::<FunctionRecord>(&[
        (0, format::FUNCTION_RECORD),
        (offset_of!(FunctionRecord, first_counter), FIRST_COUNTER),
    ]);
    records.extend((0..nodes).flat_map(|index| {
        record::<TrieNode>(&[
            (0, format::NODE_RECORD),
            (offset_of!(TrieNode, counter), FIRST_COUNTER + 8 * index as u64),
            (offset_of!(TrieNode, next), node_address(index)),
            (offset_of!(TrieNode, parent), index.checked_sub(1).map_or(0, node_address)),
            (offset_of!(TrieNode, function), MAPPED_AT + FUNCTION_AT as u64),
            (offset_of!(TrieNode, count), 1),
            (offset_of!(TrieNode, last_end_time), 1),
            (offset_of!(TrieNode, waiting), (index == 0).into()),
        ])
    }));
    // This room was taken for a record, but a signal killed the process before the record was begun.
    records.extend([0; size_of::<TrieNode>()]);
    records.extend(record::<StopRecord>(&[
        (0, format::STOP_RECORD),
        (offset_of!(StopRecord, cause), format::CAUSE_PANIC),
        (offset_of!(StopRecord, coroutine_nodes), node_address(2)),
        (offset_of!(StopRecord, nodes), node_address(1)),
    ]));
    let used = (offset_of!(TraceHeader, used_bytes), (FUNCTION_AT + records.len()) as u64);
    let header = record::<TraceHeader>(&[
        (0, format::MAGIC),
        (offset_of!(TraceHeader, mapped_at), MAPPED_AT),
        (offset_of!(TraceHeader, first_view_bytes), 16 << 20),
        (offset_of!(TraceHeader, records_start), FUNCTION_AT as u64),
        used,
    ]);
    [header, b"module\0\0".into(), records].concat()
}

#[test]
fn a_whole_trace_gives_its_calls_and_stops() {
    let trace = Trace::parse(&chain_trace(3)).unwrap();
    let [function] = &trace.functions[..] else { panic!("one function was written") };
    let calls: Vec<_> = function.calls.iter().map(|call| (&call.counters[..], call.ending)).collect();
    assert_eq!(calls[0], (&[0][..], CallEnding::Waiting));
    assert_eq!(calls[1..], [&[0][..], &[0, 1], &[0, 1, 2]].map(|counters| (counters, CallEnding::Returned)));
    let frames: Vec<_> = trace.stops[0].frames.iter().map(|frame| frame.counters.len()).collect();
    assert_eq!((trace.stops[0].cause, frames), (StopCause::Panic, vec![3, 2]));
    assert!(trace.problem.is_none());
}

#[test]
fn a_trace_cut_at_any_byte_is_refused_or_marked_incomplete() {
    let whole = chain_trace(3);
    for length in 1..whole.len() {
        assert!(
            Trace::parse(&whole[..length]).ok().is_none_or(|trace| trace.problem.is_some()),
            "{length} bytes"
        );
    }
}

#[test]
fn a_process_that_died_before_its_trace_began_has_recorded_nothing() {
    for bytes in [Vec::new(), record::<TraceHeader>(&[(offset_of!(TraceHeader, mapped_at), MAPPED_AT)])] {
        let trace = Trace::parse(&bytes).unwrap();
        assert!(trace.functions.is_empty() && trace.problem.is_none());
    }
}

fn set_word(bytes: &mut [u8], offset: usize, value: u64) {
    bytes[offset..][..8].copy_from_slice(&value.to_le_bytes());
}

#[test]
fn records_past_a_page_that_the_disk_had_no_room_for_are_not_read() {
    let mut bytes = chain_trace(3);
    set_word(&mut bytes, offset_of!(TraceHeader, failure), format::DISK_FULL);
    set_word(&mut bytes, offset_of!(TraceHeader, lost_from), node_address(2) - MAPPED_AT + 8);
    let trace = Trace::parse(&bytes).unwrap();
    assert_eq!(trace.functions[0].calls.iter().map(|call| call.counters.len()).max(), Some(2));
    assert_eq!(trace.problem, Some(TraceProblem::PartlyWritten { errno: format::DISK_FULL as i32 }));
}

#[test]
fn a_call_that_reached_a_new_node_and_never_left_it_has_vanished() {
    let mut bytes = chain_trace(4);
    let last_node = (node_address(3) - MAPPED_AT) as usize;
    set_word(&mut bytes, last_node + offset_of!(TrieNode, count), 0);
    set_word(&mut bytes, last_node + offset_of!(TrieNode, last_end_time), 0);
    let trace = Trace::parse(&bytes).unwrap();
    let call = trace.functions[0].calls.last().unwrap();
    assert_eq!((&call.counters[..], call.ending), (&[0, 1, 2, 3][..], CallEnding::Vanished));
}

#[test]
fn links_that_would_take_quadratic_time_are_refused() {
    assert!(
        Trace::parse(&chain_trace(8_000)).is_err_and(|error| error.to_string().contains("more counters"))
    );
}

#[test]
fn a_trace_that_was_mapped_again_at_a_lower_address_reads_the_same() {
    const LATER_VIEW: u64 = 0x1000_0000;
    let mut bytes = chain_trace(3);
    let third_node = (node_address(2) - MAPPED_AT) as usize;
    set_word(&mut bytes, offset_of!(TraceHeader, first_view_bytes), third_node as u64);
    set_word(&mut bytes, offset_of!(TraceHeader, later_views), LATER_VIEW);
    for offset in (third_node..bytes.len()).step_by(8) {
        if super::header::read_word(&bytes, offset) == node_address(2) {
            set_word(&mut bytes, offset, LATER_VIEW + third_node as u64);
        }
    }
    let trace = Trace::parse(&bytes).unwrap();
    let last_call = trace.functions[0].calls.last().unwrap();
    assert_eq!((&last_call.counters[..], last_call.ending), (&[0, 1, 2][..], CallEnding::Returned));
    assert_eq!(trace.stops[0].frames[0].counters, [0, 1, 2]);
}

#[test]
fn a_record_is_in_the_shortest_view_that_reaches_its_end() {
    for index in 0..format::LATER_VIEWS {
        assert_eq!(format::later_view_index(format::later_view_bytes(index)), index);
        assert_eq!(format::later_view_index(format::later_view_bytes(index) + 1), index + 1);
    }
    assert_eq!(format::MAX_TRACE_BYTES, 256 << 20);
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn every_file_of_each_guest_is_embedded() {
    let runtime = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/runtime");
    for (folder, base, sources) in [("guest", "guest", SOURCES), ("switch/guest", "", SWITCH_SOURCES)] {
        for file in files_under(&runtime.join(folder)) {
            assert!(
                sources.iter().any(|(path, _)| runtime.join(base).join(path) == file),
                "{}",
                file.display()
            );
        }
    }
}

fn plausible_word() -> impl Strategy<Value = u64> {
    prop_oneof![
        any::<u64>(),
        0..20_u64,
        (0..12_usize, 0..9_u64).prop_map(|(node, skew)| node_address(node) + skew),
        Just(u64::MAX),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_mutated_trace_is_refused_or_refers_only_to_its_own_functions(
        changes in prop::collection::vec((0..185_usize, plausible_word()), 1..6),
    ) {
        let mut bytes = chain_trace(8);
        for (slot, word) in changes {
            set_word(&mut bytes, slot * 8, word);
        }
        if let Ok(trace) = Trace::parse(&bytes) {
            let mut frames = trace.stops.iter().flat_map(|stop| &stop.frames);
            prop_assert!(frames.all(|frame| frame.function < trace.functions.len()));
            let mut calls = trace.functions.iter().flat_map(|function| &function.calls);
            prop_assert!(calls.all(|call| !call.counters.is_empty()));
        }
    }
}
