//! The order in which nodes are drawn, one below another, and the node that each hangs from.
//!
//! This is the dominator tree of the graph without its loop-closing edges, where a loop is entered and left
//! at its header. So a loop's nodes stay together in any graph, and every other edge points down.

use crate::paths::{EdgeId, NodeId, PartId, PartKind, Plan};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub struct Outline {
    /// From the top. Each node is followed by those that hang from it, and the end is last.
    pub order: Vec<NodeId>,
    /// For each node, its position in `order`.
    pub rows: Vec<usize>,
    /// For each node, those that hang from it. The end hangs from none.
    pub children: Vec<Vec<NodeId>>,
    /// For each node, whether one edge enters it and nothing hangs from it.
    pub tips: Vec<bool>,
    /// For each node, the innermost loop that it is drawn in, or the whole.
    pub loops: Vec<PartId>,
}

impl Outline {
    pub fn of(plan: &Plan) -> Outline {
        let graph = plan.graph();
        let loops = innermost_loops(plan);
        let mut children = dominated(plan, &loops);
        let is_tip =
            |node: NodeId| children[node.index()].is_empty() && graph.incoming(node).nth(1).is_none();
        let tips: Vec<_> = graph.nodes().map(is_tip).collect();
        for node in graph.nodes() {
            let (own, has_two_ways) = (loops[node.index()], graph.outgoing(node).count() == 2);
            // The short way out goes first, so that a row of `?` is a straight line and no staircase.
            children[node.index()].sort_by_key(|&child| {
                let other = loops[child.index()];
                let leaves_loop = other != own && plan.part(other).parent != Some(own);
                let goal = graph.outgoing(child).map(|edge| graph.target(edge)).max();
                (leaves_loop, Reverse((has_two_ways && tips[child.index()]).then_some(goal)))
            });
        }

        let (mut order, mut rows) = (Vec::new(), vec![0; graph.node_count()]);
        let mut pending = vec![graph.end(), graph.begin()];
        while let Some(node) = pending.pop() {
            rows[node.index()] = order.len();
            order.push(node);
            pending.extend(children[node.index()].iter().rev());
        }
        Outline { order, rows, children, tips, loops }
    }

    pub fn closes_loop(&self, plan: &Plan, edge: EdgeId) -> bool {
        let (source, target) = plan.graph().ends(edge);
        self.rows[target.index()] <= self.rows[source.index()]
    }
}

/// A lone node that only leaves a loop, such as a `return`, stays beside the decision that leads to it.
fn innermost_loops(plan: &Plan) -> Vec<PartId> {
    let graph = plan.graph();
    let mut loops = vec![PartId::WHOLE; graph.node_count()];
    for id in plan.part_ids().filter(|&id| plan.part(id).kind == PartKind::Loop) {
        plan.part(id).edges.iter().for_each(|&edge| loops[graph.source(edge).index()] = id);
    }
    let is_join = |node| node == graph.end() || graph.incoming(node).nth(1).is_some();
    for (source, target) in graph.edges().map(|edge| graph.ends(edge)) {
        let is_lone = target != graph.begin()
            && !is_join(target)
            && graph.outgoing(target).nth(1).is_none()
            && graph.outgoing(target).all(|edge| is_join(graph.target(edge)));
        if is_lone && plan.part(loops[source.index()]).entry != source {
            loops[target.index()] = loops[source.index()];
        }
    }
    loops
}

/// The children of each node in the dominator tree, in a topological order that follows their ids if it can.
fn dominated(plan: &Plan, loops: &[PartId]) -> Vec<Vec<NodeId>> {
    let graph = plan.graph();
    let mut successors = vec![Vec::new(); graph.node_count()];
    let mut waiting = vec![0; graph.node_count()];
    for (source, target) in graph.edges().filter_map(|edge| between_loops(plan, loops, edge)) {
        successors[source.index()].push(target);
        waiting[target.index()] += 1;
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
            let (mut one, mut other) = (node, parents[next.index()].unwrap_or(node));
            while one != other {
                let deeper = if depths[one.index()] > depths[other.index()] { &mut one } else { &mut other };
                *deeper = parents[deeper.index()].unwrap_or(graph.begin());
            }
            parents[next.index()] = Some(one);
            waiting[next.index()] -= 1;
            ready.extend((waiting[next.index()] == 0).then_some(Reverse(next)));
        }
    }
    children
}

/// The edge's ends, each replaced by the header of the outermost loop that it leaves or enters. An edge that
/// closes a loop or leads to the end gives none.
fn between_loops(plan: &Plan, loops: &[PartId], edge: EdgeId) -> Option<(NodeId, NodeId)> {
    let (source, target) = plan.graph().ends(edge);
    let (mut from, mut to) = ((loops[source.index()], source), (loops[target.index()], target));
    while from.0 != to.0 {
        let inner = if from.0 > to.0 { &mut from } else { &mut to };
        let part = plan.part(inner.0);
        *inner = (part.parent.unwrap_or(PartId::WHOLE), part.entry);
    }
    (to.1 != plan.part(to.0).entry && target != plan.graph().end()).then_some((from.1, to.1))
}
