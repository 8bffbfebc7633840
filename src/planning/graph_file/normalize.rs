//! A sketch made into a flow graph: one begin, one end, only what can be reached, and a name for each edge.

use super::sketch::{Edge, Node, Sketch};
use crate::model::Position;
use crate::paths::{FlowGraph, NodeId, Plan};
use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use rustc_hash::FxHashSet;

pub struct Procedure {
    pub title: Option<String>,
    pub plan: Plan,
    /// One for each node of the plan.
    pub places: Vec<Place>,
    /// The nodes that the plan leaves out.
    pub unreached: Vec<Place>,
    /// For each edge of the plan, a unique name and the label that the file gives it. An added one has neither.
    pub names: Vec<Option<String>>,
    pub labels: Vec<String>,
}

pub struct Place {
    pub label: String,
    pub position: Option<Position>,
}

impl Procedure {
    /// `begin` and `end` are the nodes that the user named.
    pub fn of(sketch: Sketch, content: &str, begin: &[String], end: &[String]) -> Result<Self> {
        ensure!(!sketch.nodes.is_empty(), "the graph has no nodes");
        let entries = match given(&sketch, begin, &sketch.entries)? {
            entries if entries.is_empty() => evident_entries(&sketch)?,
            entries => entries,
        };
        let exits = match given(&sketch, end, &sketch.exits)? {
            exits if exits.is_empty() => evident_exits(&sketch),
            exits => exits,
        };
        let is_reached = reach(&sketch, &entries);
        let (reached, unreached): (Vec<_>, _) = nodes(&sketch).partition(|node| is_reached[node.index()]);
        let renumber = |node: &NodeId| reached.binary_search(node).ok().map(NodeId::new);
        let ends =
            |(index, edge): (usize, &Edge)| Some((index, renumber(&edge.from).zip(renumber(&edge.to))?));
        let (edges, ends): (Vec<_>, Vec<_>) = sketch.edges.iter().enumerate().filter_map(ends).unzip();
        let [entries, exits] = [entries, exits].map(|nodes| nodes.iter().filter_map(renumber).collect_vec());
        let (graph, _) = FlowGraph::with_terminals(reached.len(), &entries, &exits, ends)?;
        let positions = positions(&sketch, content);
        let place = |node: &NodeId| Place {
            label: label(sketch.node(*node)).to_owned(),
            position: positions[node.index()],
        };
        let added = |node: NodeId| {
            let role = if node == graph.begin() { "begin" } else { "end" };
            let label = format!("{}{role}", if named(&sketch, role).is_some() { "added " } else { "" });
            Place { label, position: None }
        };
        let (names, own) = (edge_names(&sketch), || graph.edges().map(|edge| edges.get(edge.index())));
        Ok(Procedure {
            title: sketch.title.clone().filter(|title| !title.is_empty()),
            places: graph
                .nodes()
                .map(|node| reached.get(node.index()).map_or_else(|| added(node), place))
                .collect(),
            unreached: unreached.iter().map(place).collect(),
            names: own().map(|edge| Some(names[*edge?].clone())).collect(),
            labels: own()
                .map(|edge| edge.and_then(|edge| sketch.edges[*edge].label.clone()).unwrap_or_default())
                .collect(),
            plan: Plan::of(&graph),
        })
    }
}

fn nodes(sketch: &Sketch) -> impl Iterator<Item = NodeId> + use<> {
    (0..sketch.nodes.len()).map(NodeId::new)
}

fn label(node: &Node) -> &str {
    node.label.as_deref().filter(|label| !label.is_empty()).unwrap_or(&node.id)
}

/// By its id, or else by its label in any case, if only one node has that.
fn named(sketch: &Sketch, name: &str) -> Option<NodeId> {
    let has_name = |node: &Node| node.id.eq_ignore_ascii_case(name) || label(node).eq_ignore_ascii_case(name);
    sketch.find(name).or_else(|| nodes(sketch).filter(|&node| has_name(sketch.node(node))).exactly_one().ok())
}

/// The nodes that the user named, or else those that the file marks.
fn given(sketch: &Sketch, names: &[String], marked: &[NodeId]) -> Result<Vec<NodeId>> {
    let find = |name: &String| {
        named(sketch, name).with_context(|| {
            let ids = sketch.nodes.iter().map(|node| &node.id);
            let near = ids.sorted_by_cached_key(|id| strsim::levenshtein(id, name)).take(5).join("`, `");
            format!("no node is named `{name}`; the nearest are `{near}`")
        })
    };
    let nodes = if names.is_empty() { marked.to_vec() } else { names.iter().map(find).try_collect()? };
    Ok(nodes.into_iter().unique().collect())
}

/// A node with no edge at all is a legend or a leftover, unless the graph is nothing else.
fn evident_entries(sketch: &Sketch) -> Result<Vec<NodeId>> {
    if let Some(begin) = named(sketch, "begin") {
        return Ok(vec![begin]);
    }
    let between = sketch.edges.iter().filter(|edge| edge.from != edge.to);
    let entered: FxHashSet<_> = between.map(|edge| edge.to).collect();
    let left: FxHashSet<_> = sketch.edges.iter().map(|edge| edge.from).collect();
    let sources =
        nodes(sketch).filter(|node| !entered.contains(node) && (left.is_empty() || left.contains(node)));
    let by_name = ["start", "entry"].into_iter().find_map(|name| named(sketch, name));
    match sources.chain(by_name).sorted().dedup().collect_vec() {
        entries if entries.is_empty() => {
            bail!("an edge enters every node, so none is plainly the begin; name it with `--begin NODE`")
        }
        entries => Ok(entries),
    }
}

fn evident_exits(sketch: &Sketch) -> Vec<NodeId> {
    let left: FxHashSet<_> = sketch.edges.iter().map(|edge| edge.from).collect();
    let end = named(sketch, "end");
    nodes(sketch).filter(|node| !left.contains(node) || Some(*node) == end).collect()
}

fn reach(sketch: &Sketch, entries: &[NodeId]) -> Vec<bool> {
    let onward = sketch.edges.iter().map(|edge| (edge.from, edge.to)).into_group_map();
    let (mut is_reached, mut waiting) = (vec![false; sketch.nodes.len()], entries.to_vec());
    while let Some(node) = waiting.pop() {
        if !std::mem::replace(&mut is_reached[node.index()], true) {
            waiting.extend(onward.get(&node).into_iter().flatten());
        }
    }
    is_reached
}

/// A label that no other edge has is the name. Others become `a:yes`, `a->b` and `a->b#2`.
fn edge_names(sketch: &Sketch) -> Vec<String> {
    let labels = || sketch.edges.iter().map(|edge| edge.label.as_deref().filter(|label| !label.is_empty()));
    let counts = labels().flatten().counts();
    let mut taken: FxHashSet<_> =
        counts.iter().filter(|(_, count)| **count == 1).map(|(label, _)| (*label).to_owned()).collect();
    let mut repeats = std::collections::HashMap::<String, usize>::new();
    let name = |(edge, label): (&Edge, Option<&str>)| {
        let (from, to) = (&sketch.node(edge.from).id, &sketch.node(edge.to).id);
        let wanted = match label {
            Some(label) if counts[label] == 1 => return label.to_owned(),
            Some(label) => format!("{from}:{label}"),
            None => format!("{from}->{to}"),
        };
        let (mut name, repeat) = (wanted.clone(), repeats.entry(wanted.clone()).or_insert(1));
        while !taken.insert(name.clone()) {
            *repeat += 1;
            name = format!("{wanted}#{repeat}");
        }
        name
    };
    sketch.edges.iter().zip(labels()).map(name).collect()
}

fn positions(sketch: &Sketch, content: &str) -> Vec<Option<Position>> {
    let mut positions = vec![None; sketch.nodes.len()];
    let offsets = sketch.nodes.iter().enumerate().filter_map(|(index, node)| Some((node.offset?, index)));
    let (mut passed, mut position) = (0, Position { line: 1, column: 1 });
    for (offset, index) in offsets.sorted() {
        for mark in content[passed..offset].chars() {
            position = match mark {
                '\n' => Position { line: position.line + 1, column: 1 },
                _ => Position { column: position.column + 1, ..position },
            };
        }
        (passed, positions[index]) = (offset, Some(position));
    }
    positions
}
