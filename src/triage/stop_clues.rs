//! Makes clues of the places where failed tests stopped: a panic, a crash, an endless loop or an endless recursion.
//!
//! The weights here are on a scale on which a line that only failing tests ran has the weight 1.

use super::clue::{ClueKind, FaultClue};
use super::function_lines::FunctionLines;
use crate::model::{
    Cause, Execution, ExecutionKind, Frame, FunctionId, Hit, Run, Stop, Test, TestId, Verdict,
};
use crate::paths::NodeId;
use itertools::Itertools;
use std::collections::BTreeMap;

/// The weight of the line on which the test stopped.
const STOP_WEIGHT: f64 = 3.0;
/// The weight of the call in the nearest caller. The `n`th caller gets this weight divided by `n`.
const CALLER_WEIGHT: f64 = 0.1;
/// An endless loop or recursion is observed and not inferred, so it outweighs any likely amount of other code.
const ENDLESS_WEIGHT: f64 = 1000.0;
/// A function that is on the stack of a crashed thread this often is taken to have overflowed the stack.
const ENDLESS_RECURSION_DEPTH: usize = 12;
/// A test is not stuck in a function that has returned this often. The timeout found it there by chance.
const BUSY_FUNCTION_RETURNS: u64 = 1000;

/// Some lines that the stop of one test points to.
struct StopSite {
    function: FunctionId,
    kind: ClueKind,
    lines: Vec<u32>,
    /// The weight of all the lines together.
    weight: f64,
}

pub fn find_clues(run: &Run) -> Vec<FaultClue> {
    let mut weights_by_site = BTreeMap::<_, BTreeMap<TestId, f64>>::new();
    for test in (0..run.tests.len()).map(TestId).filter(|test| run.test(*test).verdict.is_failure()) {
        for site in stop_sites(run, test).into_iter().filter(|site| !site.lines.is_empty()) {
            let line_weight = site.weight / site.lines.len() as f64;
            let weights = weights_by_site.entry((site.function, site.lines, site.kind)).or_default();
            weights.entry(test).or_insert(line_weight);
        }
    }
    let mut clues = Vec::new();
    for ((function, lines, kind), weights) in weights_by_site {
        let failures = weights.into_iter().collect();
        // Passing tests may have run these lines, but none of them stopped there.
        clues.push(FaultClue { function, kind, lines, passed_count: 0, failures, last_run_by: Vec::new() });
    }
    clues
}

/// Returns the test's last stop that has measured code on its stack. Earlier panics were caught. A later panic in test
/// code only passes this one on, as when a thread is joined.
pub fn fatal_stop(test: &Test) -> Option<&Stop> {
    test.stops.iter().rfind(|stop| !stop.frames.is_empty())
}

fn stop_sites(run: &Run, id: TestId) -> Vec<StopSite> {
    let test = run.test(id);
    if test.verdict == Verdict::TimedOut {
        let loops = endless_loops(run, id);
        return if loops.is_empty() { blocked_calls(run, id) } else { loops };
    }
    let Some(stop) = fatal_stop(test) else { return Vec::new() };
    let recursion = endless_recursion(run, stop);
    if recursion.is_empty() { stack_sites(run, stop) } else { recursion }
}

/// Returns where the threads of a test were waiting when it timed out.
fn blocked_calls(run: &Run, test: TestId) -> Vec<StopSite> {
    let threads = run.test(test).stops.iter().filter(|stop| matches!(stop.cause, Cause::Signal(_)));
    let sites = threads.flat_map(|stop| stack_sites(run, stop));
    sites.filter(|site| count_returns(run, site.function, test) < BUSY_FUNCTION_RETURNS).collect()
}

fn stack_sites(run: &Run, stop: &Stop) -> Vec<StopSite> {
    let mut sites = Vec::new();
    for (index, frame) in stop.frames.iter().enumerate() {
        // If the test stopped in test code, even the innermost measured frame is only a caller.
        let depth = if stop.in_test_code { index + 1 } else { index };
        let (kind, weight) = match depth {
            0 => (ClueKind::StoppedHere, STOP_WEIGHT),
            _ => (ClueKind::StoppedInCallee, CALLER_WEIGHT / depth as f64),
        };
        sites.push(StopSite { function: frame.function, kind, lines: frame_lines(run, frame), weight });
    }
    sites
}

fn endless_recursion(run: &Run, stop: &Stop) -> Vec<StopSite> {
    if !matches!(stop.cause, Cause::Signal(_)) {
        return Vec::new();
    }
    let depths = stop.frames.iter().counts_by(|frame| frame.function);
    let recursive = stop.frames.iter().filter(|frame| depths[&frame.function] >= ENDLESS_RECURSION_DEPTH);
    // A function's innermost frame can be at any line. Its other frames repeat, because they are at the recursive call.
    let calls = recursive.duplicates_by(|frame| (frame.function, frame.position, &frame.walk));
    let sites = calls.map(|frame| StopSite {
        function: frame.function,
        kind: ClueKind::EndlessRecursion,
        lines: frame_lines(run, frame),
        weight: ENDLESS_WEIGHT,
    });
    sites.collect()
}

/// Returns the frame's line. Without debug information, returns the lines of the last node that the frame reached.
fn frame_lines(run: &Run, frame: &Frame) -> Vec<u32> {
    if let Some(position) = frame.position {
        return vec![position.line];
    }
    match FunctionLines::new(run, frame.function) {
        Some(lines) => lines.node_lines(last_node(lines, frame)),
        None => Vec::new(),
    }
}

fn last_node(lines: FunctionLines, frame: &Frame) -> NodeId {
    frame.walk.last().map_or(NodeId(0), |edge| lines.flow.edge(*edge).to)
}

fn hit_by(test: TestId, execution: &Execution) -> Option<Hit> {
    let index = execution.hits.binary_search_by_key(&test, |hit| hit.test).ok()?;
    Some(execution.hits[index])
}

fn count_returns(run: &Run, function: FunctionId, test: TestId) -> u64 {
    let executions = run.function(function).executions.iter();
    let paths = executions.filter(|execution| execution.kind == ExecutionKind::Path);
    paths.filter_map(|path| hit_by(test, path)).fold(0, |sum, hit| hit.count.saturating_add(sum))
}

fn endless_loops(run: &Run, test: TestId) -> Vec<StopSite> {
    let executions = run.functions.iter().flat_map(|observed| &observed.executions);
    let end_time = executions.filter_map(|execution| hit_by(test, execution)).map(|hit| hit.time).max();
    let halfway = end_time.unwrap_or(0) / 2;
    let functions = (0..run.functions.len()).map(FunctionId);
    functions.filter_map(|function| endless_loop_in(run, function, test, halfway)).collect()
}

/// Returns the function's outermost loop that iterated after `halfway`, unless the function also returned after then.
fn endless_loop_in(run: &Run, function: FunctionId, test: TestId, halfway: u64) -> Option<StopSite> {
    let lines = FunctionLines::new(run, function)?;
    let mut loop_edges = Vec::new();
    for execution in &run.function(function).executions {
        if hit_by(test, execution).is_some_and(|hit| hit.time > halfway) {
            match execution.kind {
                ExecutionKind::Path => return None,
                ExecutionKind::Iteration => loop_edges.extend_from_slice(&execution.edges),
                _ => {}
            }
        }
    }
    let loop_nodes = loop_edges.iter().map(|edge| lines.flow.edge(*edge).from).collect_vec();
    let header = *loop_nodes.iter().min()?;

    let all_frames = run.test(test).stops.iter().flat_map(|stop| &stop.frames);
    let frames = all_frames.filter(|frame| frame.function == function).collect_vec();
    let is_in_loop = frames.iter().any(|frame| loop_nodes.contains(&last_node(lines, frame)));
    if !frames.is_empty() && !is_in_loop {
        // The stack shows that the function had left the loop.
        return None;
    }
    let kind = ClueKind::EndlessLoop(header);
    Some(StopSite { function, kind, lines: lines.walk_lines(&loop_edges), weight: ENDLESS_WEIGHT })
}
