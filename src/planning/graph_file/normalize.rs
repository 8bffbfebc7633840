//! Turns a [`RawGraph`] into a flow graph that has one begin, one end, no unreachable nodes and named edges.

use super::raw_graph::{RawGraph, RawNode};
use crate::model::Position;
use crate::paths::{FlowGraph, NodeId, Plan};
use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_SUGGESTIONS: usize = 5;

pub struct GraphFile {
    pub title: Option<String>,
    pub plan: Plan,
    /// The nodes of the plan's graph, in order.
    pub nodes: Vec<GraphFileNode>,
    /// The nodes that the plan leaves out, because no path from the begin reaches them.
    pub unreachable_nodes: Vec<GraphFileNode>,
    /// The unique name of each edge of the plan's graph. The edges of an added begin or end have no name.
    pub edge_names: Vec<Option<String>>,
    /// The label that the file gives to each edge of the plan's graph, or an empty string.
    pub edge_labels: Vec<String>,
}

pub struct GraphFileNode {
    pub label: String,
    pub position: Option<Position>,
}

impl GraphFile {
    /// `begin` and `end` are the nodes that the user named on the command line.
    pub fn new(raw: &RawGraph, content: &str, begin: &[String], end: &[String]) -> Result<Self> {
        ensure!(!raw.nodes.is_empty(), "the graph has no nodes");
        let mut entries = explicit_nodes(raw, begin, &raw.entries)?;
        if entries.is_empty() {
            entries = infer_entries(raw)?;
        }
        let mut exits = explicit_nodes(raw, end, &raw.exits)?;
        if exits.is_empty() {
            exits = infer_exits(raw);
        }

        // Only reachable nodes get an id in the plan's graph.
        let is_reachable = find_reachable(raw, &entries);
        let mut new_ids = FxHashMap::default();
        let mut nodes = Vec::new();
        let mut unreachable_nodes = Vec::new();
        for (id, position) in raw.node_ids().zip(node_positions(raw, content)) {
            let node = GraphFileNode { label: label_or_id(raw.node(id)).to_owned(), position };
            if is_reachable[id.index()] {
                new_ids.insert(id, NodeId::new(nodes.len()));
                nodes.push(node);
            } else {
                unreachable_nodes.push(node);
            }
        }
        let mut edge_ends = Vec::new();
        let mut edge_names = Vec::new();
        let mut edge_labels = Vec::new();
        for (edge, name) in raw.edges.iter().zip(unique_edge_names(raw)) {
            if let (Some(&from), Some(&to)) = (new_ids.get(&edge.from), new_ids.get(&edge.to)) {
                edge_ends.push((from, to));
                edge_names.push(Some(name));
                edge_labels.push(edge.label.clone().unwrap_or_default());
            }
        }
        let entries = entries.iter().filter_map(|node| new_ids.get(node).copied()).collect_vec();
        let exits = exits.iter().filter_map(|node| new_ids.get(node).copied()).collect_vec();
        let (graph, _) = FlowGraph::with_terminals(nodes.len(), &entries, &exits, edge_ends)?;

        // `with_terminals` may have appended a begin, an end and their edges.
        for added in graph.nodes().skip(nodes.len()) {
            let role = if added == graph.begin() { "begin" } else { "end" };
            let prefix = if find_node(raw, role).is_some() { "added " } else { "" };
            nodes.push(GraphFileNode { label: format!("{prefix}{role}"), position: None });
        }
        edge_names.resize(graph.edge_count(), None);
        edge_labels.resize(graph.edge_count(), String::new());

        let title = raw.title.clone().filter(|title| !title.is_empty());
        Ok(GraphFile { title, plan: Plan::of(&graph), nodes, unreachable_nodes, edge_names, edge_labels })
    }
}

fn label_or_id(node: &RawNode) -> &str {
    node.label.as_deref().filter(|label| !label.is_empty()).unwrap_or(&node.id)
}

/// Finds the node whose id is `name`, or else the only node whose id or label is `name` when case is ignored.
fn find_node(raw: &RawGraph, name: &str) -> Option<NodeId> {
    if let Some(id) = raw.find(name) {
        return Some(id);
    }
    let matching = raw.node_ids().filter(|&id| {
        let node = raw.node(id);
        node.id.eq_ignore_ascii_case(name) || label_or_id(node).eq_ignore_ascii_case(name)
    });
    matching.exactly_one().ok()
}

/// Returns the nodes that the user named or, if there are none, the nodes that the file marks.
fn explicit_nodes(raw: &RawGraph, names: &[String], marked: &[NodeId]) -> Result<Vec<NodeId>> {
    let mut nodes = Vec::new();
    for name in names {
        nodes.push(find_node(raw, name).with_context(|| unknown_node_message(raw, name))?);
    }
    if nodes.is_empty() {
        nodes = marked.to_vec();
    }
    Ok(nodes.into_iter().unique().collect())
}

fn unknown_node_message(raw: &RawGraph, name: &str) -> String {
    let ids = raw.nodes.iter().map(|node| &node.id);
    let nearest =
        ids.sorted_by_cached_key(|id| strsim::levenshtein(id, name)).take(MAX_SUGGESTIONS).join("`, `");
    format!("no node is named `{name}`; the nearest are `{nearest}`")
}

/// Returns the node named `begin`. Without one, returns the nodes that no other node leads to, and the node
/// named `start` or `entry`.
fn infer_entries(raw: &RawGraph) -> Result<Vec<NodeId>> {
    if let Some(begin) = find_node(raw, "begin") {
        return Ok(vec![begin]);
    }
    let targets: FxHashSet<_> =
        raw.edges.iter().filter(|edge| edge.from != edge.to).map(|edge| edge.to).collect();
    let sources: FxHashSet<_> = raw.edges.iter().map(|edge| edge.from).collect();
    let named_entry = find_node(raw, "start").or_else(|| find_node(raw, "entry"));
    let mut entries = Vec::new();
    for node in raw.node_ids() {
        // A node without any edge is usually a legend or a leftover, unless the graph has no edges at all.
        let is_root = !targets.contains(&node) && (sources.contains(&node) || raw.edges.is_empty());
        if is_root || Some(node) == named_entry {
            entries.push(node);
        }
    }
    ensure!(
        !entries.is_empty(),
        "cannot tell where the graph begins, because every node has an incoming edge; name the first node with \
         `--begin NODE`"
    );
    Ok(entries)
}

/// Returns the nodes without outgoing edges, and the node named `end`.
fn infer_exits(raw: &RawGraph) -> Vec<NodeId> {
    let sources: FxHashSet<_> = raw.edges.iter().map(|edge| edge.from).collect();
    let end = find_node(raw, "end");
    raw.node_ids().filter(|node| !sources.contains(node) || Some(*node) == end).collect()
}

fn find_reachable(raw: &RawGraph, entries: &[NodeId]) -> Vec<bool> {
    let successors = raw.edges.iter().map(|edge| (edge.from, edge.to)).into_group_map();
    let mut is_reachable = vec![false; raw.nodes.len()];
    let mut stack = entries.to_vec();
    while let Some(node) = stack.pop() {
        if !is_reachable[node.index()] {
            is_reachable[node.index()] = true;
            stack.extend(successors.get(&node).into_iter().flatten());
        }
    }
    is_reachable
}

/// Names each edge by its label if no other edge has that label. An edge with a shared label is named like
/// `a:yes`, and one without a label like `a->b`. A name that is already used gets a number, as in `a->b#2`.
fn unique_edge_names(raw: &RawGraph) -> Vec<String> {
    let labels =
        raw.edges.iter().map(|edge| edge.label.as_deref().filter(|label| !label.is_empty())).collect_vec();
    let label_counts = labels.iter().flatten().copied().counts();
    let mut used_names = FxHashSet::default();
    for (&label, &count) in &label_counts {
        if count == 1 {
            used_names.insert(label.to_owned());
        }
    }

    let mut last_numbers = FxHashMap::<String, usize>::default();
    let mut names = Vec::new();
    for (edge, label) in raw.edges.iter().zip(labels) {
        let (from, to) = (&raw.node(edge.from).id, &raw.node(edge.to).id);
        let wanted = match label {
            Some(label) if label_counts[label] == 1 => {
                names.push(label.to_owned());
                continue;
            }
            Some(label) => format!("{from}:{label}"),
            None => format!("{from}->{to}"),
        };
        let number = last_numbers.entry(wanted.clone()).or_insert(1);
        let mut name = wanted.clone();
        while !used_names.insert(name.clone()) {
            *number += 1;
            name = format!("{wanted}#{number}");
        }
        names.push(name);
    }
    names
}

/// Converts each node's byte offset into a line and a column, in one pass over the file.
fn node_positions(raw: &RawGraph, content: &str) -> Vec<Option<Position>> {
    let offsets = raw.nodes.iter().enumerate().filter_map(|(index, node)| Some((node.offset?, index)));
    let mut positions = vec![None; raw.nodes.len()];
    let mut position = Position { line: 1, column: 1 };
    let mut previous_offset = 0;
    for (offset, index) in offsets.sorted() {
        for c in content[previous_offset..offset].chars() {
            if c == '\n' {
                position = Position { line: position.line + 1, column: 1 };
            } else {
                position.column += 1;
            }
        }
        positions[index] = Some(position);
        previous_offset = offset;
    }
    positions
}
