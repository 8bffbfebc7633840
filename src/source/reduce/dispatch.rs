//! How a match gets from its value, and from each failed guard, to its arms.
//!
//! Each arm is one outcome, whatever its pattern. Where the compiler has made two ways from one place to
//! one arm, or two places that share two arms, the steps are replaced by a chain of hubs that tries the
//! arms in order. Arms that a guard cannot fail over to stay out of its reach, so they are never demanded.

use super::anchors::Anchors;
use super::contraction::{Contraction, Link, Vertex};
use super::topology::Topology;
use crate::compiler::BlockId;
use crate::model::DecisionKind;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

pub struct MatchDispatch {
    /// Each with the index of the first arm that it leads to.
    pub hubs: BTreeMap<Vertex, usize>,
    /// Each vertex that begins an arm, with the arm's index.
    pub arms: BTreeMap<Vertex, usize>,
    /// The links into hubs and arms.
    pub links: Vec<(Vertex, Vertex)>,
    /// The vertex that reads the value.
    pub start: Vertex,
}

impl MatchDispatch {
    pub fn of(landings: &[Option<BlockId>], graph: &Contraction, topology: &Topology) -> Option<MatchDispatch> {
        let start = graph.vertex_of(topology.common_dominator(landings.iter().flatten().copied())?);
        let arms =
            landings.iter().enumerate().rev().filter_map(|(index, landing)| Some(((*landing)?.0, index)));
        let mut dispatch = MatchDispatch { hubs: BTreeMap::new(), arms: arms.collect(), links: Vec::new(), start };
        let mut waiting: Vec<_> = dispatch
            .arms
            .iter()
            .map(|(arm, index)| (*arm, *index))
            .filter(|(arm, _)| *arm != start)
            .collect();
        waiting.sort_by_key(|(_, index)| std::cmp::Reverse(*index));
        while let Some((to, first_arm)) = waiting.pop() {
            for &from in graph.sources(to).iter().filter(|from| !graph.closes_loop(**from, to, topology)) {
                dispatch.links.push((from, to));
                if from != start && graph.is_free(from) && !dispatch.hubs.contains_key(&from) {
                    dispatch.hubs.insert(from, first_arm);
                    waiting.push((from, first_arm));
                }
            }
        }
        Some(dispatch)
    }

    /// The index of the first arm that a hub or an arm leads to.
    pub fn first_arm(&self, vertex: Vertex) -> usize {
        self.hubs.get(&vertex).or(self.arms.get(&vertex)).copied().unwrap_or(0)
    }

    /// Rebuilds each connected set of links that holds a cycle, directions aside.
    pub fn straighten(&self, graph: &mut Contraction, topology: &Topology) {
        // An arm as a target and its guard as a source are different places.
        let place = |vertex: Vertex, is_source: bool| {
            2 * vertex + usize::from(is_source && !self.hubs.contains_key(&vertex))
        };
        let mut sets = UnionFind::new(2 * graph.outgoing.len());
        let closing: Vec<_> = self
            .links
            .iter()
            .filter(|(from, to)| !sets.union(place(*from, true), place(*to, false)))
            .collect();
        let mut tangles: Vec<_> = closing.into_iter().map(|(_, to)| sets.find(place(*to, false))).collect();
        tangles.sort_unstable();
        tangles.dedup();
        for tangle in tangles {
            let links: Vec<_> =
                self.links.iter().copied().filter(|(_, to)| sets.find(place(*to, false)) == tangle).collect();
            self.chain(&links, graph, topology);
        }
    }

    fn chain(&self, links: &[(Vertex, Vertex)], graph: &mut Contraction, topology: &Topology) {
        let sources = links.iter().map(|(from, _)| *from).filter(|from| !self.hubs.contains_key(from));
        let next_arm = |source: Vertex| {
            topology
                .dominators(BlockId(source))
                .find_map(|block| self.arms.get(&block.0))
                .map_or(0, |arm| arm + 1)
        };
        let next_arms: FxHashMap<_, _> = sources.map(|source| (source, next_arm(source))).collect();
        // One hub for each place where a source joins. It tries the arms up to the next such place.
        let mut chain: BTreeMap<_, _> =
            links.iter().filter_map(|(from, _)| Some((*next_arms.get(from)?, 0))).collect();
        chain.values_mut().for_each(|hub| *hub = graph.add_hub());
        let hubs_between = |first: usize, last: usize| {
            let start = chain.range(..=first).next_back().map_or(first, |(arm, _)| *arm);
            chain.range(start..=last.max(start)).map(|(_, hub)| *hub)
        };

        let old: Vec<_> =
            links.iter().filter_map(|&(from, to)| Some((from, to, graph.detach(from, to)?))).collect();
        for (from, to, link) in old {
            let source = next_arms.contains_key(&from).then_some(from);
            let first = next_arms.get(&from).copied().unwrap_or_else(|| self.first_arm(from));
            let arm = self.arms.contains_key(&to).then_some(to);
            let stops: Vec<Vertex> =
                source.into_iter().chain(hubs_between(first, self.first_arm(to))).chain(arm).collect();
            let walk: Vec<Link> = stops.windows(2).map(|pair| graph.link(pair[0], pair[1])).collect();
            graph.substitute(link, walk);
        }
        graph.fold(chain.into_values().collect());
    }
}

pub fn straighten_matches(graph: &mut Contraction, anchors: &Anchors, topology: &Topology) {
    for (_, landings) in anchors.decisions.iter().filter(|(decision, _)| decision.kind == DecisionKind::Arm) {
        MatchDispatch::of(landings, graph, topology).inspect(|dispatch| dispatch.straighten(graph, topology));
    }
}
