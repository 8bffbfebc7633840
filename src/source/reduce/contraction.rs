//! Folds away the blocks that are not anchors, and remembers what became of each edge.
//!
//! A block with one way in joins its predecessor, and one with one way out joins its successor. Ways that
//! then run side by side become one. A block that keeps several ways in and out stays, as a hub.

use super::anchors::Anchors;
use super::homes::RegionHomes;
use super::topology::Topology;
use crate::compiler::{BlockId, Exit};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// A block, one of the two ends, or an added hub. A block that others were folded into stands for them.
pub type Vertex = usize;
/// An edge of the compiler's graph. One that remains stands for those that were folded into it.
pub type Link = usize;

/// The compiler's graph while it is being folded.
pub struct Contraction {
    /// The vertex at which every return ends. All lower vertices are blocks.
    pub end: Vertex,
    /// The vertex at which every panic ends.
    pub panic: Vertex,
    /// The links that remain, by source and target.
    pub outgoing: Vec<BTreeMap<Vertex, Link>>,
    incoming: Vec<BTreeSet<Vertex>>,
    /// Whether a vertex may be folded away.
    is_free: Vec<bool>,
    folded_into: Vec<Vertex>,
    /// For each link that is gone, the links that take its place.
    replacements: Vec<Option<Vec<Link>>>,
    /// The link of each of the compiler's edges, by source and target block. No target means the block's exit.
    original: FxHashMap<(BlockId, Option<BlockId>), Link>,
}

impl Contraction {
    pub fn new(
        topology: &Topology,
        anchors: &Anchors,
        homes: &RegionHomes,
        panics: &dyn Fn(&str) -> bool,
    ) -> Contraction {
        let count = topology.blocks.len() + 2;
        let mut graph = Contraction {
            end: count - 2,
            panic: count - 1,
            outgoing: vec![BTreeMap::new(); count],
            incoming: vec![BTreeSet::new(); count],
            is_free: topology
                .ids()
                .map(|block| !anchors.blocks.contains(&block))
                .chain([false, false])
                .collect(),
            folded_into: (0..count).collect(),
            replacements: Vec::new(),
            original: FxHashMap::default(),
        };
        for (copy, original) in &homes.copies {
            graph.folded_into[copy.0] = original.0;
        }
        graph.link_blocks(topology, panics);

        let last_first = topology.ids().sorted_by_key(|block| std::cmp::Reverse(topology.rank(*block)));
        graph.fold(last_first.map(|block| block.0).collect());
        graph.shorten_chains();
        graph
    }

    /// A vertex may be folded into one that is folded in turn, once for each arm of an `else if` chain, and so may
    /// a link. This points each at the end of its chain.
    fn shorten_chains(&mut self) {
        for start in 0..self.folded_into.len() {
            let end = self.vertex_of(BlockId(start));
            let mut vertex = start;
            while vertex != end {
                vertex = std::mem::replace(&mut self.folded_into[vertex], end);
            }
        }
        for start in 0..self.replacements.len() {
            let (mut chain, mut end) = (Vec::new(), start);
            while let Some(&[next]) = self.replacements[end].as_deref() {
                chain.push(end);
                end = next;
            }
            for link in chain {
                self.replacements[link] = Some(vec![end]);
            }
        }
    }

    /// Takes out the loops that are a macro's and not the author's.
    pub fn erase_macro_loops(&mut self, anchors: &Anchors) {
        for block in anchors.blocks.difference(&anchors.may_loop) {
            self.erase(block.0, block.0);
        }
    }

    fn link_blocks(&mut self, topology: &Topology, panics: &dyn Fn(&str) -> bool) {
        let impossible = impossible_blocks(topology);
        for from in topology.ids().filter(|block| !impossible.contains(block)) {
            let exit = match &topology.blocks[from.0].exit {
                Some(Exit::Diverge(callee)) if panics(callee) => Some(self.panic),
                Some(Exit::Return | Exit::Diverge(_)) => Some(self.end),
                Some(Exit::Suspend) | None => None,
            };
            for to in topology.successors(from).iter().filter(|to| !impossible.contains(to)) {
                let link = self.add_link(self.folded_into[from.0], self.folded_into[to.0]);
                self.original.insert((from, Some(*to)), link);
            }
            if let Some(exit) = exit {
                let link = self.add_link(self.folded_into[from.0], exit);
                self.original.insert((from, None), link);
            }
        }
    }

    fn add_link(&mut self, from: Vertex, to: Vertex) -> Link {
        let link = self.replacements.len();
        self.replacements.push(None);
        self.attach(from, to, link);
        link
    }

    /// Puts `link` between two vertices. If they already have a link, that one stands for both from now on.
    fn attach(&mut self, from: Vertex, to: Vertex, link: Link) {
        let kept = *self.outgoing[from].entry(to).or_insert(link);
        self.incoming[to].insert(from);
        if kept != link {
            self.replacements[link] = Some(vec![kept]);
        }
    }

    pub fn add_hub(&mut self) -> Vertex {
        self.folded_into.push(self.outgoing.len());
        self.outgoing.push(BTreeMap::new());
        self.incoming.push(BTreeSet::new());
        self.is_free.push(true);
        self.outgoing.len() - 1
    }

    /// Returns the link between two vertices, and makes one if there is none.
    pub fn link(&mut self, from: Vertex, to: Vertex) -> Link {
        self.add_link(from, to);
        self.outgoing[from][&to]
    }

    pub fn detach(&mut self, from: Vertex, to: Vertex) -> Option<Link> {
        self.incoming[to].remove(&from);
        self.outgoing[from].remove(&to)
    }

    /// Records that a call which took the detached `link` now takes the links of `walk`, in order.
    pub fn substitute(&mut self, link: Link, walk: Vec<Link>) {
        self.replacements[link] = Some(walk);
    }

    fn erase(&mut self, from: Vertex, to: Vertex) {
        if let Some(link) = self.detach(from, to) {
            self.substitute(link, Vec::new());
        }
    }

    /// Folds away each free vertex of `waiting` that has one way in or one way out, and then tries its neighbours.
    pub fn fold(&mut self, mut waiting: Vec<Vertex>) {
        while let Some(vertex) = waiting.pop() {
            if !self.is_free(vertex) {
                continue;
            }
            self.erase(vertex, vertex);
            let sources = Vec::from_iter(self.incoming[vertex].iter().copied());
            let targets = Vec::from_iter(self.outgoing[vertex].keys().copied());
            let (from, to) = match (&sources[..], &targets[..]) {
                (_, &[target]) => (vertex, target),
                (&[source], [_, ..]) => (source, vertex),
                _ => continue,
            };
            self.erase(from, to);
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

    pub fn is_free(&self, vertex: Vertex) -> bool {
        self.is_free[vertex]
    }

    pub fn closes_loop(&self, from: Vertex, to: Vertex, topology: &Topology) -> bool {
        from < self.end && to < self.end && topology.dominates(BlockId(to), BlockId(from))
    }

    pub fn link_count(&self) -> usize {
        self.replacements.len()
    }

    pub fn sources(&self, vertex: Vertex) -> &BTreeSet<Vertex> {
        &self.incoming[vertex]
    }

    /// Returns `None` for the two ends and for added hubs.
    pub fn block_of(&self, vertex: Vertex) -> Option<BlockId> {
        if vertex < self.end { Some(BlockId(vertex)) } else { None }
    }

    /// Returns the vertex that a block was folded into, or the block's own vertex.
    pub fn vertex_of(&self, block: BlockId) -> Vertex {
        let mut vertex = block.0;
        while self.folded_into[vertex] != vertex {
            vertex = self.folded_into[vertex];
        }
        vertex
    }

    /// The remaining links that stand for an edge of the compiler's graph.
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
