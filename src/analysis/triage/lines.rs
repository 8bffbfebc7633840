//! The source lines of a function's nodes, edges and parts.

use crate::analysis::run::{FunctionId, Run};
use crate::compiler::{Extent, Position};
use crate::paths::{EdgeId, NodeId, Part, PartKind};
use crate::source::{Flow, Function, FunctionKind, SourceText};
use itertools::Itertools;
use std::ops::RangeInclusive;

#[derive(Clone, Copy)]
pub struct Lines<'a> {
    pub flow: &'a Flow,
    function: &'a Function,
    source: &'a SourceText,
}

impl<'a> Lines<'a> {
    /// None for an unmeasured function.
    pub fn of(run: &'a Run, function: FunctionId) -> Option<Self> {
        let function = &run.function(function).function;
        Some(Lines { flow: function.flow.as_ref().ok()?, function, source: run.sources.get(&function.file)? })
    }

    /// The lines that can hold a fault: not the signature, unless the node has no others.
    pub fn of_node(&self, node: NodeId) -> Vec<u32> {
        let code = &self.flow.nodes[node.index()].code;
        let has_signature = node.index() == 0 && self.function.kind == FunctionKind::Function;
        let is_signature = code.len() > 1 && has_signature && code[0].start.line <= self.function.line;
        self.holding_code(&code[usize::from(is_signature)..])
    }

    /// The lines of its condition or pattern.
    pub fn of_edge(&self, edge: EdgeId) -> Vec<u32> {
        self.holding_code(self.flow.edge(edge).outcome.as_ref().map(|outcome| outcome.at).as_slice())
    }

    pub fn of_walk(&self, walk: &[EdgeId]) -> Vec<u32> {
        let lines = |edge: &EdgeId| [self.of_node(self.flow.edge(*edge).from), self.of_edge(*edge)].concat();
        walk.iter().flat_map(lines).sorted().dedup().collect()
    }

    /// From its first line to its last. The code before its first decision is the preceding part's.
    pub fn of_part(&self, part: &Part) -> Option<RangeInclusive<u32>> {
        let extents = part.edges.iter().map(|edge| self.flow.edge(*edge)).flat_map(|edge| {
            let is_shared = edge.from == part.entry && edge.outcome.is_some() && part.kind != PartKind::Loop;
            let code = if is_shared { &[][..] } else { &self.flow.nodes[edge.from.index()].code };
            code.iter().copied().chain(edge.outcome.as_ref().map(|outcome| outcome.at))
        });
        extents.reduce(Extent::join).map(|extent| extent.start.line..=extent.end.line)
    }

    fn holding_code(&self, extents: &[Extent]) -> Vec<u32> {
        let exists =
            |&line: &u32| self.source.offset(Position { line, column: 1 }) < self.source.as_str().len();
        let is_code = |line: &u32| {
            let text = self.source.line(*line).trim_start();
            !text.starts_with("//") && text.contains(char::is_alphanumeric)
        };
        let lines =
            extents.iter().flat_map(|each| (each.start.line.max(1)..=each.end.line).take_while(exists));
        lines.sorted().dedup().filter(is_code).collect()
    }
}
