//! Blocks and loops as groups of nodes that nest. Parts share their ends, and a drawn group may not.

use crate::paths::{NodeId, Part, PartId, PartKind, Plan};
use fixedbitset::FixedBitSet;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// What lies directly in each drawn part, starting from [`PartId::WHOLE`].
pub type Clusters = BTreeMap<PartId, Members>;

#[derive(Default)]
pub struct Members {
    pub nodes: Vec<NodeId>,
    pub parts: Vec<PartId>,
}

pub fn of(plan: &Plan) -> Clusters {
    let of_kind = |kind| plan.part_ids().filter(move |&id| plan.part(id).kind == kind);
    let loops: Vec<_> = of_kind(PartKind::Loop).map(|id| (id, nodes_of(plan, plan.part(id)))).collect();
    let blocks = of_kind(PartKind::Block).filter(|&id| !plan.part(id).is_straight()).filter_map(|id| {
        let mut nodes = nodes_of(plan, plan.part(id));
        // A block takes in the whole of each loop that it crosses.
        let around: Vec<_> = std::iter::successors(Some(id), |&id| plan.part(id).parent).collect();
        for (_, crossed) in loops.iter().filter(|(each, _)| !around.contains(each)) {
            if !nodes.is_disjoint(crossed) {
                nodes.union_with(crossed);
            }
        }
        (nodes.count_ones(..) > 1 && loops.iter().all(|(_, other)| *other != nodes)).then_some((id, nodes))
    });
    let mut groups: Vec<_> = blocks.chain(loops.iter().cloned()).collect();
    groups.sort_by_cached_key(|(id, nodes)| (Reverse(nodes.count_ones(..)), *id));

    let mut clusters = Clusters::from([(PartId::WHOLE, Members::default())]);
    let mut owners = vec![PartId::WHOLE; plan.graph().node_count()];
    for (id, nodes) in groups {
        let mut outer = nodes.ones().map(|node| owners[node]);
        if let Some(parent) = outer.next().filter(|&first| outer.all(|owner| owner == first)) {
            nodes.ones().for_each(|node| owners[node] = id);
            clusters.entry(parent).or_default().parts.push(id);
            clusters.entry(id).or_default();
        }
    }
    for (node, owner) in plan.graph().nodes().zip(owners) {
        clusters.entry(owner).or_default().nodes.push(node);
    }
    clusters
}

/// A block has its entry only if it has all the ways on from there, and never has its exit.
fn nodes_of(plan: &Plan, part: &Part) -> FixedBitSet {
    let graph = plan.graph();
    let mut nodes = FixedBitSet::with_capacity(graph.node_count());
    nodes.extend(part.edges.iter().map(|&edge| graph.source(edge).index()));
    let has_entry = part.kind == PartKind::Loop || graph.outgoing(part.entry).all(|edge| part.holds(edge));
    nodes.set(part.entry.index(), has_entry);
    nodes
}
