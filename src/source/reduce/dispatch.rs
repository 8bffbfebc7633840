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
use std::collections::{BTreeMap, BTreeSet};

/// The part of the graph that picks the arm of one match.
pub struct MatchDispatch {
    /// The steps between the value and the arms, each with the index of the first arm that it leads to.
    pub hubs: BTreeMap<Vertex, usize>,
    /// Each vertex that begins an arm, with the arm's index.
    pub arms: BTreeMap<Vertex, usize>,
    /// The links into hubs and arms.
    pub links: Vec<(Vertex, Vertex)>,
    /// The vertex that reads the value.
    pub start: Vertex,
}

impl MatchDispatch {
    /// Returns `None` if no arm has a landing.
    pub fn find(
        landings: &[Option<BlockId>],
        graph: &Contraction,
        topology: &Topology,
    ) -> Option<MatchDispatch> {
        let start = graph.vertex_of(topology.common_dominator(landings.iter().flatten().copied())?);
        let mut arms = BTreeMap::new();
        for (index, landing) in landings.iter().enumerate() {
            if let Some(block) = landing {
                arms.entry(block.0).or_insert(index);
            }
        }
        let mut waiting: Vec<(Vertex, usize)> =
            arms.clone().into_iter().filter(|(arm, _)| *arm != start).collect();
        let mut dispatch = MatchDispatch { hubs: BTreeMap::new(), arms, links: Vec::new(), start };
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

    /// Rebuilds each connected set of links that has a cycle when the links' directions are ignored.
    fn straighten(&self, graph: &mut Contraction, topology: &Topology) {
        let mut components = UnionFind::new(2 * graph.outgoing.len());
        let mut cycle_targets = Vec::new();
        for &(from, to) in &self.links {
            if !components.union(self.source_element(from), target_element(to)) {
                cycle_targets.push(to);
            }
        }
        let cyclic: BTreeSet<_> =
            cycle_targets.into_iter().map(|to| components.find(target_element(to))).collect();
        for component in cyclic {
            let mut links = self.links.clone();
            links.retain(|(_, to)| components.find(target_element(*to)) == component);
            self.replace_by_chain(&links, graph, topology);
        }
    }

    /// Returns the element of the union-find that stands for `vertex` as the source of a link. One vertex may be both
    /// an arm and that arm's guard, which must count as two places. Only a hub is the same place at both ends.
    fn source_element(&self, vertex: Vertex) -> usize {
        target_element(vertex) + usize::from(!self.hubs.contains_key(&vertex))
    }

    /// Replaces `links` by a chain of hubs that tries the arms in order.
    fn replace_by_chain(&self, links: &[(Vertex, Vertex)], graph: &mut Contraction, topology: &Topology) {
        // The match's value goes on to the first arm, and a failed guard to the arm after its own.
        let mut next_arms = FxHashMap::default();
        for &(source, _) in links.iter().filter(|(from, _)| !self.hubs.contains_key(from)) {
            let own_arm = topology.dominators(BlockId(source)).find_map(|block| self.arms.get(&block.0));
            next_arms.insert(source, own_arm.map_or(0, |arm| arm + 1));
        }
        // There is one hub for each arm at which a source joins the chain. It tries the arms up to the next such arm.
        let joining_arms: BTreeSet<usize> = next_arms.values().copied().collect();
        let chain: BTreeMap<usize, Vertex> =
            joining_arms.into_iter().map(|arm| (arm, graph.add_hub())).collect();

        let old_links: Vec<_> =
            links.iter().filter_map(|&(from, to)| Some((from, to, graph.detach(from, to)?))).collect();
        for (from, to, link) in old_links {
            let mut stops = Vec::new();
            let first_arm = match next_arms.get(&from) {
                Some(next_arm) => {
                    stops.push(from);
                    *next_arm
                }
                None => self.first_arm(from),
            };
            let first_hub = chain.range(..=first_arm).next_back().map_or(first_arm, |(arm, _)| *arm);
            let last_hub = self.first_arm(to).max(first_hub);
            stops.extend(chain.range(first_hub..=last_hub).map(|(_, hub)| *hub));
            if self.arms.contains_key(&to) {
                stops.push(to);
            }
            let walk: Vec<Link> = stops.windows(2).map(|pair| graph.link(pair[0], pair[1])).collect();
            graph.substitute(link, walk);
        }
        graph.fold(chain.into_values().collect());
    }
}

/// Returns the element of the union-find that stands for `vertex` as the target of a link.
fn target_element(vertex: Vertex) -> usize {
    2 * vertex
}

pub fn straighten_matches(graph: &mut Contraction, anchors: &Anchors, topology: &Topology) {
    for (decision, landings) in &anchors.decisions {
        if decision.kind == DecisionKind::Arm
            && let Some(dispatch) = MatchDispatch::find(landings, graph, topology)
        {
            dispatch.straighten(graph, topology);
        }
    }
}
