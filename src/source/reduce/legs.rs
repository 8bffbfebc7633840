//! The edges between any two blocks that have regions.
//!
//! Counters tell which of those blocks, the marks, a path or a loop iteration passed. Order follows from
//! the graph, and these legs fill the gaps.

use super::topology::{ENTRY, Topology, reach};
use crate::compiler::{BlockId, Exit, Region};
use crate::model::Flow;
use crate::model::Reason;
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

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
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

#[derive(Debug, Serialize, Deserialize)]
pub struct Legs {
    /// For each region, its mark. None if the compiler removed its code.
    pub marks: Vec<Option<MarkId>>,
    onward: Vec<Onward>,
}

/// The legs from one mark, by goal. There are seldom more than two, and a tree would take room for eleven.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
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
}

/// The edges that a step of the compiler's graph comes to. No target means the block's exit.
type EdgeTranslation<'a> = &'a dyn Fn(BlockId, Option<BlockId>) -> Vec<EdgeId>;

impl Legs {
    /// Also flags the edges of `flow` that no leg takes.
    pub(super) fn of(
        regions: &[Region],
        topology: &Topology,
        flow: &mut Flow,
        translate: EdgeTranslation,
    ) -> Result<Legs, Reason> {
        let blocks = regions
            .iter()
            .filter_map(|region| region.block)
            .unique()
            .sorted_by_key(|block| topology.rank(*block));
        let blocks = blocks.collect_vec();
        let marks: FxHashMap<BlockId, MarkId> = blocks.iter().copied().zip((1..).map(MarkId)).collect();
        check_iterations_are_delimited(topology, &marks)?;

        let shortcuts = shortcuts(topology, &marks, translate);
        let edge_count = flow.edges.len();
        let mut search =
            LegSearch { topology, marks: &marks, translate, shortcuts, edge_count, doubts: Vec::new() };
        let mut onward = std::iter::once(None)
            .chain(blocks.into_iter().map(Some))
            .map(|start| search.from(start))
            .collect_vec();
        settle_doubts(flow, &mut onward, &search.doubts);
        let onward = onward.into_iter().map(|legs| Onward(legs.into_iter().collect())).collect();
        Ok(Legs { marks: regions.iter().map(|region| Some(marks[&region.block?])).collect(), onward })
    }

    /// Names of functions that never return may differ: a build with `std` panics by another than one without.
    pub fn leads_like(&self, other: &Legs) -> bool {
        let unnamed = |legs: &Legs| {
            let leg = |(goal, leg): (&Goal, &Leg)| {
                let goal = Some(goal.clone()).filter(|goal| !matches!(goal, Goal::Diverge(_)));
                (goal, leg.edges.clone(), leg.is_doubtful)
            };
            legs.onward.iter().map(|legs| legs.iter().map(leg).sorted().collect_vec()).collect_vec()
        };
        self.marks == other.marks && (self.onward == other.onward || unnamed(self) == unnamed(other))
    }

    pub fn are_sure(&self) -> bool {
        self.onward.iter().flat_map(Onward::iter).all(|(_, leg)| !leg.is_doubtful)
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
    fn from(&mut self, start: Option<BlockId>) -> BTreeMap<Goal, Leg> {
        let (mut goals, mut legs) = (BTreeMap::new(), BTreeMap::new());
        if let (None, Some(mark)) = (start, self.marks.get(&ENTRY)) {
            return BTreeMap::from([(Goal::Mark(*mark), Leg::default())]);
        }
        let first = start.unwrap_or(ENTRY);
        legs.insert(first, Leg::default());
        let retried = self.topology.blocks[first.0].retries.iter().filter_map(|block| self.marks.get(block));
        goals.extend(retried.map(|mark| (Goal::Mark(*mark), Leg::default())));
        let mut waiting = BTreeSet::from([(0, first)]);
        while let Some((_, block)) = waiting.pop_first() {
            let leg = legs[&block].clone();
            let leg_to = |to| Leg { edges: [&leg.edges[..], &(self.translate)(block, to)].concat(), ..leg };
            let exit = self.topology.blocks[block.0].exit.as_ref().map(|exit| match exit {
                Exit::Return => (Goal::Return, leg_to(None)),
                Exit::Diverge(callee) => (Goal::Diverge(callee.clone()), leg_to(None)),
                Exit::Suspend => (Goal::Suspend, Leg::default()),
            });
            let steps =
                self.topology.successors(block).iter().map(|to| (*to, leg_to(Some(*to)))).collect_vec();
            if let Some((goal, leg)) = exit {
                self.offer(&mut goals, goal, leg);
            }
            let is_only_way = steps.len() == 1 && waiting.is_empty();
            for (to, leg) in steps {
                let to = if is_only_way { self.shortcuts[to.0] } else { to };
                match self.marks.get(&to) {
                    Some(mark) => drop(self.offer(&mut goals, Goal::Mark(*mark), leg)),
                    None => {
                        waiting.extend(self.offer(&mut legs, to, leg).then_some((self.topology.rank(to), to)))
                    }
                }
            }
        }
        goals
    }

    /// Keeps the longer of two legs, which is the one through a guard. Says whether anything changed.
    fn offer<K: Ord + Clone>(&mut self, legs: &mut BTreeMap<K, Leg>, to: K, mut leg: Leg) -> bool {
        if let Some(known) = legs.get(&to) {
            leg.is_doubtful |= known.is_doubtful || known.edges != leg.edges;
            if known.edges != leg.edges {
                self.doubts.push(Vector::of(self.edge_count, known.edges.iter().chain(&leg.edges).copied()));
            }
            if leg.edges.len() <= known.edges.len() || !leg.edges.iter().all_unique() {
                leg.edges.clone_from(&known.edges);
            }
        }
        legs.insert(to.clone(), leg).as_ref() != legs.get(&to)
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
    let (mut whole, mut uncredited) = (Span::new(count), Span::new(count));
    let mut is_sound = true;
    for doubt in doubts {
        let part = Vector::of(count, doubt.edges().filter(|edge| !credited.contains(edge)));
        is_sound &= whole.insert(doubt) == uncredited.insert(&part);
        part.edges().for_each(|edge| flow.edges[edge.index()].unobservable = true);
    }
    if is_sound {
        onward.iter_mut().flat_map(BTreeMap::values_mut).for_each(|leg| leg.is_doubtful = false);
        let pairs = doubts.iter().filter_map(|doubt| stand_in(flow, doubt));
        for (credited, other) in pairs.unique_by(|(credited, _)| *credited).collect_vec() {
            flow.edges[credited.index()]
                .outcome
                .iter_mut()
                .for_each(|own| Arc::make_mut(own).text += &format!(" (or {other})"));
        }
    }
}

/// The edge that takes the credit, and the words of the other outcome that it also stands for.
fn stand_in(flow: &Flow, doubt: &Vector) -> Option<(EdgeId, String)> {
    let told =
        |edge: EdgeId| Some((edge, flow.edge(edge).outcome.as_deref().filter(|own| !own.is_implied())?));
    let (unseen, credited): (Vec<_>, Vec<_>) =
        doubt.edges().filter_map(told).partition(|(edge, _)| flow.edge(*edge).unobservable);
    Some((credited.last()?.0, unseen.first()?.1.text.clone()))
}

/// The runtime ends an iteration when a counter repeats, and rustc gives each loop's first block a counter.
/// Inside an endless loop, it does so only if that block has a region.
fn check_iterations_are_delimited(
    topology: &Topology,
    marks: &FxHashMap<BlockId, MarkId>,
) -> Result<(), Reason> {
    let exits = topology.ids().filter(|block| topology.blocks[block.0].exit.is_some());
    let can_end = reach(exits, |block| topology.predecessors(block));
    for header in topology.ids().filter(|block| !can_end.contains(block) && !marks.contains_key(block)) {
        let body = topology.loop_at(header);
        let first =
            reach(
                [header],
                |block| if marks.contains_key(&block) { &[] } else { topology.successors(block) },
            );
        if first.iter().filter(|block| marks.contains_key(block) && body.contains(block)).count() > 1 {
            return Err("rustc has no counter to tell the iterations of an endless loop apart".to_owned());
        }
    }
    Ok(())
}
