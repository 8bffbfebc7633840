//! A graph exactly as its file describes it. It may have several entries, several exits and unreachable nodes.

use crate::paths::NodeId;
use anyhow::{Error, anyhow};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// The size of a base grows with the square of the graph's, and one short line of DOT can make very many edges.
pub const MAX_EDGES: usize = 10_000;

#[derive(Default)]
pub struct RawGraph {
    pub title: Option<String>,
    pub nodes: Vec<RawNode>,
    pub edges: Vec<RawEdge>,
    /// The nodes that the file marks as entries and as exits.
    pub entries: Vec<NodeId>,
    pub exits: Vec<NodeId>,
    by_id: FxHashMap<String, NodeId>,
}

pub struct RawNode {
    pub id: String,
    pub label: Option<String>,
    /// The byte offset at which the file first mentions the node.
    pub offset: Option<usize>,
}

pub struct RawEdge {
    pub from: NodeId,
    pub to: NodeId,
    pub label: Option<String>,
}

impl RawGraph {
    pub fn find(&self, id: &str) -> Option<NodeId> {
        self.by_id.get(id).copied()
    }

    /// Returns the node with this id, and adds it first if it is new.
    pub fn find_or_add(&mut self, id: &str, offset: Option<usize>) -> NodeId {
        *self.by_id.entry(id.to_owned()).or_insert_with(|| {
            self.nodes.push(RawNode { id: one_line(id), label: None, offset });
            NodeId::new(self.nodes.len() - 1)
        })
    }

    pub fn node(&self, node: NodeId) -> &RawNode {
        &self.nodes[node.index()]
    }

    pub fn node_ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }
}

/// Replaces each run of white space and control characters with one space. Names and labels are printed inside
/// sentences, so they must not contain line breaks or terminal escape sequences.
pub fn one_line(text: &str) -> String {
    text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty()).join(" ")
}

pub fn error_at(content: &str, offset: usize, cause: impl std::fmt::Display) -> Error {
    let line = 1 + content.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    anyhow!("line {line}: {cause}")
}
