//! Prints and parses a path as one line of edge names, such as `a (b c) d`.

use super::graph_file::GraphFile;
use crate::coverage::Measure;
use crate::paths::{EdgeId, NodeId, Plan};
use anyhow::{Context, Result, anyhow, bail};
use itertools::Itertools;
use regex::Regex;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::LazyLock;

/// Matches a name that is quoted as in JSON, a bare name, or a quote that is never closed.
static WORD: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#""(?:[^"\\]|\\.)*"|[^\s,()\[\]"]+|""#).expect("the pattern is valid"));

const MAX_SUGGESTIONS: usize = 5;

pub struct PathNotation<'a> {
    pub plan: &'a Plan,
    /// The unique name of each edge. An edge has no name if the named edges of a path imply it.
    names: Vec<Option<String>>,
    /// The word that error messages use for a named edge.
    noun: &'static str,
}

impl<'a> PathNotation<'a> {
    /// Names each outcome by its line and a letter, as in `23a` and `23b`.
    pub fn for_function(measure: &'a Measure) -> Self {
        let mut counts_by_line = FxHashMap::<u32, usize>::default();
        let mut names = Vec::new();
        for edge in &measure.flow.edges {
            match edge.outcome.as_deref() {
                Some(outcome) if !outcome.is_implied() => {
                    let line = outcome.at.start.line;
                    let count = counts_by_line.entry(line).or_default();
                    *count += 1;
                    names.push(Some(format!("{line}{}", number_as_letters(*count))));
                }
                _ => names.push(None),
            }
        }
        PathNotation { plan: &measure.plan, names, noun: "outcome" }
    }

    pub fn for_graph_file(graph_file: &'a GraphFile) -> Self {
        PathNotation { plan: &graph_file.plan, names: graph_file.edge_names.clone(), noun: "edge" }
    }

    pub fn name(&self, edge: EdgeId) -> Option<&str> {
        self.names[edge.index()].as_deref()
    }

    pub fn names_of(&self, edges: &[EdgeId]) -> Vec<&str> {
        edges.iter().filter_map(|&edge| self.name(edge)).collect()
    }

    /// Joins the names of a walk's edges, with the iteration in parentheses. A walk without a named edge is `-`.
    pub fn format_walk(&self, walk: &[EdgeId], iteration: Option<&Range<usize>>) -> String {
        let text = match iteration {
            Some(iteration) => {
                let before = self.join_names(&walk[..iteration.start], " ");
                let inside = self.join_names(&walk[iteration.clone()], " ");
                let after = self.join_names(&walk[iteration.end..], " ");
                format!("{before} ({inside}) {after}").trim().to_owned()
            }
            None => self.join_names(walk, " "),
        };
        if text.is_empty() { "-".to_owned() } else { text }
    }

    fn join_names(&self, edges: &[EdgeId], separator: &str) -> String {
        self.names_of(edges).into_iter().map(quote_if_needed).join(separator)
    }

    /// Parses a line of names into a whole walk. The line may omit edges that are the only way to go on.
    pub fn read_walk(&self, text: &str) -> Result<Vec<EdgeId>> {
        let graph = self.plan.graph();
        let mut walk = Vec::new();
        let mut node = graph.begin();
        for edge in self.read_edges(text)? {
            let Some(omitted_edges) = self.walk_without_choice(node, graph.source(edge)) else {
                let name = self.name(edge).unwrap_or_default();
                bail!(
                    "`{name}` cannot come next after {}; {}",
                    self.describe_last_step(&walk),
                    self.describe_choices(node)
                );
            };
            walk.extend(omitted_edges);
            walk.push(edge);
            node = graph.target(edge);
        }
        walk.extend(self.walk_without_choice(node, graph.end()).unwrap_or_default());
        if self.plan.assess(std::slice::from_ref(&walk)).is_err() {
            bail!(
                "it stops before the end, after {}; {}",
                self.describe_last_step(&walk),
                self.describe_choices(node)
            );
        }
        Ok(walk)
    }

    fn read_edges(&self, text: &str) -> Result<Vec<EdgeId>> {
        let mut edges_by_name = FxHashMap::default();
        for edge in self.plan.graph().edges() {
            if let Some(name) = self.name(edge) {
                edges_by_name.insert(name, edge);
            }
        }
        let mut edges = Vec::new();
        for word in WORD.find_iter(text) {
            if word.as_str() == "-" {
                continue;
            }
            let name = unquote(word.as_str())?;
            if let Some(&edge) = edges_by_name.get(name.as_str()) {
                edges.push(edge);
                continue;
            }
            // One-letter names may be written without spaces between them, as in `aef`.
            for letter in name.chars() {
                let edge = edges_by_name.get(letter.to_string().as_str());
                edges.push(*edge.with_context(|| self.unknown_name_message(&name))?);
            }
        }
        Ok(edges)
    }

    fn unknown_name_message(&self, name: &str) -> String {
        let noun = self.noun;
        let mut known_names = self.names.iter().flatten().map(String::as_str).collect_vec();
        if known_names.is_empty() {
            return format!("no {noun} is named `{name}`; this graph has no named {noun}s");
        }
        known_names.sort_by_cached_key(|&known| (strsim::levenshtein(known, name), known));
        let nearest = known_names.into_iter().take(MAX_SUGGESTIONS).map(quote_if_needed).join(", ");
        format!("no {noun} is named `{name}`; the nearest are {nearest}")
    }

    /// Searches breadth first for the nodes that can be reached from `start` without making a choice. Returns
    /// each node with the edge that led to it.
    fn reach_without_choice(&self, start: NodeId) -> Vec<(NodeId, Option<EdgeId>)> {
        let graph = self.plan.graph();
        let mut is_visited = vec![false; graph.node_count()];
        let mut reached = Vec::new();
        let mut queue = VecDeque::from([(start, None)]);
        while let Some((node, incoming_edge)) = queue.pop_front() {
            if is_visited[node.index()] {
                continue;
            }
            is_visited[node.index()] = true;
            reached.push((node, incoming_edge));
            for edge in graph.outgoing(node) {
                if !self.is_choice(edge) {
                    queue.push_back((graph.target(edge), Some(edge)));
                }
            }
        }
        reached
    }

    /// Returns whether a line must name `edge` in order to take it.
    fn is_choice(&self, edge: EdgeId) -> bool {
        if self.name(edge).is_none() {
            return false;
        }
        if self.has_alternative(edge) {
            return true;
        }
        // A graph with several entries gets an added begin, whose edges have no names. Only the edge that
        // follows one of them can tell which entry was taken.
        let graph = self.plan.graph();
        graph
            .incoming(graph.source(edge))
            .any(|before| self.name(before).is_none() && self.has_alternative(before))
    }

    fn has_alternative(&self, edge: EdgeId) -> bool {
        let graph = self.plan.graph();
        graph.outgoing(graph.source(edge)).nth(1).is_some()
    }

    /// Returns the shortest walk from `start` to `goal` that makes no choice, if there is one.
    fn walk_without_choice(&self, start: NodeId, goal: NodeId) -> Option<Vec<EdgeId>> {
        let incoming_edges: FxHashMap<_, _> = self.reach_without_choice(start).into_iter().collect();
        let mut walk = Vec::new();
        let mut node = goal;
        while let Some(edge) = *incoming_edges.get(&node)? {
            walk.push(edge);
            node = self.plan.graph().source(edge);
        }
        walk.reverse();
        Some(walk)
    }

    fn describe_last_step(&self, walk: &[EdgeId]) -> String {
        match self.names_of(walk).last() {
            Some(name) => format!("`{name}`"),
            None => "the begin".to_owned(),
        }
    }

    fn describe_choices(&self, start: NodeId) -> String {
        let mut choices = Vec::new();
        for (node, _) in self.reach_without_choice(start) {
            choices.extend(self.plan.graph().outgoing(node).filter(|&edge| self.is_choice(edge)));
        }
        if choices.is_empty() {
            return "no choice is left there".to_owned();
        }
        format!("the choices there are {}", self.join_names(&choices, ", "))
    }
}

/// Quotes a name that would otherwise be read as several names, as a comment or as the empty path.
fn quote_if_needed(name: &str) -> Cow<'_, str> {
    let has_separator = name.contains(|c: char| c.is_whitespace() || ",()[]\"".contains(c));
    if has_separator || name.starts_with('#') || name == "-" {
        serde_json::Value::from(name).to_string().into()
    } else {
        name.into()
    }
}

fn unquote(word: &str) -> Result<String> {
    if !word.starts_with('"') {
        return Ok(word.to_owned());
    }
    serde_json::from_str(word)
        .map_err(|_| anyhow!("it has an unclosed quote or an invalid escape; quote names as in JSON"))
}

/// Writes 1 to 26 as `a` to `z`, 27 as `aa`, and so on.
fn number_as_letters(mut number: usize) -> String {
    let mut letters = String::new();
    while number > 0 {
        number -= 1;
        letters.insert(0, char::from(b'a' + (number % 26) as u8));
        number /= 26;
    }
    letters
}
