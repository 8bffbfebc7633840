//! Groups the nodes of a plan's blocks and loops into nested DOT clusters.
//!
//! Neighbouring parts of a plan share their entry and exit nodes, but a node can be drawn in only one cluster.

use crate::paths::{NodeId, Part, PartId, PartKind, Plan};
use fixedbitset::FixedBitSet;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// The members of each part that is drawn as a cluster. The root is [`PartId::WHOLE`].
pub type Clusters = BTreeMap<PartId, ClusterMembers>;

/// The nodes and the nested clusters that lie directly inside a cluster.
#[derive(Default)]
pub struct ClusterMembers {
    pub nodes: Vec<NodeId>,
    pub parts: Vec<PartId>,
}

pub fn find_clusters(plan: &Plan) -> Clusters {
    let mut candidates = candidate_clusters(plan);
    candidates.sort_by_cached_key(|(id, nodes)| (Reverse(nodes.count_ones(..)), *id));

    let mut clusters = Clusters::from([(PartId::WHOLE, ClusterMembers::default())]);
    let mut owners = vec![PartId::WHOLE; plan.graph().node_count()];
    for (id, nodes) in candidates {
        // Larger clusters come first. A candidate that does not lie wholly inside one of them is not drawn.
        let Ok(parent) = nodes.ones().map(|node| owners[node]).all_equal_value() else { continue };
        for node in nodes.ones() {
            owners[node] = id;
        }
        clusters.entry(parent).or_default().parts.push(id);
        clusters.entry(id).or_default();
    }
    for (node, owner) in plan.graph().nodes().zip(owners) {
        clusters.entry(owner).or_default().nodes.push(node);
    }
    clusters
}

/// Returns the nodes of each loop, and of each block that has a decision and more than one node.
fn candidate_clusters(plan: &Plan) -> Vec<(PartId, FixedBitSet)> {
    let mut loops = Vec::new();
    for id in plan.part_ids() {
        if plan.part(id).kind == PartKind::Loop {
            loops.push((id, nodes_of(plan, plan.part(id))));
        }
    }
    let mut candidates = loops.clone();
    for id in plan.part_ids() {
        let part = plan.part(id);
        if part.kind != PartKind::Block || part.is_straight() {
            continue;
        }
        // If a block passes through a loop, its cluster includes the whole loop.
        let mut nodes = nodes_of(plan, part);
        let ancestors: Vec<_> = std::iter::successors(Some(id), |&id| plan.part(id).parent).collect();
        for (loop_id, loop_nodes) in &loops {
            if !ancestors.contains(loop_id) && !nodes.is_disjoint(loop_nodes) {
                nodes.union_with(loop_nodes);
            }
        }
        let equals_a_loop = loops.iter().any(|(_, loop_nodes)| *loop_nodes == nodes);
        if nodes.count_ones(..) > 1 && !equals_a_loop {
            candidates.push((id, nodes));
        }
    }
    candidates
}

/// Returns the nodes that a part's edges start from. A block's entry is included only if the block contains
/// every edge that leaves the entry.
fn nodes_of(plan: &Plan, part: &Part) -> FixedBitSet {
    let graph = plan.graph();
    let mut nodes = FixedBitSet::with_capacity(graph.node_count());
    nodes.extend(part.edges.iter().map(|&edge| graph.source(edge).index()));
    let has_entry = part.kind == PartKind::Loop || graph.outgoing(part.entry).all(|edge| part.holds(edge));
    nodes.set(part.entry.index(), has_entry);
    nodes
}
