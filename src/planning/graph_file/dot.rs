//! Reads a graph in Graphviz's DOT language.
//!
//! The `graphviz-rust` crate rejects common DOT, such as `a -> {b c}` and names outside ASCII, and it does not
//! keep line numbers. That is why this module has a parser of its own.

use super::dot_tokens::{self, DotToken, unescape_label};
use super::raw_graph::{MAX_EDGES, RawEdge, RawGraph, error_at};
use crate::paths::NodeId;
use anyhow::{Error, Result};
use itertools::Itertools;
use rustc_hash::FxHashMap;

const MAX_NESTING: usize = 200;

type DotAttributes = FxHashMap<String, String>;

/// The default labels that `node [..]` and `edge [..]` have set. They apply until the end of their subgraph.
#[derive(Clone, Default)]
struct SubgraphScope {
    node_label: Option<String>,
    edge_label: Option<String>,
    depth: usize,
}

struct DotParser<'a> {
    content: &'a str,
    /// Each token with its byte offset.
    tokens: Vec<(DotToken, usize)>,
    next: usize,
    graph: RawGraph,
    /// A `strict` graph has at most one edge from one node to another, and this maps the nodes to that edge's
    /// index. It is `None` for other graphs.
    strict_edges: Option<FxHashMap<(NodeId, NodeId), usize>>,
    /// The nodes of each named subgraph so far. A file may open the same subgraph again to add more.
    subgraphs: FxHashMap<String, Vec<NodeId>>,
}

pub fn read(content: &str) -> Result<RawGraph> {
    let mut parser = DotParser {
        content,
        tokens: dot_tokens::tokenize(content)?,
        next: 0,
        graph: RawGraph::default(),
        strict_edges: None,
        subgraphs: FxHashMap::default(),
    };
    if parser.eat("strict") {
        parser.strict_edges = Some(FxHashMap::default());
    }
    if parser.is_at("graph") {
        return Err(parser
            .error("the graph is undirected, but a flow graph needs directions; use `digraph` and `->`"));
    }
    if !parser.eat("digraph") {
        return Err(parser.expected("`digraph`, or a graph in JSON"));
    }
    parser.graph.title = parser.id().map(|name| unescape_label(&name, ""));
    parser.body(SubgraphScope::default())?;
    while parser.eat(";") {}
    match parser.tokens[parser.next].0 {
        DotToken::End => Ok(parser.graph),
        _ => Err(parser.expected("the end of the file after the graph")),
    }
}

impl DotParser<'_> {
    /// Parses statements between braces, and returns the nodes that they mention.
    fn body(&mut self, mut scope: SubgraphScope) -> Result<Vec<NodeId>> {
        if scope.depth > MAX_NESTING {
            return Err(self.error(format!("subgraphs are nested more than {MAX_NESTING} deep")));
        }
        self.expect("{")?;
        let mut nodes = Vec::new();
        while !self.eat("}") {
            if self.eat("node") {
                scope.node_label = self.attributes()?.remove("label").or(scope.node_label);
            } else if self.eat("edge") {
                scope.edge_label = edge_label(self.attributes()?).or(scope.edge_label);
            } else if self.eat("graph") {
                self.attributes()?;
            } else if self.tokens.get(self.next + 1).is_some_and(|(token, _)| *token == DotToken::Symbol("="))
            {
                self.assignment()?;
            } else if !self.eat(";") {
                nodes.extend(self.statement(&scope)?);
            }
        }
        Ok(nodes.into_iter().unique().collect())
    }

    /// Parses a list of nodes, a subgraph, or a chain of edges between those. Returns the nodes mentioned.
    fn statement(&mut self, scope: &SubgraphScope) -> Result<Vec<NodeId>> {
        let start = self.offset();
        let mut ends = vec![self.endpoint(scope, "a node, an edge or `}`")?];
        while self.eat("->") {
            ends.push(self.endpoint(scope, "a node after `->`")?);
        }
        if self.is_at("--") {
            return Err(self.error("`--` is an undirected edge; write `->`"));
        }
        let attributes = self.attributes()?;
        if let [nodes] = &ends[..] {
            for &node in nodes {
                self.apply_node_attributes(node, &attributes);
            }
            return Ok(ends.concat());
        }
        let label = edge_label(attributes);
        for (&from, &to) in ends.windows(2).flat_map(|pair| pair[0].iter().cartesian_product(&pair[1])) {
            self.add_edge(from, to, label.as_deref(), scope);
            if self.graph.edges.len() > MAX_EDGES {
                return Err(error_at(
                    self.content,
                    start,
                    format!("the graph has more than {MAX_EDGES} edges"),
                ));
            }
        }
        Ok(ends.concat())
    }

    /// Parses one end of an edge, which is a subgraph or a list of nodes. `wanted` describes it in an error.
    fn endpoint(&mut self, scope: &SubgraphScope, wanted: &str) -> Result<Vec<NodeId>> {
        if self.eat("subgraph") || self.is_at("{") {
            let name = self.id();
            let nodes = self.body(SubgraphScope { depth: scope.depth + 1, ..scope.clone() })?;
            let Some(name) = name else { return Ok(nodes) };
            let all = self.subgraphs.entry(name).or_default();
            *all = all.iter().copied().chain(nodes).unique().collect();
            return Ok(all.clone());
        }
        let mut nodes = vec![self.node(scope, wanted)?];
        while self.eat(",") {
            nodes.push(self.node(scope, "a node after `,`")?);
        }
        Ok(nodes)
    }

    fn node(&mut self, scope: &SubgraphScope, wanted: &str) -> Result<NodeId> {
        let offset = self.offset();
        let id = self.id().ok_or_else(|| self.expected(wanted))?;
        while self.eat(":") {
            self.id().ok_or_else(|| self.expected("a port after `:`"))?;
        }
        if let Some(node) = self.graph.find(&id) {
            return Ok(node);
        }
        let node = self.graph.find_or_add(&id, Some(offset));
        self.graph.nodes[node.index()].label =
            scope.node_label.as_ref().map(|label| unescape_label(label, &id));
        Ok(node)
    }

    fn apply_node_attributes(&mut self, node: NodeId, attributes: &DotAttributes) {
        if let Some(label) = attributes.get("label") {
            let raw_node = &mut self.graph.nodes[node.index()];
            raw_node.label = Some(unescape_label(label, &raw_node.id));
        }
        match attributes.get("class").map(String::as_str) {
            Some("begin") => self.graph.entries.push(node),
            Some("end") => self.graph.exits.push(node),
            _ => {}
        }
    }

    fn add_edge(&mut self, from: NodeId, to: NodeId, label: Option<&str>, scope: &SubgraphScope) {
        let new_index = self.graph.edges.len();
        let index = match &mut self.strict_edges {
            Some(indices) => *indices.entry((from, to)).or_insert(new_index),
            None => new_index,
        };
        if index == new_index {
            let label = scope.edge_label.as_ref().map(|label| unescape_label(label, ""));
            self.graph.edges.push(RawEdge { from, to, label });
        }
        if let Some(label) = label {
            self.graph.edges[index].label = Some(unescape_label(label, ""));
        }
    }

    fn attributes(&mut self) -> Result<DotAttributes> {
        let mut attributes = DotAttributes::default();
        while self.eat("[") {
            while !self.eat("]") {
                let (name, value) = self.assignment()?;
                attributes.insert(name, value);
                while self.eat(",") || self.eat(";") {}
            }
        }
        Ok(attributes)
    }

    fn assignment(&mut self) -> Result<(String, String)> {
        let name = self.id().ok_or_else(|| self.expected("an attribute or `]`"))?;
        self.expect("=")?;
        Ok((name, self.id().ok_or_else(|| self.expected("a value after `=`"))?))
    }

    /// Parses an identifier if one comes next. DOT allows it to be written as several strings joined by `+`.
    fn id(&mut self) -> Option<String> {
        let (DotToken::Id(first), _) = &self.tokens[self.next] else { return None };
        let mut text = first.clone();
        self.next += 1;
        while let [(DotToken::Symbol("+"), _), (DotToken::Id(more), _), ..] = &self.tokens[self.next..] {
            text += more;
            self.next += 2;
        }
        Some(text)
    }

    fn is_at(&self, symbol: &'static str) -> bool {
        self.tokens[self.next].0 == DotToken::Symbol(symbol)
    }

    /// Skips the next token if it is `symbol`, and returns whether it was.
    fn eat(&mut self, symbol: &'static str) -> bool {
        if !self.is_at(symbol) {
            return false;
        }
        self.next += 1;
        true
    }

    fn expect(&mut self, symbol: &'static str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn offset(&self) -> usize {
        self.tokens[self.next].1
    }

    fn expected(&self, wanted: &str) -> Error {
        self.error(format!("expected {wanted}, but found {}", self.tokens[self.next].0))
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        error_at(self.content, self.offset(), cause)
    }
}

fn edge_label(mut attributes: DotAttributes) -> Option<String> {
    ["label", "xlabel", "taillabel"].into_iter().find_map(|name| attributes.remove(name))
}
