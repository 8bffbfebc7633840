//! Folds away the blocks that are no anchors, and remembers what became of each edge.
//!
//! A block with one way in joins its predecessor, and one with one way out joins its successor. Ways that
//! then run side by side become one. A block that keeps several ways in and out stays, as a hub.

use super::anchors::Anchors;
use super::homes::Homes;
use super::topology::Topology;
use crate::compiler::{BlockId, Exit};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// A block, or one of the two ends. A block that others were folded into stands for them.
pub type Vertex = usize;
/// An edge of the compiler's graph. One that remains stands for those that were folded into it.
pub type Link = usize;

pub struct Contraction {
    pub end: Vertex,
    pub panic: Vertex,
    /// The links that remain, by source and target.
    pub outgoing: Vec<BTreeMap<Vertex, Link>>,
    incoming: Vec<BTreeSet<Vertex>>,
    folded_into: Vec<Vertex>,
    /// For each link that is gone, the links that take its place.
    replacements: Vec<Option<Vec<Link>>>,
    /// By source and target block. No target means the block's exit.
    original: FxHashMap<(BlockId, Option<BlockId>), Link>,
}

impl Contraction {
    pub fn of(
        topology: &Topology,
        anchors: &Anchors,
        homes: &Homes,
        panics: &dyn Fn(&str) -> bool,
    ) -> Contraction {
        let count = topology.blocks.len() + 2;
        let mut graph = Contraction {
            end: count - 2,
            panic: count - 1,
            outgoing: vec![BTreeMap::new(); count],
            incoming: vec![BTreeSet::new(); count],
            folded_into: (0..count).collect(),
            replacements: Vec::new(),
            original: FxHashMap::default(),
        };
        homes.copies.iter().for_each(|(copy, test)| graph.folded_into[copy.0] = test.0);
        graph.link_blocks(topology, panics);

        let is_free = |vertex: Vertex| vertex < count - 2 && !anchors.blocks.contains(&BlockId(vertex));
        let mut order: Vec<_> = topology.ids().collect();
        order.sort_by_key(|block| std::cmp::Reverse(topology.rank(*block)));
        loop {
            graph.fold(order.iter().map(|block| block.0).collect(), &is_free);
            if !graph.drop_shortcuts(&order, &is_free, anchors) {
                break;
            }
        }
        anchors.blocks.difference(&anchors.may_loop).for_each(|block| graph.drop_self_loop(block.0));
        graph
    }

    fn link_blocks(&mut self, topology: &Topology, panics: &dyn Fn(&str) -> bool) {
        let impossible = impossible_blocks(topology);
        for from in topology.ids().filter(|block| !impossible.contains(block)) {
            let exit = match &topology.blocks[from.0].exit {
                Some(Exit::Diverge(callee)) if panics(callee) => Some(self.panic),
                Some(Exit::Return | Exit::Diverge(_)) => Some(self.end),
                Some(Exit::Suspend) | None => None,
            };
            let successors = topology.successors(from).iter().filter(|to| !impossible.contains(to));
            for (to, target) in
                successors.map(|to| (Some(*to), to.0)).chain(exit.map(|target| (None, target)))
            {
                self.original.insert((from, to), self.replacements.len());
                self.replacements.push(None);
                self.attach(self.folded_into[from.0], self.folded_into[target], self.replacements.len() - 1);
            }
        }
    }

    fn attach(&mut self, from: Vertex, to: Vertex, link: Link) {
        let kept = *self.outgoing[from].entry(to).or_insert(link);
        self.incoming[to].insert(from);
        if kept != link {
            self.replacements[link] = Some(vec![kept]);
        }
    }

    fn replace(&mut self, from: Vertex, to: Vertex, by: Vec<Link>) {
        if let Some(link) = self.outgoing[from].remove(&to) {
            self.incoming[to].remove(&from);
            self.replacements[link] = Some(by);
        }
    }

    fn drop_self_loop(&mut self, vertex: Vertex) {
        self.replace(vertex, vertex, Vec::new());
    }

    fn fold(&mut self, mut waiting: Vec<Vertex>, is_free: &dyn Fn(Vertex) -> bool) {
        while let Some(vertex) = waiting.pop() {
            if !is_free(vertex) {
                continue;
            }
            self.drop_self_loop(vertex);
            let (sources, targets) = (
                Vec::from_iter(self.incoming[vertex].clone()),
                Vec::from_iter(self.outgoing[vertex].keys().copied()),
            );
            let (from, to) = match (&sources[..], &targets[..]) {
                (_, &[target]) => (vertex, target),
                (&[source], [_, ..]) => (source, vertex),
                _ => continue,
            };
            self.replace(from, to, Vec::new());
            self.merge(vertex, if from == vertex { to } else { from });
            waiting.extend(sources.into_iter().chain(targets));
        }
    }

    fn merge(&mut self, vertex: Vertex, into: Vertex) {
        self.folded_into[vertex] = into;
        for (to, link) in std::mem::take(&mut self.outgoing[vertex]) {
            self.incoming[to].remove(&vertex);
            self.attach(into, to, link);
        }
        for from in std::mem::take(&mut self.incoming[vertex]) {
            if let Some(link) = self.outgoing[from].remove(&vertex) {
                self.attach(from, into, link);
            }
        }
    }

    /// After a guard fails, a hub tries the later arms. The compiler may also reach one of those arms
    /// directly, but to the author that is the same outcome.
    fn drop_shortcuts(
        &mut self,
        last_first: &[BlockId],
        is_free: &dyn Fn(Vertex) -> bool,
        anchors: &Anchors,
    ) -> bool {
        let mut hubs = FxHashSet::default();
        for vertex in last_first.iter().map(|block| block.0).filter(|vertex| is_free(*vertex)) {
            let is_arm_or_hub = |to: &Vertex| anchors.arms.contains(&BlockId(*to)) || hubs.contains(to);
            if self.outgoing[vertex].len() > 1 && self.outgoing[vertex].keys().all(is_arm_or_hub) {
                hubs.insert(vertex);
            }
        }
        let mut changed = false;
        for from in hubs.iter().flat_map(|hub| self.incoming[*hub].clone()).collect::<BTreeSet<_>>() {
            let mut waiting: Vec<_> =
                self.outgoing[from].iter().map(|(to, link)| (*to, vec![*link])).collect();
            let mut passed = FxHashSet::default();
            while let Some((vertex, way)) = waiting.pop() {
                if way.len() > 1 && self.outgoing[from].contains_key(&vertex) {
                    self.replace(from, vertex, way.clone());
                    changed = true;
                }
                if hubs.contains(&vertex) && passed.insert(vertex) {
                    waiting.extend(
                        self.outgoing[vertex].iter().map(|(to, link)| (*to, [&way[..], &[*link]].concat())),
                    );
                }
            }
        }
        changed
    }

    pub fn link_count(&self) -> usize {
        self.replacements.len()
    }

    pub fn sources(&self, vertex: Vertex) -> &BTreeSet<Vertex> {
        &self.incoming[vertex]
    }

    pub fn vertex_of(&self, block: BlockId) -> Vertex {
        let mut vertex = block.0;
        while self.folded_into[vertex] != vertex {
            vertex = self.folded_into[vertex];
        }
        vertex
    }

    /// The remaining links that an edge of the compiler's graph comes to.
    pub fn walk(&self, from: BlockId, to: Option<BlockId>) -> Vec<Link> {
        let mut waiting = Vec::from_iter(self.original.get(&(from, to)).copied());
        let mut walk = Vec::new();
        while let Some(link) = waiting.pop() {
            match &self.replacements[link] {
                Some(others) => waiting.extend(others.iter().rev()),
                None => walk.push(link),
            }
        }
        walk
    }
}

/// Blocks that lead only to `unreachable`, such as a match on a type with no values.
fn impossible_blocks(topology: &Topology) -> FxHashSet<BlockId> {
    let mut impossible = FxHashSet::default();
    let mut waiting: Vec<_> = topology.ids().filter(|block| topology.successors(*block).is_empty()).collect();
    while let Some(block) = waiting.pop() {
        let has_way_out = topology.blocks[block.0].exit.is_some()
            || topology.successors(block).iter().any(|to| !impossible.contains(to));
        if !has_way_out && impossible.insert(block) {
            waiting.extend(topology.predecessors(block));
        }
    }
    impossible
}
