//! Collects the distinct executions of one function, and the tests that ran each.

use super::decoder::{DecodedCall, ExecutionPiece};
use crate::model::{
    EdgeRole, Execution, ExecutionKind, Extent, Footprint, FootprintCode, Function, FunctionId, HitTimes,
    LowerBoundReason, Observed, TestHit, TestId, TestRecord, Verdict,
};
use crate::paths::{EdgeId, EdgeVector, Span};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

/// Once a function has this many distinct executions, a new execution is only kept whole if it widens a span. Of any
/// other, only the single edges are kept.
pub const MAX_WHOLE_EXECUTIONS: usize = 2048;

pub struct FunctionExecutions {
    /// For each edge, a number that stands for the edge's role. A setting requires all edges of a role, or none.
    edge_roles: Vec<usize>,
    /// The hits of each execution, by its kind and its edges. Each list is sorted by test.
    hits: FxHashMap<ExecutionKind, FxHashMap<Vec<EdgeId>, Vec<TestHit>>>,
    execution_count: usize,
    /// The spans of the executions that came after the first [`MAX_WHOLE_EXECUTIONS`].
    overflow_spans: FxHashMap<OverflowClass, Span>,
    /// The function's regions, in source order.
    regions: Vec<Extent>,
    /// For each set of regions that ran together, the tests that ran it and how often.
    footprints: FxHashMap<Vec<Extent>, Vec<(TestId, u64)>>,
    lower_bound: Option<LowerBoundReason>,
    /// The paths and iterations that passing tests may have run without leaving any evidence.
    unseen: FxHashSet<ExecutionPiece>,
}

/// Executions count together or not at all if they agree in these fields, so each such class needs its own span.
#[derive(PartialEq, Eq, Hash)]
struct OverflowClass {
    has_passed: bool,
    /// The roles of the execution's edges, sorted.
    roles: Vec<usize>,
}

impl FunctionExecutions {
    pub fn new(function: &Function, regions: Vec<Extent>) -> FunctionExecutions {
        FunctionExecutions {
            edge_roles: number_edge_roles(function),
            hits: FxHashMap::default(),
            execution_count: 0,
            overflow_spans: FxHashMap::default(),
            regions: regions.into_iter().sorted().dedup().collect(),
            footprints: FxHashMap::default(),
            lower_bound: None,
            unseen: FxHashSet::default(),
        }
    }

    pub fn recorder(&mut self, test: TestId, verdict: Verdict) -> ExecutionRecorder<'_> {
        ExecutionRecorder { executions: self, test, has_passed: verdict == Verdict::Passed }
    }

    /// Returns what was observed of the function, and appends the function's footprints to `footprints`.
    pub fn finish(
        mut self,
        function: Function,
        id: FunctionId,
        tests: &[TestRecord],
        footprints: &mut Vec<Footprint>,
    ) -> Observed {
        if let Some(reason) = self.reason_from_unseen_pieces(tests) {
            reason.add_to(&mut self.lower_bound);
        }

        let mut executions = Vec::with_capacity(self.execution_count);
        for (kind, hits_by_edges) in self.hits {
            for (edges, hits) in hits_by_edges {
                executions.push(Execution { kind, edges, hits });
            }
        }

        let mut region_counts = vec![0_u64; self.regions.len()];
        for (regions, test_counts) in self.footprints {
            let total = test_counts.iter().fold(0, |sum, (_, count)| count.saturating_add(sum));
            let mut indices = Vec::new();
            for region in &regions {
                let Ok(index) = self.regions.binary_search(region) else { continue };
                region_counts[index] = region_counts[index].saturating_add(total);
                indices.push(index as u32);
            }
            footprints.push(Footprint { code: FootprintCode::Regions(id, indices), tests: test_counts });
        }
        let regions = self.regions.into_iter().zip(region_counts).collect();
        Observed { function, executions, regions, lower_bound: self.lower_bound }
    }

    /// A piece that may have run unseen makes the rank a lower bound, unless a passing test was seen to run it too.
    fn reason_from_unseen_pieces(&self, tests: &[TestRecord]) -> Option<LowerBoundReason> {
        self.unseen
            .iter()
            .filter(|piece| !self.was_seen_in_passing_test(piece, tests))
            .map(|piece| match piece.kind {
                ExecutionKind::Iteration => LowerBoundReason::UnseenIteration,
                _ => LowerBoundReason::UnseenExit,
            })
            .min()
    }

    fn was_seen_in_passing_test(&self, piece: &ExecutionPiece, tests: &[TestRecord]) -> bool {
        let Some(hits) = self.hits_of(piece) else { return false };
        hits.iter().any(|hit| tests[hit.test.0].verdict == Verdict::Passed)
    }

    fn hits_of(&self, piece: &ExecutionPiece) -> Option<&Vec<TestHit>> {
        self.hits.get(&piece.kind)?.get(&piece.edges)
    }
}

/// Returns a number for each edge, which is the same for edges with the same role.
fn number_edge_roles(function: &Function) -> Vec<usize> {
    let Ok(flow) = &function.flow else { return Vec::new() };
    let mut distinct_roles = vec![&EdgeRole::Plain];
    let mut numbers = Vec::new();
    for edge in &flow.edges {
        if let Some(number) = distinct_roles.iter().position(|role| **role == edge.role) {
            numbers.push(number);
        } else {
            numbers.push(distinct_roles.len());
            distinct_roles.push(&edge.role);
        }
    }
    numbers
}

/// Adds what one test ran to the executions of one function.
pub struct ExecutionRecorder<'a> {
    executions: &'a mut FunctionExecutions,
    test: TestId,
    has_passed: bool,
}

impl ExecutionRecorder<'_> {
    pub fn test(&self) -> TestId {
        self.test
    }

    /// Records that the test made this call `count` times.
    pub fn add(&mut self, call: &DecodedCall, count: u64, when: HitTimes) {
        if count == 0 {
            return;
        }
        if call.is_ambiguous {
            self.mark_lower_bound(LowerBoundReason::CountersFitSeveralPaths);
        }
        if self.has_passed {
            self.executions.unseen.extend(call.unseen.iter().cloned());
        }

        if self.executions.footprints.len() < MAX_WHOLE_EXECUTIONS {
            self.add_footprint(&call.regions, count);
        } else {
            for region in &call.regions {
                self.add_footprint(&[*region], count);
            }
        }

        // Only the analysis of failures needs to know when an execution first ran.
        let first = if self.has_passed { None } else { when.first };
        let hit = TestHit { test: self.test, count, time: when.last, first };
        for piece in &call.pieces {
            if self.should_keep_whole(piece) {
                self.add_hit(piece.kind, &piece.edges, hit);
            } else {
                for edge in &piece.edges {
                    self.add_hit(ExecutionKind::Blend, &[*edge], hit);
                }
            }
        }
    }

    /// Records that the test ran the function in a way that is not fully known. If the test passed, the function's rank
    /// becomes a lower bound.
    pub fn mark_lower_bound(&mut self, reason: LowerBoundReason) {
        // An empty footprint still shows that the test reaches the function.
        self.add_footprint(&[], 0);
        if self.has_passed {
            reason.add_to(&mut self.executions.lower_bound);
        }
    }

    fn add_footprint(&mut self, regions: &[Extent], count: u64) {
        let Some(test_counts) = self.executions.footprints.get_mut(regions) else {
            self.executions.footprints.insert(regions.to_vec(), vec![(self.test, count)]);
            return;
        };
        match test_counts.last_mut() {
            Some((test, total)) if *test == self.test => *total = total.saturating_add(count),
            _ => test_counts.push((self.test, count)),
        }
    }

    /// Past [`MAX_WHOLE_EXECUTIONS`], this also adds the piece to the span of its class.
    fn should_keep_whole(&mut self, piece: &ExecutionPiece) -> bool {
        let executions = &mut *self.executions;
        if executions.execution_count < MAX_WHOLE_EXECUTIONS || executions.hits_of(piece).is_some() {
            return true;
        }
        if !piece.kind.is_credited() {
            return false;
        }
        let edge_count = executions.edge_roles.len();
        let roles = piece.edges.iter().map(|edge| executions.edge_roles[edge.index()]);
        let class = OverflowClass { has_passed: self.has_passed, roles: roles.sorted().dedup().collect() };
        let span = executions.overflow_spans.entry(class).or_insert_with(|| Span::new(edge_count));
        span.insert(&EdgeVector::from_edges(edge_count, piece.edges.iter().copied()))
    }

    fn add_hit(&mut self, kind: ExecutionKind, edges: &[EdgeId], hit: TestHit) {
        let hits_by_edges = self.executions.hits.entry(kind).or_default();
        let Some(hits) = hits_by_edges.get_mut(edges) else {
            hits_by_edges.insert(edges.to_vec(), vec![hit]);
            self.executions.execution_count += 1;
            return;
        };
        match hits.binary_search_by_key(&hit.test, |known| known.test) {
            Ok(index) => hits[index].add(hit),
            Err(index) => hits.insert(index, hit),
        }
    }
}
