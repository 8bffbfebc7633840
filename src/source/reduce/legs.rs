//! The edges between any two blocks that have regions.
//!
//! A block that has a region is called a mark, and the edges from one mark to the next are a leg. Counters tell which
//! marks a path or a loop iteration passed. The order of the marks follows from the graph, and the legs fill the gaps.

use super::topology::{ENTRY, Topology, reach};
use crate::compiler::{BlockId, Exit, Region};
use crate::model::{Flow, UnmeasuredReason};
use crate::paths::{EdgeId, Span, Vector};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Marks are numbered in the order that a path meets them. Mark zero is the start, before any block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct MarkId(pub u32);

impl MarkId {
    pub const START: MarkId = MarkId(0);
}

/// Where a leg ends.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
// RENAME: LegGoal
pub enum Goal {
    Mark(MarkId),
    Return,
    /// A call of the named function, which never returns.
    Diverge(String),
    Suspend,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Leg {
    pub edges: Vec<EdgeId>,
    /// Another leg leaves the same counts, so a call that seems to take this one is not credited.
    pub is_doubtful: bool,
}

/// All legs of one compiled body.
#[derive(Debug, Serialize, Deserialize)]
pub struct Legs {
    /// For each region, its mark. None if the compiler removed its code.
    pub marks: Vec<Option<MarkId>>,
    /// The legs that start at each mark.
    onward: Vec<Onward>,
}

/// The legs from one mark, sorted by goal. There are seldom more than two, and a `BTreeMap` would take room for eleven.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
// RENAME: LegsFromMark
pub struct Onward(Box<[(Goal, Leg)]>);

impl Onward {
    pub fn get(&self, goal: &Goal) -> Option<&Leg> {
        self.0.binary_search_by_key(&goal, |(goal, _)| goal).ok().map(|index| &self.0[index].1)
    }

    pub fn keys(&self) -> impl Iterator<Item = &Goal> {
        self.iter().map(|(goal, _)| goal)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Goal, &Leg)> {
        self.0.iter().map(|(goal, leg)| (goal, leg))
    }

    /// Returns the legs in a form that can be compared, with `None` for each [`Goal::Diverge`].
    fn without_callees(&self) -> Vec<(Option<&Goal>, &[EdgeId], bool)> {
        let mut legs = Vec::new();
        for (goal, leg) in self.iter() {
            let goal = if matches!(goal, Goal::Diverge(_)) { None } else { Some(goal) };
            legs.push((goal, leg.edges.as_slice(), leg.is_doubtful));
        }
        legs.sort();
        legs
    }
}

/// Gives the edges of the flow that stand for an edge of the compiler's graph. No target means the block's exit.
type EdgeTranslation<'a> = &'a dyn Fn(BlockId, Option<BlockId>) -> Vec<EdgeId>;

impl Legs {
    /// Also marks as unobservable the edges of `flow` that counters cannot tell from others.
    pub(super) fn find(
        regions: &[Region],
        topology: &Topology,
        flow: &mut Flow,
        translate: EdgeTranslation,
    ) -> Result<Legs, UnmeasuredReason> {
        let mut blocks = regions.iter().filter_map(|region| region.block).unique().collect_vec();
        blocks.sort_by_key(|block| topology.rank(*block));
        let marks: FxHashMap<BlockId, MarkId> = blocks.iter().copied().zip((1..).map(MarkId)).collect();
        check_iterations_are_delimited(topology, &marks)?;

        let shortcuts = shortcuts(topology, &marks, translate);
        let edge_count = flow.edges.len();
        let mut search =
            LegSearch { topology, marks: &marks, translate, shortcuts, edge_count, doubts: Vec::new() };
        let mut onward = vec![search.legs_from_start()];
        for block in blocks {
            onward.push(search.legs_from(block));
        }
        settle_doubts(flow, &mut onward, &search.doubts);
        let onward = onward.into_iter().map(|legs| Onward(legs.into_iter().collect())).collect();
        Ok(Legs { marks: regions.iter().map(|region| Some(marks[&region.block?])).collect(), onward })
    }

    /// Whether the same counts give the same edges in both bodies.
    ///
    /// The names of functions that never return may differ, as a build without `std` panics through other functions.
    pub fn decodes_like(&self, other: &Legs) -> bool {
        if self.marks != other.marks {
            return false;
        }
        self.onward == other.onward
            || self
                .onward
                .iter()
                .map(Onward::without_callees)
                .eq(other.onward.iter().map(Onward::without_callees))
    }

    pub fn has_doubtful_leg(&self) -> bool {
        self.onward.iter().flat_map(Onward::iter).any(|(_, leg)| leg.is_doubtful)
    }

    /// Whether there is only one way through the marks, so that all have the same count.
    pub fn is_straight(&self) -> bool {
        self.onward.iter().all(|onward| onward.keys().count() == 1)
    }

    /// Whether some mark leads to two others, so that not all have the same count.
    pub fn forks(&self) -> bool {
        self.onward
            .iter()
            .any(|onward| onward.keys().filter(|goal| matches!(goal, Goal::Mark(_))).count() > 1)
    }

    pub fn mark_count(&self) -> usize {
        self.onward.len()
    }

    // RENAME: from_mark
    pub fn from(&self, mark: MarkId) -> &Onward {
        &self.onward[mark.0 as usize]
    }
}

struct LegSearch<'a> {
    topology: &'a Topology<'a>,
    marks: &'a FxHashMap<BlockId, MarkId>,
    translate: EdgeTranslation<'a>,
    shortcuts: Vec<BlockId>,
    edge_count: usize,
    /// The differences between legs that leave the same counts.
    doubts: Vec<Vector>,
}

impl LegSearch<'_> {
    fn legs_from_start(&mut self) -> BTreeMap<Goal, Leg> {
        match self.marks.get(&ENTRY) {
            Some(mark) => BTreeMap::from([(Goal::Mark(*mark), Leg::default())]),
            None => self.legs_from(ENTRY),
        }
    }

    /// Follows every way from `first` to the next mark or exit. Blocks are visited in the order of their ranks.
    fn legs_from(&mut self, first: BlockId) -> BTreeMap<Goal, Leg> {
        let mut finished = BTreeMap::new();
        let mut unfinished = BTreeMap::from([(first, Leg::default())]);
        let retried = self.topology.blocks[first.0].retries.iter().filter_map(|block| self.marks.get(block));
        finished.extend(retried.map(|mark| (Goal::Mark(*mark), Leg::default())));
        let mut waiting = BTreeSet::from([(0, first)]);
        while let Some((_, block)) = waiting.pop_first() {
            let leg = unfinished[&block].clone();
            if let Some(exit) = &self.topology.blocks[block.0].exit {
                let (goal, leg) = match exit {
                    Exit::Return => (Goal::Return, self.extended(&leg, block, None)),
                    Exit::Diverge(callee) => {
                        (Goal::Diverge(callee.clone()), self.extended(&leg, block, None))
                    }
                    Exit::Suspend => (Goal::Suspend, Leg::default()),
                };
                self.offer(&mut finished, goal, leg);
            }
            let successors = self.topology.successors(block);
            let is_only_way = successors.len() == 1 && waiting.is_empty();
            for &successor in successors {
                let leg = self.extended(&leg, block, Some(successor));
                let to = if is_only_way { self.shortcuts[successor.0] } else { successor };
                if let Some(mark) = self.marks.get(&to) {
                    self.offer(&mut finished, Goal::Mark(*mark), leg);
                } else if self.offer(&mut unfinished, to, leg) {
                    waiting.insert((self.topology.rank(to), to));
                }
            }
        }
        finished
    }

    /// Returns `leg` followed by one edge of the compiler's graph.
    fn extended(&self, leg: &Leg, from: BlockId, to: Option<BlockId>) -> Leg {
        Leg { edges: [&leg.edges[..], &(self.translate)(from, to)].concat(), is_doubtful: leg.is_doubtful }
    }

    /// Records a leg to `to`, and returns whether that changed `legs`. Of two legs to one place it keeps the longer,
    /// which is the one through a guard, and notes their difference as a doubt.
    fn offer<K: Ord>(&mut self, legs: &mut BTreeMap<K, Leg>, to: K, mut leg: Leg) -> bool {
        if let Some(known) = legs.get(&to) {
            leg.is_doubtful |= known.is_doubtful || known.edges != leg.edges;
            if known.edges != leg.edges {
                self.doubts.push(Vector::of(self.edge_count, known.edges.iter().chain(&leg.edges).copied()));
            }
            if leg.edges.len() <= known.edges.len() || !leg.edges.iter().all_unique() {
                leg.edges.clone_from(&known.edges);
            }
            if leg == *known {
                return false;
            }
        }
        legs.insert(to, leg);
        true
    }
}

/// For each block, the end of the run from it that has no mark, no branch and no edge of the flow. A chain of
/// `else if` ends in such a run as long as itself, which every arm would otherwise walk.
fn shortcuts(
    topology: &Topology,
    marks: &FxHashMap<BlockId, MarkId>,
    translate: EdgeTranslation,
) -> Vec<BlockId> {
    let mut shortcuts = topology.ids().collect_vec();
    for block in topology.ids().sorted_by_key(|block| topology.rank(*block)).rev() {
        if let &[next] = topology.successors(block)
            && !marks.contains_key(&block)
            && topology.blocks[block.0].exit.is_none()
            && !topology.closes_loop(block, next)
            && translate(block, Some(next)).is_empty()
        {
            shortcuts[block.0] = shortcuts[next.0];
        }
    }
    shortcuts
}

/// Where two legs leave the same counts, crediting always the same one gives a true lower bound on the rank,
/// provided that the edges which no leg takes are enough to tell all such legs apart. If so, this flags those
/// edges and clears the doubts.
fn settle_doubts(flow: &mut Flow, onward: &mut [BTreeMap<Goal, Leg>], doubts: &[Vector]) {
    let count = flow.edges.len();
    let credited: FxHashSet<EdgeId> =
        onward.iter().flat_map(BTreeMap::values).flat_map(|leg| &leg.edges).copied().collect();
    let mut doubt_span = Span::new(count);
    let mut uncredited_span = Span::new(count);
    let mut is_sound = true;
    for doubt in doubts {
        let uncredited = Vector::of(count, doubt.edges().filter(|edge| !credited.contains(edge)));
        is_sound &= doubt_span.insert(doubt) == uncredited_span.insert(&uncredited);
        for edge in uncredited.edges() {
            flow.edges[edge.index()].unobservable = true;
        }
    }
    if !is_sound {
        return;
    }
    for leg in onward.iter_mut().flat_map(BTreeMap::values_mut) {
        leg.is_doubtful = false;
    }
    let stand_ins = doubts.iter().filter_map(|doubt| stand_in(flow, doubt));
    for (credited, other_text) in stand_ins.unique_by(|(credited, _)| *credited).collect_vec() {
        if let Some(outcome) = &mut flow.edges[credited.index()].outcome {
            Arc::make_mut(outcome).text += &format!(" (or {other_text})");
        }
    }
}

/// Returns the edge of a doubt that takes the credit, and the text of the unobservable outcome that it also stands for.
fn stand_in(flow: &Flow, doubt: &Vector) -> Option<(EdgeId, String)> {
    let mut last_credited = None;
    let mut first_unobservable = None;
    for id in doubt.edges() {
        let edge = flow.edge(id);
        match &edge.outcome {
            Some(outcome) if outcome.is_implied() => {}
            Some(outcome) if edge.unobservable => first_unobservable = first_unobservable.or(Some(outcome)),
            Some(_) => last_credited = Some(id),
            None => {}
        }
    }
    Some((last_credited?, first_unobservable?.text.clone()))
}

/// The runtime ends an iteration when a counter repeats, and rustc gives each loop's first block a counter.
/// Inside an endless loop, it does so only if that block has a region.
fn check_iterations_are_delimited(
    topology: &Topology,
    marks: &FxHashMap<BlockId, MarkId>,
) -> Result<(), UnmeasuredReason> {
    let exits = topology.ids().filter(|block| topology.blocks[block.0].exit.is_some());
    let can_end = reach(exits, |block| topology.predecessors(block));
    for header in topology.ids().filter(|block| !can_end.contains(block) && !marks.contains_key(block)) {
        let body = topology.loop_at(header);
        let reached = topology.reach_until([header], |block| marks.contains_key(&block));
        let first_marks = reached.iter().filter(|block| marks.contains_key(block) && body.contains(block));
        if first_marks.count() > 1 {
            return Err(UnmeasuredReason::IterationsNotToldApart);
        }
    }
    Ok(())
}
