//! One function's distinct executions, and the tests that ran each.

use super::decoder::{Decoded, Piece};
use crate::model::{
    Code, Execution, ExecutionKind, Extent, Footprint, Function, FunctionId, Hit, Observed, Role, Test,
    TestId, Verdict, When,
};
use crate::paths::{EdgeId, Span, Vector};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

const MISFIT: &str = "some calls' counters fit no path through the function";
const UNCOUNTED: &str = "for some calls, rustc's counters fit more than one path";
const UNSEEN_ITERATION: &str = "a call that panicked may have finished an iteration that no counter shows";
const UNSEEN_EXIT: &str =
    "a call may have ended in an arm that exits or panics, but no backtrace shows where it stopped";

/// Past this many distinct executions of one function, only those that widen a span are kept whole.
pub const KEPT_WHOLE: usize = 2048;

pub struct Tally {
    /// For each edge, a number for its role. A setting requires all edges of a role or none.
    roles: Vec<usize>,
    hits: FxHashMap<ExecutionKind, FxHashMap<Vec<EdgeId>, Vec<Hit>>>,
    kept: usize,
    /// Past the limit: a span for passing and for failing tests, each for every set of roles.
    spans: FxHashMap<(bool, Vec<usize>), Span>,
    /// In source order.
    regions: Vec<Extent>,
    /// The tests that ran each set of regions, and how often.
    footprints: FxHashMap<Vec<Extent>, Vec<(TestId, u64)>>,
    lower_bound: Option<&'static str>,
    /// Paths and iterations that passing tests may have run, with nothing to show for it.
    unseen: FxHashSet<Piece>,
}

impl Tally {
    pub fn new(function: &Function, regions: Vec<Extent>) -> Tally {
        let mut distinct_roles = vec![&Role::Plain];
        let mut roles = Vec::new();
        for edge in function.flow.iter().flat_map(|flow| &flow.edges) {
            let known = distinct_roles.iter().position(|role| **role == edge.role);
            roles.push(known.unwrap_or(distinct_roles.len()));
            if known.is_none() {
                distinct_roles.push(&edge.role);
            }
        }
        let regions = regions.into_iter().sorted().dedup().collect();
        Tally {
            roles,
            hits: FxHashMap::default(),
            kept: 0,
            spans: FxHashMap::default(),
            regions,
            footprints: FxHashMap::default(),
            lower_bound: None,
            unseen: FxHashSet::default(),
        }
    }

    pub fn recorder(&mut self, test: TestId, has_passed: bool) -> Recorder<'_> {
        Recorder { tally: self, test, has_passed }
    }

    pub fn finish(
        self,
        function: Function,
        id: FunctionId,
        tests: &[Test],
        footprints: &mut Vec<Footprint>,
    ) -> Observed {
        let lower_bound = self.lower_bound.or_else(|| self.doubt_from_unseen(tests));
        let executions = self.hits.into_iter().flat_map(|(kind, executions)| {
            executions.into_iter().map(move |(edges, hits)| Execution { kind, edges, hits })
        });
        let mut regions = self.regions.iter().map(|region| (*region, 0_u64)).collect_vec();
        for (passed, tests) in self.footprints {
            let passed =
                passed.iter().filter_map(|region| self.regions.binary_search(region).ok()).collect_vec();
            let times = tests.iter().fold(0, |sum, (_, count)| count.saturating_add(sum));
            passed.iter().for_each(|index| regions[*index].1 = regions[*index].1.saturating_add(times));
            let code = Code::Regions(id, passed.into_iter().map(|index| index as u32).collect());
            footprints.push(Footprint { code, tests });
        }
        let lower_bound = lower_bound.map(str::to_owned).map(crate::model::LowerBoundReason::Saved);
        let mut executions = executions.collect_vec();
        executions.shrink_to_fit();
        Observed { function, executions, regions, lower_bound }
    }

    /// A piece that may have run unseen leaves no doubt if a passing test was seen to run it too.
    fn doubt_from_unseen(&self, tests: &[Test]) -> Option<&'static str> {
        let mut reason = None;
        for (kind, edges) in &self.unseen {
            let hits = self.hits.get(kind).and_then(|executions| executions.get(edges));
            if hits.into_iter().flatten().any(|hit| tests[hit.test.0].verdict == Verdict::Passed) {
                continue;
            }
            if *kind == ExecutionKind::Iteration {
                return Some(UNSEEN_ITERATION);
            }
            reason = Some(UNSEEN_EXIT);
        }
        reason
    }
}

/// Adds what one test ran.
pub struct Recorder<'a> {
    tally: &'a mut Tally,
    test: TestId,
    has_passed: bool,
}

impl Recorder<'_> {
    /// None stands for counters that could not be decoded.
    pub fn add(&mut self, decoded: Option<&Decoded>, count: u64, when: When) {
        let Some(Decoded { pieces, regions, is_doubtful, unseen }) = decoded else {
            return self.doubt(MISFIT);
        };
        if count == 0 {
            return;
        }
        if *is_doubtful {
            self.doubt(UNCOUNTED);
        }
        self.add_unseen(unseen);
        if self.tally.footprints.len() < KEPT_WHOLE {
            self.add_footprint(regions, count);
        } else {
            regions.iter().for_each(|region| self.add_footprint(&[*region], count));
        }
        let hit =
            Hit { test: self.test, count, time: when.last, first: when.first.filter(|_| !self.has_passed) };
        for (kind, edges) in pieces {
            if self.is_worth_keeping(*kind, edges) {
                self.add_hit(*kind, edges, hit);
            } else {
                edges.iter().for_each(|edge| self.add_hit(ExecutionKind::Blend, &[*edge], hit));
            }
        }
    }

    /// Notes pieces that may have run.
    pub fn add_unseen(&mut self, pieces: &[Piece]) {
        if self.has_passed {
            self.tally.unseen.extend(pieces.iter().cloned());
        }
    }

    pub fn doubt(&mut self, reason: &'static str) {
        self.add_footprint(&[], 0);
        if self.has_passed {
            self.tally.lower_bound = Some(self.tally.lower_bound.map_or(reason, |known| known.min(reason)));
        }
    }

    fn add_footprint(&mut self, regions: &[Extent], count: u64) {
        let Some(tests) = self.tally.footprints.get_mut(regions) else {
            self.tally.footprints.insert(regions.to_vec(), vec![(self.test, count)]);
            return;
        };
        match tests.last_mut() {
            Some((test, total)) if *test == self.test => *total = total.saturating_add(count),
            _ => tests.push((self.test, count)),
        }
    }

    fn is_worth_keeping(&mut self, kind: ExecutionKind, edges: &[EdgeId]) -> bool {
        let Tally { roles, hits, kept, spans, .. } = &mut *self.tally;
        if *kept < KEPT_WHOLE || hits.get(&kind).is_some_and(|known| known.contains_key(edges)) {
            return true;
        }
        let taken_roles = edges.iter().map(|edge| roles[edge.index()]).sorted().dedup().collect();
        let span = spans.entry((self.has_passed, taken_roles)).or_insert_with(|| Span::new(roles.len()));
        kind.is_credited() && span.insert(&Vector::of(roles.len(), edges.iter().copied()))
    }

    fn add_hit(&mut self, kind: ExecutionKind, edges: &[EdgeId], hit: Hit) {
        let executions = self.tally.hits.entry(kind).or_default();
        let Some(hits) = executions.get_mut(edges) else {
            self.tally.kept += 1;
            executions.insert(edges.to_vec(), vec![hit]);
            return;
        };
        match hits.binary_search_by_key(&hit.test, |known| known.test) {
            Ok(index) => hits[index].add(hit),
            Err(index) => hits.insert(index, hit),
        }
    }
}
