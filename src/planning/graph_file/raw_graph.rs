//! A graph as its file gives it, before it has one begin and one end.

use crate::paths::NodeId;
use anyhow::{Error, anyhow};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// A base is quadratic in the graph, and a short line of DOT can stand for very many edges.
pub const MOST_EDGES: usize = 10_000;

#[derive(Default)]
pub struct Sketch {
    pub title: Option<String>,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// Those that the file marks as such.
    pub entries: Vec<NodeId>,
    pub exits: Vec<NodeId>,
    by_id: FxHashMap<String, NodeId>,
}

pub struct Node {
    pub id: String,
    pub label: Option<String>,
    /// Where the file first mentions it, in bytes.
    pub offset: Option<usize>,
}

pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub label: Option<String>,
}

impl Sketch {
    pub fn find(&self, id: &str) -> Option<NodeId> {
        self.by_id.get(id).copied()
    }

    /// Adds the node if it is new.
    pub fn mention(&mut self, id: &str, offset: Option<usize>) -> NodeId {
        *self.by_id.entry(id.to_owned()).or_insert_with(|| {
            self.nodes.push(Node { id: one_line(id), label: None, offset });
            NodeId::new(self.nodes.len() - 1)
        })
    }

    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }
}

/// Names and labels go into sentences, and must not steer the terminal.
pub fn one_line(text: &str) -> String {
    text.split(|mark: char| mark.is_whitespace() || mark.is_control())
        .filter(|word| !word.is_empty())
        .join(" ")
}

pub fn error_at(content: &str, offset: usize, cause: impl std::fmt::Display) -> Error {
    let line = 1 + content.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    anyhow!("line {line}: {cause}")
}
