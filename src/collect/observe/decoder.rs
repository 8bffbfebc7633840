//! From the counters that a call hit to the edges that it took.
//!
//! Each region's count is a linear form in the counters. On one path or one iteration every count is 0 or 1,
//! which gives the marks passed, and the legs between marks give the edges. Counters that spell no such
//! walk are never credited.

use super::exits::{self, Reached};
use super::place::Place;
use super::unfinished::Clues;
use crate::compiler::Form;
use crate::model::{ExecutionKind, Extent, Flow, Role};
use crate::paths::{EdgeId, FlowGraph, Pieces, split};
use crate::source::{Counting, Goal, Leg, MarkId, Onward};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Arc, Mutex, PoisonError};

pub type Piece = (ExecutionKind, Vec<EdgeId>);

/// The executions in the counters of one call, or of one of its iterations.
#[derive(Default)]
pub struct Decoded {
    pub pieces: Vec<Piece>,
    /// The regions that it ran.
    pub regions: Vec<Extent>,
    /// Its counts fit more than one walk, so it gives no vector.
    pub is_doubtful: bool,
    /// The iterations or the path that a call which was cut short may have finished unseen. They are never credited.
    pub unseen: Vec<Piece>,
}

pub struct Decoder {
    counting: Arc<Counting>,
    graph: FlowGraph,
    panic_edges: FxHashSet<EdgeId>,
    /// What each counter adds to each mark's count.
    columns: FxHashMap<u32, Vec<(MarkId, i64)>>,
    /// The first mark whose count is just this counter.
    homes: FxHashMap<u32, MarkId>,
    /// The values of `homes`.
    counted: FxHashSet<MarkId>,
    regions: Vec<Vec<Extent>>,
    // Tests repeat each other's paths.
    iterations: Memo<Option<Arc<Decoded>>>,
    returns: Memo<Option<Arc<Decoded>>>,
}

/// The marks passed, the legs up to the last of them, and the legs on from there.
type Walked<'a> = (Vec<MarkId>, Vec<&'a Leg>, &'a Onward);

impl Decoder {
    /// `forms` has one form for each of the counting's regions.
    pub fn new<'a>(
        counting: Arc<Counting>,
        flow: &Flow,
        graph: FlowGraph,
        forms: impl Iterator<Item = &'a Form>,
    ) -> Decoder {
        let (mut columns, mut homes) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::default());
        let mut regions = vec![Vec::new(); counting.legs.mark_count()];
        for ((region, mark), form) in counting.regions.iter().zip(&counting.legs.marks).zip(forms) {
            let Some(mark) = *mark else { continue };
            if regions[mark.0 as usize].is_empty() {
                form.0
                    .iter()
                    .for_each(|(counter, factor)| columns.entry(*counter).or_default().push((mark, *factor)));
            }
            if let [(counter, 1)] = form.0[..] {
                homes.entry(counter).and_modify(|home| *home = mark.min(*home)).or_insert(mark);
            }
            regions[mark.0 as usize].push(*region);
        }
        let panic_edges = graph.edges().filter(|edge| flow.edge(*edge).role == Role::Panic).collect();
        Decoder {
            counting,
            graph,
            panic_edges,
            columns,
            counted: homes.values().copied().collect(),
            homes,
            regions,
            iterations: Memo::default(),
            returns: Memo::default(),
        }
    }

    pub fn function(&self) -> usize {
        self.counting.function
    }

    /// One loop iteration, whose counters start and end with the same one.
    pub fn iteration(&self, counters: &[u32]) -> Option<Arc<Decoded>> {
        self.iterations.get(counters, || {
            let marks = self.marks(counters.get(1..)?)?;
            let legs = self.legs(marks.iter().chain(marks.first()).copied())?;
            Some(Arc::new(self.decoded(ExecutionKind::Iteration, &legs, &marks)))
        })
    }

    /// A call that returned, with its finished iterations erased.
    pub fn returned(&self, counters: &[u32]) -> Option<Arc<Decoded>> {
        self.returns.get(counters, || {
            let (marks, mut legs, onward) = self.legs_from_start(counters)?;
            legs.push(onward.get(&Goal::Return)?);
            Some(Arc::new(self.decoded(ExecutionKind::Path, &legs, &marks)))
        })
    }

    pub fn is_future(&self) -> bool {
        self.counting.is_coroutine
    }

    /// A future that waits, and that nothing resumed.
    pub fn left_waiting(&self, counters: &[u32]) -> Decoded {
        let found = self.legs_from_start(counters);
        // A poll that ends past a macro's own `.await`, and passes no probe, is not seen.
        let decoded = found.map(|(marks, legs, onward)| Decoded {
            is_doubtful: self.counting.is_probed && onward.get(&Goal::Return).is_some()
                || legs.iter().any(|leg| leg.is_doubtful),
            ..self.decoded(ExecutionKind::Cut, &legs, &marks)
        });
        decoded.unwrap_or_default()
    }

    /// A frame that did not return. If it stopped in a call that never returns, it ran a whole path. If not, it gives
    /// the parts of its way that are certain.
    pub fn cut(&self, counters: &[u32], place: &Place) -> Decoded {
        let whole_walk = self.legs_from_start(counters);
        let mut unseen = Vec::new();
        if let Some((marks, legs, onward)) = &whole_walk {
            let stop_marks = place.marks(&self.counting);
            let is_in_last_mark = marks.last().is_some_and(|last| stop_marks.contains(last));
            for (goal, last_leg) in onward.iter() {
                let Goal::Diverge(callee) = goal else { continue };
                let path = self.decoded(ExecutionKind::Path, &[&legs[..], &[last_leg]].concat(), marks);
                match exits::reached(callee, &place.callee, is_in_last_mark) {
                    Reached::Yes => return path,
                    Reached::Maybe => unseen.extend(path.pieces),
                    Reached::No => {}
                }
            }
        }

        let hit = counters.iter().filter_map(|counter| self.homes.get(counter).copied());
        let ends_at_an_exit = |onward: &Onward| onward.keys().any(|goal| !matches!(goal, Goal::Mark(_)));
        let clues = Clues {
            legs: &self.counting.legs,
            counted: &self.counted,
            hit: hit.collect(),
            completion: whole_walk.filter(|(_, _, onward)| ends_at_an_exit(onward)).map(|(marks, ..)| marks),
            stop: place.marks(&self.counting).first().copied(),
        };
        let known = clues.known_way();
        // The header of a `for` has no probe, and no counter if the loop awaits. No repeat marks an iteration's end.
        if self.is_future() || self.counting.is_probed {
            for walk in clues.ways_on(&known) {
                let iterations = split(&self.graph, &walk).iterations;
                unseen.extend(iterations.into_iter().map(|edges| (ExecutionKind::Iteration, edges)));
            }
        }
        Decoded {
            unseen: unseen.into_iter().filter(|(kind, _)| kind.is_credited()).unique().collect(),
            regions: self.regions_of(&known.marks),
            pieces: known.walks().map(|walk| (ExecutionKind::Cut, walk.clone())).collect(),
            is_doubtful: false,
        }
    }

    /// The paths that a call may have finished, if its process ended with no stop.
    pub fn vanished(&self, counters: &[u32]) -> Vec<Piece> {
        let Some((marks, legs, onward)) = self.legs_from_start(counters) else { return Vec::new() };
        let mut pieces = Vec::new();
        for (goal, last_leg) in onward.iter() {
            let Goal::Diverge(callee) = goal else { continue };
            let legs = [&legs[..], &[last_leg]].concat();
            let panics = legs.iter().flat_map(|leg| &leg.edges).any(|edge| self.panic_edges.contains(edge));
            if !panics && exits::may_leave_no_stop(callee) {
                pieces.extend(self.decoded(ExecutionKind::Path, &legs, &marks).pieces);
            }
        }
        pieces.retain(|(kind, _)| kind.is_credited());
        pieces
    }

    fn counts(&self, counters: &[u32]) -> Vec<i64> {
        let mut counts = vec![0_i64; self.regions.len()];
        for (mark, factor) in counters.iter().filter_map(|counter| self.columns.get(counter)).flatten() {
            counts[mark.0 as usize] = counts[mark.0 as usize].saturating_add(*factor);
        }
        counts
    }

    fn marks(&self, counters: &[u32]) -> Option<Vec<MarkId>> {
        let passed = (0..).map(MarkId).zip(self.counts(counters)).filter(|(_, count)| *count != 0);
        passed.map(|(mark, count)| (count == 1).then_some(mark)).collect()
    }

    fn legs(&self, marks: impl Iterator<Item = MarkId>) -> Option<Vec<&Leg>> {
        marks.tuple_windows().map(|(from, to)| self.counting.legs.from(from).get(&Goal::Mark(to))).collect()
    }

    fn legs_from_start(&self, counters: &[u32]) -> Option<Walked<'_>> {
        // A future's first counter lies at its start. Any other is that of a poll that was joined to no call.
        if self.counting.is_coroutine && counters.first() != Some(&0) {
            return None;
        }
        let marks = self.marks(counters)?;
        let legs = self.legs(std::iter::once(MarkId::START).chain(marks.iter().copied()))?;
        let onward = self.counting.legs.from(marks.last().copied().unwrap_or(MarkId::START));
        Some((marks, legs, onward))
    }

    fn decoded(&self, kind: ExecutionKind, legs: &[&Leg], marks: &[MarkId]) -> Decoded {
        let mut walk =
            legs.iter().filter(|leg| !leg.is_doubtful).flat_map(|leg| &leg.edges).copied().collect_vec();
        let regions = self.regions_of(marks);
        if legs.iter().any(|leg| leg.is_doubtful) {
            let pieces = vec![(ExecutionKind::Blend, walk)];
            return Decoded { pieces, regions, is_doubtful: true, ..Decoded::default() };
        }
        if kind == ExecutionKind::Iteration {
            // An iteration starts at its outermost header, which has the lowest number.
            let header = walk.iter().map(|edge| self.graph.source(*edge)).position_min();
            walk.rotate_left(header.unwrap_or(0));
        }
        let Pieces { path, iterations } = split(&self.graph, &walk);
        let path = (kind != ExecutionKind::Iteration).then_some((kind, path));
        let pieces = path
            .into_iter()
            .chain(iterations.into_iter().map(|iteration| (ExecutionKind::Iteration, iteration)));
        Decoded { pieces: pieces.collect(), regions, ..Decoded::default() }
    }

    fn regions_of(&self, marks: &[MarkId]) -> Vec<Extent> {
        marks.iter().flat_map(|mark| &self.regions[mark.0 as usize]).copied().collect()
    }
}

struct Memo<T>(Mutex<FxHashMap<Vec<u32>, T>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Memo(Mutex::default())
    }
}

impl<T: Clone> Memo<T> {
    /// Enough for real functions, and a bound on what one with a million paths can hold on to.
    const LIMIT: usize = 2048;

    fn get(&self, counters: &[u32], compute: impl FnOnce() -> T) -> T {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = known.get(counters) {
            return value.clone();
        }
        let value = compute();
        if known.len() < Self::LIMIT {
            known.insert(counters.to_vec(), value.clone());
        }
        value
    }
}
