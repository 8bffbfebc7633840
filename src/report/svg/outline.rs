//! Arranges the nodes in a tree, which gives the order of the rows and the indentation.
//!
//! The tree is the dominator tree of the graph without its loop-closing edges, in which every loop is treated
//! as if it were entered and left at its header. This keeps the nodes of a loop together in any graph, and
//! makes every edge that does not close a loop point down.

use crate::paths::{EdgeId, FlowGraph, NodeId, PartId, PartKind, Plan};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub struct NodeOutline {
    /// The nodes from top to bottom. Each node is followed by its descendants, and the graph's end is last.
    pub order: Vec<NodeId>,
    /// For each node, its position in `order`.
    pub rows: Vec<usize>,
    /// For each node, its children in the tree. The graph's end is not a child of any node.
    pub children: Vec<Vec<NodeId>>,
    /// For each node, whether it is a tip: it has no children, and at most one incoming edge.
    pub tips: Vec<bool>,
    /// For each node, the innermost loop that it is drawn in, or [`PartId::WHOLE`].
    pub loops: Vec<PartId>,
}

impl NodeOutline {
    pub fn new(plan: &Plan) -> NodeOutline {
        let graph = plan.graph();
        let loops = innermost_loops(plan);
        let mut children = dominator_tree(plan, &loops);
        let mut tips = Vec::new();
        for node in graph.nodes() {
            tips.push(children[node.index()].is_empty() && graph.incoming(node).nth(1).is_none());
        }
        for node in graph.nodes() {
            let node_loop = loops[node.index()];
            let is_two_way_decision = graph.outgoing(node).count() == 2;
            // Children that leave the loop go last. Of two outcomes, a tip goes first, so that a series of `?`
            // is drawn as a straight line and not as a staircase.
            children[node.index()].sort_by_key(|&child| {
                let child_loop = loops[child.index()];
                let leaves_loop = child_loop != node_loop && plan.part(child_loop).parent != Some(node_loop);
                let goes_first = is_two_way_decision && tips[child.index()];
                let farthest_target = if goes_first {
                    graph.outgoing(child).map(|edge| graph.target(edge)).max()
                } else {
                    None
                };
                (leaves_loop, Reverse(goes_first), Reverse(farthest_target))
            });
        }

        let mut order = Vec::new();
        let mut rows = vec![0; graph.node_count()];
        let mut pending = vec![graph.end(), graph.begin()];
        while let Some(node) = pending.pop() {
            rows[node.index()] = order.len();
            order.push(node);
            pending.extend(children[node.index()].iter().rev());
        }
        NodeOutline { order, rows, children, tips, loops }
    }

    pub fn closes_loop(&self, plan: &Plan, edge: EdgeId) -> bool {
        let (source, target) = plan.graph().ends(edge);
        self.rows[target.index()] <= self.rows[source.index()]
    }
}

/// Returns the innermost loop that each node is drawn in.
fn innermost_loops(plan: &Plan) -> Vec<PartId> {
    let graph = plan.graph();
    let mut loops = vec![PartId::WHOLE; graph.node_count()];
    for id in plan.part_ids().filter(|&id| plan.part(id).kind == PartKind::Loop) {
        for &edge in &plan.part(id).edges {
            loops[graph.source(edge).index()] = id;
        }
    }
    // A single node that only leaves a loop, such as a `return`, is not part of the loop. It is drawn inside
    // the loop all the same, next to the decision that leads to it.
    for (source, target) in graph.edges().map(|edge| graph.ends(edge)) {
        let is_single_node = target != graph.begin()
            && !is_join(graph, target)
            && graph.outgoing(target).nth(1).is_none()
            && graph.outgoing(target).all(|edge| is_join(graph, graph.target(edge)));
        if is_single_node && plan.part(loops[source.index()]).entry != source {
            loops[target.index()] = loops[source.index()];
        }
    }
    loops
}

fn is_join(graph: &FlowGraph, node: NodeId) -> bool {
    node == graph.end() || graph.incoming(node).nth(1).is_some()
}

/// Returns the children of each node in the dominator tree. They are in topological order, and otherwise in
/// the order of their ids.
fn dominator_tree(plan: &Plan, loops: &[PartId]) -> Vec<Vec<NodeId>> {
    let graph = plan.graph();
    let mut successors = vec![Vec::new(); graph.node_count()];
    let mut unvisited_predecessors = vec![0; graph.node_count()];
    for (source, target) in graph.edges().filter_map(|edge| acyclic_ends(plan, loops, edge)) {
        successors[source.index()].push(target);
        unvisited_predecessors[target.index()] += 1;
    }

    let mut children = vec![Vec::new(); graph.node_count()];
    let mut parents: Vec<Option<NodeId>> = vec![None; graph.node_count()];
    let mut depths = vec![0; graph.node_count()];
    let mut ready = BinaryHeap::from([Reverse(graph.begin())]);
    while let Some(Reverse(node)) = ready.pop() {
        if let Some(parent) = parents[node.index()] {
            children[parent.index()].push(node);
            depths[node.index()] = depths[parent.index()] + 1;
        }
        for &next in &successors[node.index()] {
            // Without cycles, a node's immediate dominator is the lowest common ancestor of its predecessors.
            let mut ancestor = node;
            let mut other = parents[next.index()].unwrap_or(node);
            while ancestor != other {
                if depths[ancestor.index()] > depths[other.index()] {
                    ancestor = parents[ancestor.index()].unwrap_or(graph.begin());
                } else {
                    other = parents[other.index()].unwrap_or(graph.begin());
                }
            }
            parents[next.index()] = Some(ancestor);
            unvisited_predecessors[next.index()] -= 1;
            if unvisited_predecessors[next.index()] == 0 {
                ready.push(Reverse(next));
            }
        }
    }
    children
}

/// Returns the ends of an edge, each replaced by the header of the outermost loop that the edge leaves or
/// enters there. Returns `None` for an edge that closes a loop or leads to the graph's end.
fn acyclic_ends(plan: &Plan, loops: &[PartId], edge: EdgeId) -> Option<(NodeId, NodeId)> {
    let (mut source, mut target) = plan.graph().ends(edge);
    if target == plan.graph().end() {
        return None;
    }
    let mut source_loop = loops[source.index()];
    let mut target_loop = loops[target.index()];
    // A part has a higher id than its parent, so the loop with the higher id is the one to step out of.
    while source_loop != target_loop {
        if source_loop > target_loop {
            source = plan.part(source_loop).entry;
            source_loop = plan.part(source_loop).parent.unwrap_or(PartId::WHOLE);
        } else {
            target = plan.part(target_loop).entry;
            target_loop = plan.part(target_loop).parent.unwrap_or(PartId::WHOLE);
        }
    }
    if target == plan.part(target_loop).entry {
        return None;
    }
    Some((source, target))
}
