//! Finds the nodes of each loop of a flow.

use crate::model::Flow;
use crate::paths::NodeId;
use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

pub struct FlowLoops {
    nodes_by_header: FxHashMap<NodeId, FixedBitSet>,
}

impl FlowLoops {
    /// Returns `None` if some loop can be entered other than through its header.
    pub fn find(flow: &Flow) -> Option<FlowLoops> {
        let predecessors = flow.edges.iter().map(|edge| (edge.to, edge.from)).into_group_map();
        let mut nodes_by_header = FxHashMap::default();
        for back_edge in flow.edges.iter().filter(|edge| edge.to <= edge.from) {
            let header = back_edge.to;
            let nodes =
                nodes_by_header.entry(header).or_insert_with(|| FixedBitSet::with_capacity(flow.nodes.len()));
            nodes.insert(header.index());
            // Walk backwards from the back edge. Each such walk must end at the header.
            let mut pending = vec![back_edge.from];
            while let Some(node) = pending.pop() {
                if node < header {
                    return None;
                }
                if !nodes.contains(node.index()) {
                    nodes.insert(node.index());
                    pending.extend(predecessors.get(&node)?);
                }
            }
        }
        Some(FlowLoops { nodes_by_header })
    }

    pub fn is_empty(&self) -> bool {
        self.nodes_by_header.is_empty()
    }

    pub fn is_header(&self, node: NodeId) -> bool {
        self.nodes_by_header.contains_key(&node)
    }

    /// Returns whether the loop with this header contains `node`.
    pub fn contains(&self, header: NodeId, node: NodeId) -> bool {
        self.nodes_by_header[&header].contains(node.index())
    }
}
