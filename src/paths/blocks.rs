//! Divides one part of an acyclic graph, either into blocks at its cut vertices or into parallel branches.
//!
//! Nodes are numbered in topological order, and a part is a list of edges in the order of their sources.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use super::{EdgeId, FlowGraph, NodeId, PartKind};

pub(super) struct PartDivision {
    pub cut_vertices: Vec<NodeId>,
    /// The kind of all the children.
    pub kind: PartKind,
    pub children: Vec<Vec<EdgeId>>,
}

pub(super) fn divide(graph: &FlowGraph, edges: &[EdgeId]) -> PartDivision {
    let blocks = in_series(graph, edges);
    let cut_vertices = blocks[1..].iter().map(|block| graph.source(block[0])).collect();
    let (kind, children) = if blocks.len() == edges.len() {
        // The part has no decision, and is not divided further.
        (PartKind::Block, Vec::new())
    } else if blocks.len() > 1 {
        // Consecutive blocks of one edge each become one block.
        let joined = blocks.chunk_by(|left, right| left.len() + right.len() == 2);
        (PartKind::Block, joined.map(<[_]>::concat).collect())
    } else {
        match in_parallel(graph, edges) {
            branches if branches.len() > 1 => (PartKind::Branch, branches),
            _ => (PartKind::Block, enclosed_blocks(graph, edges)),
        }
    };
    PartDivision { cut_vertices, kind, children }
}

/// Returns a part's entry and exit.
pub(super) fn terminals(graph: &FlowGraph, edges: &[EdgeId]) -> (NodeId, NodeId) {
    (graph.source(edges[0]), graph.target(edges[edges.len() - 1]))
}

/// Groups a part's edges by the node that they leave.
pub(super) fn by_source<'a>(graph: &'a FlowGraph, edges: &'a [EdgeId]) -> impl Iterator<Item = &'a [EdgeId]> {
    edges.chunk_by(|&left, &right| graph.source(left) == graph.source(right))
}

/// Cuts a part at each node that no edge jumps over.
fn in_series<'a>(graph: &FlowGraph, edges: &'a [EdgeId]) -> Vec<&'a [EdgeId]> {
    let mut farthest = graph.begin();
    let jumped_over = |&before: &EdgeId, &edge: &EdgeId| {
        farthest = farthest.max(graph.target(before));
        graph.source(edge) < farthest
    };
    edges.chunk_by(jumped_over).collect()
}

/// Groups the edges that stay connected when the part's entry and exit are removed.
fn in_parallel(graph: &FlowGraph, edges: &[EdgeId]) -> Vec<Vec<EdgeId>> {
    let (entry, exit) = terminals(graph, edges);
    let mut groups = UnionFind::new(edges.len());
    let mut first_edge_at = vec![None; exit.index() - entry.index()];
    for (index, &edge) in edges.iter().enumerate() {
        for node in <[_; 2]>::from(graph.ends(edge)).into_iter().filter(|node| ![entry, exit].contains(node))
        {
            groups.union(*first_edge_at[node.index() - entry.index()].get_or_insert(index), index);
        }
    }
    let mut branches = vec![Vec::new(); edges.len()];
    groups.into_labeling().into_iter().zip(edges).for_each(|(group, &edge)| branches[group].push(edge));
    branches.retain(|branch| !branch.is_empty());
    branches.sort_by_key(|branch| branch[0]);
    branches
}

/// Returns the largest blocks inside a part that is made neither of blocks in series nor of parallel branches.
fn enclosed_blocks(graph: &FlowGraph, edges: &[EdgeId]) -> Vec<Vec<EdgeId>> {
    let mut outgoing: Vec<&[EdgeId]> = vec![&[]; graph.node_count()];
    by_source(graph, edges).for_each(|edges| outgoing[graph.source(edges[0]).index()] = edges);
    let mut blocks = Vec::new();
    for entry in by_source(graph, edges).skip(1).map(|edges| graph.source(edges[0])) {
        if outgoing[entry.index()].len() > 1
            && let Some(block) = block_from(graph, &outgoing, entry)
        {
            block.iter().for_each(|&edge| outgoing[graph.source(edge).index()] = &[]);
            blocks.push(block);
        }
    }
    blocks
}

/// Returns the edges from the decision at `entry` to the node where its outcomes join. Returns `None` if another edge
/// enters between the two.
fn block_from(graph: &FlowGraph, outgoing: &[&[EdgeId]], entry: NodeId) -> Option<Vec<EdgeId>> {
    let mut block = Vec::new();
    // For each node that the block has reached but not left, this counts the block's edges that enter it.
    let mut arrivals = BTreeMap::from([(entry, graph.incoming(entry).count())]);
    while let Some((node, _)) =
        arrivals.pop_first().filter(|&(node, count)| count == graph.incoming(node).count())
    {
        for &edge in outgoing[node.index()] {
            *arrivals.entry(graph.target(edge)).or_default() += 1;
            block.push(edge);
        }
        if arrivals.len() == 1 {
            return Some(block);
        }
    }
    None
}
