//! Decodes the counters that a call hit into the edges that the call took.
//!
//! Each region's count is a linear form in the counters. On one path or one iteration every count is 0 or 1. The marks
//! with a count of 1 are those that the call passed, and the legs between these marks give the edges. Counters that fit
//! no such walk are never credited.

use super::exits::{self, ExitReached};
use super::stop_location::StopLocation;
use super::unfinished::UnfinishedCall;
use crate::compiler::CounterSum;
use crate::model::{EdgeRole, ExecutionKind, Extent, Flow};
use crate::paths::{EdgeId, FlowGraph, WalkPieces, split};
use crate::source::{Counting, Leg, LegGoal, LegsFromMark, MarkId};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Arc, Mutex, PoisonError};

/// A path, an iteration, or a part of one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ExecutionPiece {
    pub kind: ExecutionKind,
    pub edges: Vec<EdgeId>,
}

/// What the counters of one call, or of one of its iterations, say.
#[derive(Default)]
pub struct DecodedCall {
    pub pieces: Vec<ExecutionPiece>,
    /// The regions that the call ran.
    pub regions: Vec<Extent>,
    /// Whether the counters fit more than one walk. The call then adds nothing to the span.
    pub is_ambiguous: bool,
    /// The iterations or paths that a call which did not return may have completed unseen. They are never credited.
    pub unseen: Vec<ExecutionPiece>,
}

/// Decodes the calls of one compilation of a function.
pub struct CounterDecoder {
    counting: Arc<Counting>,
    graph: FlowGraph,
    panic_edges: FxHashSet<EdgeId>,
    /// For each counter, the marks in whose counts it appears, each with the counter's factor.
    factors: FxHashMap<u32, Vec<(MarkId, i64)>>,
    /// For each counter, the first mark whose count is exactly that counter.
    mark_of_counter: FxHashMap<u32, MarkId>,
    /// The values of `mark_of_counter`.
    marks_with_counter: FxHashSet<MarkId>,
    /// The regions of each mark.
    regions: Vec<Vec<Extent>>,
    // Tests mostly repeat each other's paths, so the results are cached.
    iteration_cache: DecodingCache,
    return_cache: DecodingCache,
}

/// The walk from the function's start to the last mark that a call's counters show.
struct WalkFromStart<'a> {
    marks: Vec<MarkId>,
    legs: Vec<&'a Leg>,
    /// The legs that leave the last mark.
    onward: &'a LegsFromMark,
}

impl<'a> WalkFromStart<'a> {
    fn legs_followed_by(&self, last_leg: &'a Leg) -> Vec<&'a Leg> {
        [&self.legs[..], &[last_leg]].concat()
    }

    /// Whether a leg from the last mark leaves the function without passing another mark.
    fn can_end_here(&self) -> bool {
        self.onward.keys().any(|goal| !matches!(goal, LegGoal::Mark(_)))
    }
}

impl CounterDecoder {
    /// `forms` has one form for each of the counting's regions.
    pub fn new(
        counting: Arc<Counting>,
        flow: &Flow,
        graph: FlowGraph,
        forms: &[CounterSum],
    ) -> CounterDecoder {
        let mut factors = FxHashMap::<u32, Vec<_>>::default();
        let mut mark_of_counter = FxHashMap::default();
        let mut regions = vec![Vec::new(); counting.legs.mark_count()];
        for ((region, mark), CounterSum(terms)) in
            counting.regions.iter().zip(&counting.legs.marks).zip(forms)
        {
            let Some(mark) = *mark else { continue };
            // All regions of a mark have the same count, so the form of its first region is enough.
            if regions[mark.0 as usize].is_empty() {
                for (counter, factor) in terms {
                    factors.entry(*counter).or_default().push((mark, *factor));
                }
            }
            if let [(counter, 1)] = terms[..] {
                let first_mark = mark_of_counter.entry(counter).or_insert(mark);
                *first_mark = mark.min(*first_mark);
            }
            regions[mark.0 as usize].push(*region);
        }
        let panic_edges = graph.edges().filter(|edge| flow.edge(*edge).role == EdgeRole::Panic).collect();
        CounterDecoder {
            counting,
            graph,
            panic_edges,
            factors,
            marks_with_counter: mark_of_counter.values().copied().collect(),
            mark_of_counter,
            regions,
            iteration_cache: DecodingCache::default(),
            return_cache: DecodingCache::default(),
        }
    }

    /// Returns the function's index in the catalog.
    pub fn function(&self) -> usize {
        self.counting.function
    }

    pub fn is_future(&self) -> bool {
        self.counting.is_coroutine
    }

    /// Decodes one loop iteration, whose first and last counters are the same. Returns `None` if no walk fits.
    pub fn decode_iteration(&self, counters: &[u32]) -> Option<Arc<DecodedCall>> {
        self.iteration_cache.get_or_decode(counters, || {
            let marks = self.marks_passed(counters.get(1..)?)?;
            let around_the_loop = marks.iter().chain(marks.first()).copied();
            let legs = self.legs_between(around_the_loop)?;
            Some(self.decode_legs(ExecutionKind::Iteration, &legs, &marks))
        })
    }

    /// Decodes a call that returned. Returns `None` if no walk fits.
    pub fn decode_return(&self, counters: &[u32]) -> Option<Arc<DecodedCall>> {
        self.return_cache.get_or_decode(counters, || {
            let walk = self.walk_from_start(counters)?;
            let legs = walk.legs_followed_by(walk.onward.get(&LegGoal::Return)?);
            Some(self.decode_legs(ExecutionKind::Path, &legs, &walk.marks))
        })
    }

    /// Decodes a future that began to wait, and that nothing resumed.
    pub fn decode_left_waiting(&self, counters: &[u32]) -> DecodedCall {
        let Some(walk) = self.walk_from_start(counters) else { return DecodedCall::default() };
        let mut decoded = self.decode_legs(ExecutionKind::Cut, &walk.legs, &walk.marks);
        // A poll that resumes after a macro's own `.await` and returns may pass no probe. Such a poll is not seen.
        if self.counting.is_probed && walk.onward.get(&LegGoal::Return).is_some() {
            decoded.is_ambiguous = true;
        }
        decoded
    }

    /// Decodes a call that did not return. If it stopped in a call of a function that never returns, it ran a whole
    /// path. Otherwise the result has only the parts of its walk that are certain.
    pub fn decode_cut_short(&self, counters: &[u32], location: &StopLocation) -> DecodedCall {
        let walk = self.walk_from_start(counters);
        let stop_marks = location.enclosing_marks(&self.counting);
        let mut unseen = Vec::new();
        if let Some(walk) = &walk {
            let stopped_in_last_mark = walk.marks.last().is_some_and(|last| stop_marks.contains(last));
            for (goal, last_leg) in walk.onward.iter() {
                let LegGoal::Diverge(exit) = goal else { continue };
                let path =
                    self.decode_legs(ExecutionKind::Path, &walk.legs_followed_by(last_leg), &walk.marks);
                match exits::was_reached(exit, &location.callee, stopped_in_last_mark) {
                    ExitReached::Yes => return path,
                    ExitReached::Maybe => unseen.extend(path.pieces),
                    ExitReached::No => {}
                }
            }
        }

        let call = UnfinishedCall {
            legs: &self.counting.legs,
            marks_with_counter: &self.marks_with_counter,
            marks_hit: counters
                .iter()
                .filter_map(|counter| self.mark_of_counter.get(counter).copied())
                .collect(),
            complete_walk: walk.filter(WalkFromStart::can_end_here).map(|walk| walk.marks),
            stop_mark: stop_marks.first().copied(),
        };
        let certain = call.certain_progress();
        // The header of a `for` has no probe, and has no counter if the loop awaits. So in such a function, an
        // iteration can be completed without a repeated counter.
        if self.is_future() || self.counting.is_probed {
            for continuation in call.possible_continuations(&certain) {
                unseen.extend(split(&self.graph, &continuation).iterations.into_iter().map(iteration_piece));
            }
        }
        let pieces =
            certain.walks().map(|edges| ExecutionPiece { kind: ExecutionKind::Cut, edges: edges.clone() });
        DecodedCall {
            pieces: pieces.collect(),
            regions: self.regions_of(&certain.marks),
            is_ambiguous: false,
            unseen: unseen.into_iter().filter(|piece| piece.kind.is_credited()).unique().collect(),
        }
    }

    /// Decodes a call that was still open when its process ended without a stop. The code up to its last counter has
    /// run, and it may have gone on to an exit that leaves no stop.
    pub fn decode_vanished(&self, counters: &[u32]) -> DecodedCall {
        let unseen = self.paths_to_silent_exits(counters);
        DecodedCall { unseen, ..self.decode_cut_short(counters, &StopLocation::UNKNOWN) }
    }

    fn paths_to_silent_exits(&self, counters: &[u32]) -> Vec<ExecutionPiece> {
        let Some(walk) = self.walk_from_start(counters) else { return Vec::new() };
        let mut pieces = Vec::new();
        for (goal, last_leg) in walk.onward.iter() {
            let LegGoal::Diverge(exit) = goal else { continue };
            let legs = walk.legs_followed_by(last_leg);
            let panics = legs.iter().flat_map(|leg| &leg.edges).any(|edge| self.panic_edges.contains(edge));
            if !panics && exits::may_leave_no_stop(exit) {
                pieces.extend(self.decode_legs(ExecutionKind::Path, &legs, &walk.marks).pieces);
            }
        }
        pieces.retain(|piece| piece.kind.is_credited());
        pieces
    }

    /// Returns the marks whose count is 1, in ascending order. Returns `None` if any count is neither 0 nor 1.
    fn marks_passed(&self, counters: &[u32]) -> Option<Vec<MarkId>> {
        let mut counts = vec![0_i64; self.regions.len()];
        for counter in counters {
            let Some(factors) = self.factors.get(counter) else { continue };
            for (mark, factor) in factors {
                let count = &mut counts[mark.0 as usize];
                *count = count.saturating_add(*factor);
            }
        }
        let mut marks = Vec::new();
        for (index, count) in counts.into_iter().enumerate() {
            match count {
                0 => {}
                1 => marks.push(MarkId(index as u32)),
                _ => return None,
            }
        }
        Some(marks)
    }

    /// Returns the leg from each mark to the next, or `None` if one of those legs does not exist.
    fn legs_between(&self, marks: impl Iterator<Item = MarkId>) -> Option<Vec<&Leg>> {
        marks
            .tuple_windows()
            .map(|(from, to)| self.counting.legs.starting_at(from).get(&LegGoal::Mark(to)))
            .collect()
    }

    fn walk_from_start(&self, counters: &[u32]) -> Option<WalkFromStart<'_>> {
        // A future starts with counter 0. Any other start is a later poll that the runtime could not join to its call.
        if self.is_future() && counters.first() != Some(&0) {
            return None;
        }
        let marks = self.marks_passed(counters)?;
        let legs = self.legs_between(std::iter::once(MarkId::START).chain(marks.iter().copied()))?;
        let last_mark = marks.last().copied().unwrap_or(MarkId::START);
        Some(WalkFromStart { marks, legs, onward: self.counting.legs.starting_at(last_mark) })
    }

    /// Joins the legs into a walk, and splits that walk into one piece of this `kind` and its iterations.
    fn decode_legs(&self, kind: ExecutionKind, legs: &[&Leg], marks: &[MarkId]) -> DecodedCall {
        let certain_legs = legs.iter().filter(|leg| !leg.is_doubtful);
        let mut walk = certain_legs.flat_map(|leg| &leg.edges).copied().collect_vec();
        let regions = self.regions_of(marks);
        if legs.iter().any(|leg| leg.is_doubtful) {
            let pieces = vec![ExecutionPiece { kind: ExecutionKind::Blend, edges: walk }];
            return DecodedCall { pieces, regions, is_ambiguous: true, unseen: Vec::new() };
        }
        if kind == ExecutionKind::Iteration {
            // An iteration starts at its outermost header, which is the node with the lowest number.
            let header = walk.iter().map(|edge| self.graph.source(*edge)).position_min();
            walk.rotate_left(header.unwrap_or(0));
        }
        let WalkPieces { path, iterations } = split(&self.graph, &walk);
        let mut pieces = Vec::new();
        if kind != ExecutionKind::Iteration {
            pieces.push(ExecutionPiece { kind, edges: path });
        }
        pieces.extend(iterations.into_iter().map(iteration_piece));
        DecodedCall { pieces, regions, is_ambiguous: false, unseen: Vec::new() }
    }

    fn regions_of(&self, marks: &[MarkId]) -> Vec<Extent> {
        marks.iter().flat_map(|mark| &self.regions[mark.0 as usize]).copied().collect()
    }
}

fn iteration_piece(edges: Vec<EdgeId>) -> ExecutionPiece {
    ExecutionPiece { kind: ExecutionKind::Iteration, edges }
}

/// The results of decoding, by the counters that were decoded.
#[derive(Default)]
struct DecodingCache(Mutex<FxHashMap<Vec<u32>, Option<Arc<DecodedCall>>>>);

impl DecodingCache {
    /// This is enough for real functions, and limits the memory that a function with a million paths can take.
    const MAX_ENTRIES: usize = 2048;

    fn get_or_decode(
        &self,
        counters: &[u32],
        decode: impl FnOnce() -> Option<DecodedCall>,
    ) -> Option<Arc<DecodedCall>> {
        let mut cache = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(decoded) = cache.get(counters) {
            return decoded.clone();
        }
        let decoded = decode().map(Arc::new);
        if cache.len() < Self::MAX_ENTRIES {
            cache.insert(counters.to_vec(), decoded.clone());
        }
        decoded
    }
}
