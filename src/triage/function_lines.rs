//! Finds the source lines of a function's nodes, edges and parts.

use crate::model::{
    DecisionKind, Extent, Flow, Function, FunctionId, FunctionKind, Position, Run, SourceText,
};
use crate::paths::{EdgeId, NodeId, Part, PartKind};
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::ops::RangeInclusive;

#[derive(Clone, Copy)]
pub struct FunctionLines<'a> {
    pub flow: &'a Flow,
    function: &'a Function,
    source: &'a SourceText,
}

impl<'a> FunctionLines<'a> {
    /// Returns `None` for an unmeasured function.
    pub fn new(run: &'a Run, function: FunctionId) -> Option<Self> {
        let function = &run.function(function).function;
        Some(FunctionLines {
            flow: function.flow.as_ref().ok()?,
            function,
            source: run.sources.get(&function.file)?,
        })
    }

    /// Returns the node's lines that could contain a fault. The signature counts only if the body is empty.
    pub fn node_lines(&self, node: NodeId) -> Vec<u32> {
        let code = &self.flow.nodes[node.index()].code;
        let starts_with_signature = node.index() == 0
            && self.function.kind == FunctionKind::Function
            && code.len() > 1
            && code[0].start.line <= self.function.line;
        let lines = self.lines_with_code(if starts_with_signature { &code[1..] } else { code });
        if lines.is_empty() && self.flow.edges.len() == 1 { self.lines_with_code(code) } else { lines }
    }

    /// Returns the lines of the edge's condition or pattern.
    pub fn edge_lines(&self, edge: EdgeId) -> Vec<u32> {
        match &self.flow.edge(edge).outcome {
            Some(outcome) => self.lines_with_code(&[outcome.at]),
            None => Vec::new(),
        }
    }

    /// Returns the lines of the patterns that the node chooses between.
    pub fn pattern_lines(&self, node: NodeId) -> Vec<u32> {
        let edges = &self.flow.edges[self.flow.edges.partition_point(|edge| edge.from < node)..];
        let outcomes = edges.iter().take_while(|edge| edge.from == node).flat_map(|edge| &edge.outcome);
        let arms = outcomes.filter(|outcome| outcome.kind == DecisionKind::Arm);
        self.lines_with_code(&arms.map(|arm| arm.at).collect_vec())
    }

    pub fn walk_lines(&self, walk: &[EdgeId]) -> Vec<u32> {
        let mut lines = Vec::new();
        for &edge in walk {
            lines.extend(self.node_lines(self.flow.edge(edge).from));
            lines.extend(self.edge_lines(edge));
        }
        lines.into_iter().sorted().dedup().collect()
    }

    /// Returns the range from the part's first line to its last.
    pub fn part_lines(&self, part: &Part) -> Option<RangeInclusive<u32>> {
        let mut extents = Vec::new();
        for edge in part.edges.iter().map(|edge| self.flow.edge(*edge)) {
            // The code before a block's first decision belongs to the preceding part.
            let is_first_decision =
                edge.from == part.entry && edge.outcome.is_some() && part.kind != PartKind::Loop;
            if !is_first_decision {
                extents.extend_from_slice(&self.flow.nodes[edge.from.index()].code);
            }
            if let Some(outcome) = &edge.outcome {
                extents.push(outcome.at);
            }
        }
        let extent = extents.into_iter().reduce(Extent::join)?;
        let body = self.body_lines();
        Some(extent.start.line.max(*body.start())..=extent.end.line.min(*body.end()))
    }

    /// Widens `lines` by the comments and braces around them, as long as `fits` allows it. The fault may be that a
    /// statement is missing there.
    pub fn with_margins(
        &self,
        lines: RangeInclusive<u32>,
        fits: impl Fn(&RangeInclusive<u32>) -> bool,
    ) -> RangeInclusive<u32> {
        let nodes = (0..self.flow.nodes.len()).map(NodeId::new).flat_map(|node| self.node_lines(node));
        let edges = (0..self.flow.edges.len()).map(EdgeId::new).flat_map(|edge| self.edge_lines(edge));
        let code_lines: FxHashSet<u32> = nodes.chain(edges).collect();
        let body = self.body_lines();
        let (mut first, mut last) = (*lines.start(), *lines.end());
        for line in (*lines.end()..=*body.end()).skip(1) {
            if code_lines.contains(&line) || !fits(&(first..=line)) {
                break;
            }
            if !self.source.line(line).trim().is_empty() {
                last = line;
            }
        }
        for line in (*body.start()..*lines.start()).rev() {
            if code_lines.contains(&line) || !fits(&(line..=last)) {
                break;
            }
            if self.source.line(line).contains(char::is_alphanumeric) {
                first = line;
            }
        }
        first..=last
    }

    /// Returns the lines after the line of the function's name and before its last line.
    fn body_lines(&self) -> RangeInclusive<u32> {
        self.function.line.saturating_add(1)..=self.function.extent.end.line.saturating_sub(1)
    }

    /// Returns the lines of the extents, sorted, without those that have only a comment or punctuation.
    fn lines_with_code(&self, extents: &[Extent]) -> Vec<u32> {
        let mut lines = Vec::new();
        for extent in extents {
            for line in extent.start.line.max(1)..=extent.end.line {
                if self.source.offset(Position { line, column: 1 }) >= self.source.as_str().len() {
                    break;
                }
                let text = self.source.line(line).trim_start();
                if !text.starts_with("//") && text.contains(char::is_alphanumeric) {
                    lines.push(line);
                }
            }
        }
        lines.into_iter().sorted().dedup().collect()
    }
}
