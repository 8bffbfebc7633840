//! The edges between any two blocks that have regions.
//!
//! Counters tell which of those blocks, the marks, a path or a loop iteration passed. Order follows from
//! the graph, and these routes fill the gaps.

use super::Reason;
use super::topology::{ENTRY, Topology, reach};
use crate::compiler::{BlockId, Exit, Region};
use crate::paths::{EdgeId, Span, Vector};
use crate::source::Flow;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// Marks are numbered in the order that a path meets them. Mark zero is the start, before any block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MarkId(pub u32);

impl MarkId {
    pub const START: MarkId = MarkId(0);
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Goal {
    Mark(MarkId),
    Return,
    /// A call of the named function, which never returns.
    Diverge(String),
    Suspend,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Way {
    pub edges: Vec<EdgeId>,
    /// Another way leaves the same counts, so a call that seems to take this one is not credited.
    pub is_doubtful: bool,
}

#[derive(Debug)]
pub struct Routes {
    /// For each region, its mark. None if the compiler removed its code.
    pub marks: Vec<Option<MarkId>>,
    onward: Vec<BTreeMap<Goal, Way>>,
}

/// The edges that a step of the compiler's graph comes to. No target means the block's exit.
type Translation<'a> = &'a dyn Fn(BlockId, Option<BlockId>) -> Vec<EdgeId>;

impl Routes {
    /// Also flags the edges of `flow` that no route takes.
    pub(super) fn of(
        regions: &[Region],
        topology: &Topology,
        flow: &mut Flow,
        translate: Translation,
    ) -> Result<Routes, Reason> {
        let blocks = regions
            .iter()
            .filter_map(|region| region.block)
            .unique()
            .sorted_by_key(|block| topology.rank(*block));
        let blocks = blocks.collect_vec();
        let marks: FxHashMap<BlockId, MarkId> = blocks.iter().copied().zip((1..).map(MarkId)).collect();
        check_iterations_are_delimited(topology, &marks)?;

        let mut search =
            Search { topology, marks: &marks, translate, edge_count: flow.edges.len(), doubts: Vec::new() };
        let mut onward = std::iter::once(None)
            .chain(blocks.into_iter().map(Some))
            .map(|start| search.from(start))
            .collect_vec();
        settle_doubts(flow, &mut onward, &search.doubts);
        Ok(Routes { marks: regions.iter().map(|region| Some(marks[&region.block?])).collect(), onward })
    }

    /// Names of functions that never return may differ: a build with `std` panics by another than one without.
    pub fn leads_like(&self, other: &Routes) -> bool {
        let unnamed = |routes: &Routes| {
            let way = |(goal, way): (&Goal, &Way)| {
                let goal = Some(goal.clone()).filter(|goal| !matches!(goal, Goal::Diverge(_)));
                (goal, way.edges.clone(), way.is_doubtful)
            };
            routes.onward.iter().map(|ways| ways.iter().map(way).sorted().collect_vec()).collect_vec()
        };
        self.marks == other.marks && unnamed(self) == unnamed(other)
    }

    pub fn mark_count(&self) -> usize {
        self.onward.len()
    }

    pub fn from(&self, mark: MarkId) -> &BTreeMap<Goal, Way> {
        &self.onward[mark.0 as usize]
    }
}

struct Search<'a> {
    topology: &'a Topology<'a>,
    marks: &'a FxHashMap<BlockId, MarkId>,
    translate: Translation<'a>,
    edge_count: usize,
    /// The differences between ways that leave the same counts.
    doubts: Vec<Vector>,
}

impl Search<'_> {
    fn from(&mut self, start: Option<BlockId>) -> BTreeMap<Goal, Way> {
        let (mut goals, mut ways) = (BTreeMap::new(), BTreeMap::new());
        if let (None, Some(mark)) = (start, self.marks.get(&ENTRY)) {
            return BTreeMap::from([(Goal::Mark(*mark), Way::default())]);
        }
        let first = start.unwrap_or(ENTRY);
        ways.insert(first, Way::default());
        let mut waiting = BTreeSet::from([(0, first)]);
        while let Some((_, block)) = waiting.pop_first() {
            let way = ways[&block].clone();
            let way_to = |to| Way { edges: [&way.edges[..], &(self.translate)(block, to)].concat(), ..way };
            let exit = self.topology.blocks[block.0].exit.as_ref().map(|exit| match exit {
                Exit::Return => (Goal::Return, way_to(None)),
                Exit::Diverge(callee) => (Goal::Diverge(callee.clone()), way_to(None)),
                Exit::Suspend => (Goal::Suspend, Way::default()),
            });
            let steps =
                self.topology.successors(block).iter().map(|to| (*to, way_to(Some(*to)))).collect_vec();
            if let Some((goal, way)) = exit {
                self.offer(&mut goals, goal, way);
            }
            for (to, way) in steps {
                match self.marks.get(&to) {
                    Some(mark) => drop(self.offer(&mut goals, Goal::Mark(*mark), way)),
                    None => {
                        waiting.extend(self.offer(&mut ways, to, way).then_some((self.topology.rank(to), to)))
                    }
                }
            }
        }
        goals
    }

    /// Keeps the longer of two ways, which is the one through a guard. Says whether anything changed.
    fn offer<K: Ord + Clone>(&mut self, ways: &mut BTreeMap<K, Way>, to: K, mut way: Way) -> bool {
        if let Some(known) = ways.get(&to) {
            way.is_doubtful |= known.is_doubtful || known.edges != way.edges;
            if known.edges != way.edges {
                self.doubts.push(Vector::of(self.edge_count, known.edges.iter().chain(&way.edges).copied()));
            }
            if way.edges.len() <= known.edges.len() || !way.edges.iter().all_unique() {
                way.edges.clone_from(&known.edges);
            }
        }
        ways.insert(to.clone(), way).as_ref() != ways.get(&to)
    }
}

/// Where two ways leave the same counts, crediting always the same one gives a true lower bound on the rank,
/// provided that the edges which no route takes are enough to tell all such ways apart. If so, this flags those
/// edges and clears the doubts.
fn settle_doubts(flow: &mut Flow, onward: &mut [BTreeMap<Goal, Way>], doubts: &[Vector]) {
    let count = flow.edges.len();
    let credited: FxHashSet<EdgeId> =
        onward.iter().flat_map(BTreeMap::values).flat_map(|way| &way.edges).copied().collect();
    let (mut whole, mut uncredited) = (Span::new(count), Span::new(count));
    let mut is_sound = true;
    for doubt in doubts {
        let part = Vector::of(count, doubt.edges().filter(|edge| !credited.contains(edge)));
        is_sound &= whole.insert(doubt) == uncredited.insert(&part);
        part.edges().for_each(|edge| flow.edges[edge.index()].unobservable = true);
    }
    if is_sound {
        onward.iter_mut().flat_map(BTreeMap::values_mut).for_each(|way| way.is_doubtful = false);
        doubts.iter().unique().for_each(|doubt| word_as_either(flow, doubt));
    }
}

/// The outcome that takes the credit says which other one it also stands for.
fn word_as_either(flow: &mut Flow, doubt: &Vector) {
    let worded = doubt
        .edges()
        .filter(|edge| flow.edge(*edge).outcome.as_ref().is_some_and(|outcome| !outcome.implied));
    let (unseen, credited): (Vec<_>, Vec<_>) = worded.partition(|edge| flow.edge(*edge).unobservable);
    let other =
        unseen.first().and_then(|edge| flow.edge(*edge).outcome.as_ref()).map(|outcome| outcome.text.clone());
    let outcome = credited.last().and_then(|edge| flow.edges[edge.index()].outcome.as_mut());
    if let Some((outcome, other)) = outcome.zip(other).filter(|(outcome, _)| !outcome.text.contains(" (or "))
    {
        outcome.text += &format!(" (or {other})");
    }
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
