//! Makes a clue of each node and each outcome of a decision that a failing test ran.

use super::clue::{ClueKind, FaultClue};
use super::function_lines::FunctionLines;
use super::passing_executions::{PassingExecutions, PathNovelty};
use crate::model::{Execution, ExecutionKind, Flow, FunctionId, Run, TestHit, TestId, Verdict};
use crate::paths::{EdgeId, NodeId};
use fixedbitset::FixedBitSet;
use itertools::Itertools;
use std::collections::BTreeMap;

/// The weight of code on a path that no passing test ran. Other code has the weight 1.
const NEW_PATH_WEIGHT: f64 = 2.0;
/// Code loses half its weight once the test has gone on to this many other paths and iterations.
const RECENCY_HALF_LIFE: f64 = 10.0;

pub fn find_clues(run: &Run) -> Vec<FaultClue> {
    let timelines = FailureTimelines::new(run);
    let mut clues = Vec::new();
    for function in (0..run.functions.len()).map(FunctionId) {
        if let Some(lines) = FunctionLines::new(run, function) {
            clues.extend(function_clues(run, function, lines, &timelines));
        }
    }
    clues
}

fn function_clues(
    run: &Run,
    function: FunctionId,
    lines: FunctionLines,
    timelines: &FailureTimelines,
) -> Vec<FaultClue> {
    let observed = run.function(function);
    if observed.executions.iter().all(|execution| failing_hits(run, execution).next().is_none()) {
        return Vec::new();
    }
    let flow = lines.flow;
    let passing = PassingExecutions::new(run, observed, flow);
    let no_tests =
        CoveringTests { passed: FixedBitSet::with_capacity(run.tests.len()), failed: BTreeMap::new() };
    let mut tests_by_node = vec![no_tests.clone(); flow.nodes.len()];
    let mut tests_by_edge = vec![no_tests; flow.edges.len()];
    for execution in observed.executions.iter().filter(|execution| execution.kind != ExecutionKind::Sum) {
        let tests = CoveringTests::from_execution(run, execution, passing.novelty(execution));
        for node in visited_nodes(flow, execution) {
            tests_by_node[node.index()].add(&tests);
        }
        for edge in &execution.edges {
            tests_by_edge[edge.index()].add(&tests);
        }
    }

    let mut clues = Vec::new();
    for (node, tests) in (0..).map(NodeId::new).zip(&tests_by_node) {
        clues.extend(tests.clue(function, ClueKind::RanNode(node), lines.node_lines(node), timelines));
        clues.extend(tests.clue(
            function,
            ClueKind::ReachedMatch(node),
            lines.pattern_lines(node),
            timelines,
        ));
    }
    for (edge, tests) in (0..).map(EdgeId::new).zip(&tests_by_edge) {
        clues.extend(tests.clue(function, ClueKind::TookEdge(edge), lines.edge_lines(edge), timelines));
    }
    clues
}

fn novelty_weight(novelty: PathNovelty) -> f64 {
    if novelty == PathNovelty::Familiar { 1.0 } else { NEW_PATH_WEIGHT }
}

/// A test stops at its first wrong result, so the code that it ran early has probably passed an assertion since.
fn recency_weight(later_executions: usize) -> f64 {
    1.0 / (1.0 + later_executions as f64 / RECENCY_HALF_LIFE)
}

pub fn visited_nodes(flow: &Flow, execution: &Execution) -> impl Iterator<Item = NodeId> {
    let ends = execution.edges.iter().map(|edge| flow.edge(*edge)).flat_map(|edge| [edge.from, edge.to]);
    // A call that stopped before its first decision has no edge, but it did run the first node.
    let only_node = if execution.edges.is_empty() { Some(NodeId(0)) } else { None };
    ends.chain(only_node).dedup()
}

fn failing_hits<'a>(run: &Run, execution: &'a Execution) -> impl Iterator<Item = &'a TestHit> {
    execution.hits.iter().filter(|hit| run.test(hit.test).verdict.is_failure())
}

/// The tests that ran one node, edge or execution.
#[derive(Clone)]
struct CoveringTests {
    passed: FixedBitSet,
    failed: BTreeMap<TestId, FailingVisit>,
}

/// Sums up all the executions in which one failed test ran a node or an edge.
#[derive(Clone, Copy)]
struct FailingVisit {
    last_time: u64,
    greatest_novelty: PathNovelty,
}

impl CoveringTests {
    fn from_execution(run: &Run, execution: &Execution, novelty: PathNovelty) -> Self {
        let tests = execution.hits.iter().map(|hit| hit.test);
        let passed = tests.filter(|test| run.test(*test).verdict == Verdict::Passed);
        let failed = failing_hits(run, execution)
            .map(|hit| (hit.test, FailingVisit { last_time: hit.time, greatest_novelty: novelty }));
        CoveringTests { passed: passed.map(|test| test.0).collect(), failed: failed.collect() }
    }

    fn add(&mut self, others: &CoveringTests) {
        self.passed.union_with(&others.passed);
        for (test, visit) in &others.failed {
            let known = self.failed.entry(*test).or_insert(*visit);
            known.last_time = known.last_time.max(visit.last_time);
            known.greatest_novelty = known.greatest_novelty.max(visit.greatest_novelty);
        }
    }

    /// Returns `None` if there are no lines, or if none of these tests failed.
    fn clue(
        &self,
        function: FunctionId,
        kind: ClueKind,
        lines: Vec<u32>,
        timelines: &FailureTimelines,
    ) -> Option<FaultClue> {
        if lines.is_empty() || self.failed.is_empty() {
            return None;
        }
        let mut failures = Vec::new();
        let mut last_run_by = Vec::new();
        for (&test, visit) in &self.failed {
            let later_executions = timelines.executions_after(test, visit.last_time);
            let weight = novelty_weight(visit.greatest_novelty) * recency_weight(later_executions);
            failures.push((test, weight));
            if later_executions == 0 {
                last_run_by.push(test);
            }
        }
        let passed_count = self.passed.count_ones(..);
        Some(FaultClue { function, kind, lines, passed_count, failures, last_run_by })
    }
}

/// For each failed test, the sorted times at which it last ran each of its executions.
struct FailureTimelines(Vec<Vec<u64>>);

impl FailureTimelines {
    fn new(run: &Run) -> Self {
        let mut times_by_test = vec![Vec::new(); run.tests.len()];
        let executions = run.functions.iter().flat_map(|observed| &observed.executions);
        for hit in executions.flat_map(|execution| failing_hits(run, execution)) {
            times_by_test[hit.test.0].push(hit.time);
        }
        for times in &mut times_by_test {
            times.sort_unstable();
        }
        FailureTimelines(times_by_test)
    }

    fn executions_after(&self, test: TestId, time: u64) -> usize {
        let times = &self.0[test.0];
        times.len() - times.partition_point(|other| *other <= time)
    }
}
