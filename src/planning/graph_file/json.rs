//! Reads a graph in JSON. The file is either a list of edges, or an object that contains such a list.

use super::raw_graph::{MAX_EDGES, RawEdge, RawGraph, error_at, one_line};
use crate::paths::NodeId;
use anyhow::{Result, anyhow, ensure};
use itertools::Itertools;
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use std::fmt;

#[derive(Default, Deserialize)]
#[serde(expecting = "an object with `edges`")]
struct JsonGraph {
    #[serde(alias = "title")]
    name: Option<String>,
    directed: Option<bool>,
    nodes: Option<Vec<JsonName>>,
    #[serde(alias = "links")]
    edges: Vec<JsonEdge>,
    #[serde(default, alias = "start", alias = "entry", alias = "entries")]
    begin: JsonNames,
    #[serde(default, alias = "exit", alias = "exits")]
    end: JsonNames,
}

#[derive(Deserialize)]
#[serde(expecting = "an edge, as an object with `from` and `to` or as a list of the two")]
struct JsonEdge {
    #[serde(alias = "source", alias = "src", alias = "tail")]
    from: JsonName,
    #[serde(alias = "target", alias = "dst", alias = "head")]
    to: JsonName,
    #[serde(default)]
    label: Option<JsonName>,
    #[serde(default)]
    name: Option<JsonName>,
    #[serde(default)]
    id: Option<JsonName>,
}

/// A node or a label in the file: a string, a number, a Boolean, or an object that has one of those as its `id`.
#[derive(Deserialize)]
#[serde(try_from = "JsonNames")]
struct JsonName {
    text: String,
    label: Option<String>,
    /// The address of the text in the file's buffer, from which its line is found. It is `None` unless the
    /// value is a string without escapes, because serde borrows only those from the buffer.
    address: Option<usize>,
}

/// Either a single name or a list of names.
#[derive(Default)]
struct JsonNames(Vec<JsonName>);

pub fn read(content: &str) -> Result<RawGraph> {
    let JsonGraph { name, directed, nodes, edges, begin, end } = parse_document(content)?;
    ensure!(
        directed != Some(false),
        "the graph is undirected, but a flow graph needs directions; set `directed` to true"
    );
    ensure!(edges.len() <= MAX_EDGES, "the graph has more than {MAX_EDGES} edges");

    let mut graph = RawGraph::default();
    graph.title = name.as_deref().map(one_line);
    // If the file does not list its nodes, they are the ends of its edges.
    let mut node_names = nodes.iter().flatten().collect_vec();
    if node_names.is_empty() {
        node_names = edges.iter().flat_map(|edge| [&edge.from, &edge.to]).collect();
    }
    for name in node_names {
        let node = graph.find_or_add(&name.text, name.offset_in(content));
        graph.nodes[node.index()].label = name.label.as_deref().map(one_line);
    }
    for edge in &edges {
        let from = find_node(&graph, &edge.from, content)?;
        let to = find_node(&graph, &edge.to, content)?;
        let label = edge.label.as_ref().or(edge.name.as_ref()).or(edge.id.as_ref());
        graph.edges.push(RawEdge { from, to, label: label.map(|label| one_line(&label.text)) });
    }
    graph.entries = begin.0.iter().map(|name| find_node(&graph, name, content)).try_collect()?;
    graph.exits = end.0.iter().map(|name| find_node(&graph, name, content)).try_collect()?;
    Ok(graph)
}

fn parse_document(content: &str) -> Result<JsonGraph> {
    let parsed = if content.trim_start().starts_with('[') {
        serde_json::from_str(content).map(|edges| JsonGraph { edges, ..JsonGraph::default() })
    } else {
        serde_json::from_str(content)
    };
    parsed.map_err(|error| {
        // serde_json puts the position at the end. Move it to the front, where the other errors have it.
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
        anyhow!("line {}: {cause}", error.line())
    })
}

fn find_node(graph: &RawGraph, name: &JsonName, content: &str) -> Result<NodeId> {
    if let Some(node) = graph.find(&name.text) {
        return Ok(node);
    }
    let cause = format!("`{}` is not one of the graph's nodes", name.text.escape_debug());
    match name.offset_in(content) {
        Some(offset) => Err(error_at(content, offset, cause)),
        None => Err(anyhow!(cause)),
    }
}

impl JsonName {
    fn offset_in(&self, content: &str) -> Option<usize> {
        Some(self.address? - content.as_ptr().addr())
    }
}

impl TryFrom<JsonNames> for JsonName {
    type Error = &'static str;

    fn try_from(JsonNames(names): JsonNames) -> Result<JsonName, Self::Error> {
        names.into_iter().exactly_one().map_err(|_| "expected one name, but found a list")
    }
}

impl<'de> Deserialize<'de> for JsonNames {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(JsonNamesVisitor)
    }
}

struct JsonNamesVisitor;

fn single_name<E>(text: impl ToString, address: Option<usize>) -> Result<JsonNames, E> {
    Ok(JsonNames(vec![JsonName { text: text.to_string(), label: None, address }]))
}

impl<'de> Visitor<'de> for JsonNamesVisitor {
    type Value = JsonNames;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a name or a whole number")
    }

    fn visit_borrowed_str<E: de::Error>(self, text: &'de str) -> Result<JsonNames, E> {
        single_name(text, Some(text.as_ptr().addr()))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<JsonNames, E> {
        single_name(text, None)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<JsonNames, E> {
        single_name(number, None)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<JsonNames, E> {
        single_name(number, None)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<JsonNames, E> {
        single_name(value, None)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<JsonNames, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(JsonNames)
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<JsonNames, A::Error> {
        #[derive(Deserialize)]
        struct JsonNode {
            id: Option<JsonName>,
            name: Option<JsonName>,
            label: Option<JsonName>,
        }
        let JsonNode { id, name, label } = JsonNode::deserialize(MapAccessDeserializer::new(object))?;
        let label = label.as_ref().or(name.as_ref()).map(|label| label.text.clone());
        let id = id.or(name).ok_or_else(|| de::Error::missing_field("id"))?;
        Ok(JsonNames(vec![JsonName { label, ..id }]))
    }
}
