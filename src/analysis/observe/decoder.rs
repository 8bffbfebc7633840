//! From the counters that a call hit to the edges that it took.
//!
//! Each region's count is a linear form in the counters. On one path or one iteration every count is 0 or 1,
//! which gives the marks passed, and the routes between marks give the edges. Counters that spell no such
//! walk are never credited.

use super::stops::Place;
use crate::analysis::run::ExecutionKind;
use crate::compiler::{Extent, Form, Position};
use crate::paths::{EdgeId, FlowGraph, split};
use crate::source::{Goal, Layout, MarkId};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

/// What a call, or one stretch of it, comes to.
#[derive(Default)]
pub struct Decoded {
    pub pieces: Vec<(ExecutionKind, Vec<EdgeId>)>,
    /// The regions that it ran.
    pub regions: Vec<Extent>,
}

/// How a frame that returned stands.
#[derive(Clone)]
pub enum Progress {
    Finished(Arc<Decoded>),
    Suspended,
}

pub struct Decoder {
    layout: Arc<Layout>,
    graph: FlowGraph,
    /// What each counter adds to each mark's count.
    columns: FxHashMap<u32, Vec<(MarkId, i64)>>,
    /// The first mark whose count is just this counter.
    homes: FxHashMap<u32, MarkId>,
    regions: Vec<Vec<Extent>>,
    // Tests repeat each other's paths.
    laps: Memo<Option<Arc<Decoded>>>,
    returns: Memo<Option<Progress>>,
}

impl Decoder {
    /// `forms` has one form for each of the layout's regions.
    pub fn new<'a>(layout: Arc<Layout>, graph: FlowGraph, forms: impl Iterator<Item = &'a Form>) -> Decoder {
        let (mut columns, mut homes) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::default());
        let mut regions = vec![Vec::new(); layout.routes.mark_count()];
        for ((region, mark), form) in layout.regions.iter().zip(&layout.routes.marks).zip(forms) {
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
        Decoder { layout, graph, columns, homes, regions, laps: Memo::default(), returns: Memo::default() }
    }

    pub fn function(&self) -> usize {
        self.layout.function
    }

    pub fn edge_count(&self) -> usize {
        self.graph.edge_count()
    }

    /// Whether a frame that hit this counter first is a new call, and not a future that resumes.
    pub fn begins_call(&self, counter: u32) -> bool {
        !self.layout.is_coroutine || counter == 0
    }

    /// Whether these counters pass no mark, like a poll that finds its future still pending.
    pub fn is_idle(&self, counters: &[u32]) -> bool {
        self.counts(counters).iter().all(|count| *count == 0)
    }

    /// One loop iteration, whose counters start and end with the same one.
    pub fn lap(&self, counters: &[u32]) -> Option<Arc<Decoded>> {
        self.laps.get(counters, || {
            let marks = self.marks(counters.get(1..)?)?;
            let mut walk = self.walk(marks.iter().chain(marks.first()).copied())?;
            // An iteration starts at its outermost header, which has the lowest number.
            let header = walk.iter().map(|edge| self.graph.source(*edge)).position_min();
            walk.rotate_left(header.unwrap_or(0));
            Some(Arc::new(self.decoded(None, &walk, &marks)))
        })
    }

    /// A frame that returned, with its finished iterations erased.
    pub fn returned(&self, counters: &[u32]) -> Option<Progress> {
        self.returns.get(counters, || {
            let (marks, walk, last) = self.way_from_start(counters)?;
            let onward = self.layout.routes.from(last);
            if onward.contains_key(&Goal::Suspend) {
                return Some(Progress::Suspended);
            }
            let walk = [&walk[..], onward.get(&Goal::Return)?].concat();
            Some(Progress::Finished(Arc::new(self.decoded(Some(ExecutionKind::Path), &walk, &marks))))
        })
    }

    /// A future that waits, and that nothing resumed.
    pub fn left_waiting(&self, counters: &[u32]) -> Decoded {
        let way = self.way_from_start(counters);
        way.map(|(marks, walk, _)| self.decoded(Some(ExecutionKind::Cut), &walk, &marks)).unwrap_or_default()
    }

    /// A frame that did not return. If it stopped in a call that never returns, it ran a whole path.
    pub fn cut(&self, counters: &[u32], place: Option<&Place>) -> Decoded {
        let exit = place.and_then(|place| {
            let (marks, walk, last) = self.way_from_start(counters)?;
            let is_called =
                |goal: &Goal| matches!(goal, Goal::Diverge(callee) if place.is_in_call_of(callee));
            let (_, rest) = self.layout.routes.from(last).iter().find(|(goal, _)| is_called(goal))?;
            Some(self.decoded(Some(ExecutionKind::Path), &[&walk[..], rest].concat(), &marks))
        });
        exit.unwrap_or_else(|| {
            let marks = self.likeliest_marks(counters, place.and_then(|place| place.position));
            let walk = self.walk(marks.iter().copied()).unwrap_or_default();
            Decoded { pieces: vec![(ExecutionKind::Cut, walk)], regions: self.regions_of(&marks) }
        })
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

    fn walk(&self, marks: impl Iterator<Item = MarkId>) -> Option<Vec<EdgeId>> {
        let mut walk = Vec::new();
        for (from, to) in marks.tuple_windows() {
            walk.extend(self.layout.routes.from(from).get(&Goal::Mark(to))?);
        }
        Some(walk)
    }

    /// The marks passed, the edges up to the last of them, and that last one.
    fn way_from_start(&self, counters: &[u32]) -> Option<(Vec<MarkId>, Vec<EdgeId>, MarkId)> {
        let marks = self.marks(counters)?;
        let walk = self.walk(std::iter::once(MarkId::START).chain(marks.iter().copied()))?;
        let last = marks.last().copied().unwrap_or(MarkId::START);
        Some((marks, walk, last))
    }

    fn decoded(&self, kind: Option<ExecutionKind>, walk: &[EdgeId], marks: &[MarkId]) -> Decoded {
        let split = split(&self.graph, walk);
        let cycles = split.cycles.into_iter().map(|cycle| (ExecutionKind::Cycle, cycle));
        Decoded {
            pieces: kind.map(|kind| (kind, split.path)).into_iter().chain(cycles).collect(),
            regions: self.regions_of(marks),
        }
    }

    fn regions_of(&self, marks: &[MarkId]) -> Vec<Extent> {
        marks.iter().flat_map(|mark| &self.regions[mark.0 as usize]).copied().collect()
    }

    /// The forms hold only for a call that reached an exit. For one that did not, this is the shortest way
    /// through the marks whose own counters were hit, and on to `position`, past no other such mark.
    fn likeliest_marks(&self, counters: &[u32], position: Option<Position>) -> Vec<MarkId> {
        let counts = self.counts(counters);
        let hit = counters.iter().filter_map(|counter| self.homes.get(counter).copied());
        let stop = position.and_then(|position| {
            let regions = self.layout.regions.iter().zip(&self.layout.routes.marks);
            let before = regions.filter(|(region, _)| region.start <= position);
            *before.max_by_key(|(region, _)| (region.contains(position), region.start))?.1
        });
        let mut marks = vec![MarkId::START];
        for goal in hit.chain(stop) {
            let from = marks[marks.len() - 1];
            let is_free = |mark: MarkId| !self.homes.values().contains(&mark);
            let is_likely = |mark: MarkId| is_free(mark) && counts[mark.0 as usize] > 0;
            marks.extend(
                self.shortest(from, goal, &is_likely)
                    .or_else(|| self.shortest(from, goal, &is_free))
                    .unwrap_or_default(),
            );
        }
        marks
    }

    /// The marks after `from`, up to `goal`.
    fn shortest(&self, from: MarkId, goal: MarkId, may_pass: &dyn Fn(MarkId) -> bool) -> Option<Vec<MarkId>> {
        let mut came_from = FxHashMap::from_iter([(from, from)]);
        let mut waiting = VecDeque::from([from]);
        while !came_from.contains_key(&goal) {
            let mark = waiting.pop_front()?;
            for next in self.layout.routes.from(mark).keys() {
                if let Goal::Mark(next) = *next
                    && !came_from.contains_key(&next)
                    && (next == goal || may_pass(next))
                {
                    came_from.insert(next, mark);
                    waiting.push_back(next);
                }
            }
        }
        let mut way = std::iter::successors(Some(goal), |mark| Some(came_from[mark]))
            .take_while(|mark| *mark != from)
            .collect_vec();
        way.reverse();
        Some(way)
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
