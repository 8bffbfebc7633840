//! Finds the design flaws that show in the shape of a graph (section 2).

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;

use super::loops::GraphLoop;
use super::{EdgeId, NodeId, Part, PartId, PartKind, Plan};

/// What the paper calls a horrible loop. Each part that is named here is a loop, whose entry is its header.
#[derive(Clone, Debug, PartialEq, Eq)]
// RENAME: LoopFlaw
pub enum Flaw {
    /// These edges enter the loop at a node other than its header.
    Irreducible { part: PartId, entries: Vec<EdgeId> },
    /// The loops overlap: the outer loop repeats only from inside the inner one, and is left only from there.
    Intersecting { outer: PartId, inner: PartId },
    /// No edge leaves the loop.
    Endless { part: PartId },
    /// The edge leaves several loops at once, and more decisions follow it. The outermost loop is listed first.
    Jump { edge: EdgeId, loops: Vec<PartId> },
}

/// A part that could be moved into a procedure of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// RENAME: PartExtraction
pub struct Extraction {
    pub part: PartId,
    /// How much the complexity of the graph would fall.
    pub saving: usize,
}

impl Plan {
    pub fn flaws(&self) -> Vec<Flaw> {
        let mut flaws = Vec::new();
        let mut loops_left_by = BTreeMap::<EdgeId, Vec<PartId>>::new();
        for the_loop in &self.survey.loops {
            let part = self.loop_parts[&the_loop.header];
            if !the_loop.side_entries.is_empty() {
                flaws.push(Flaw::Irreducible { part, entries: the_loop.side_entries.clone() });
            }
            if the_loop.exits.is_empty() {
                flaws.push(Flaw::Endless { part });
            } else if let Some(inner) = self.overlapping_loop(the_loop) {
                flaws.push(Flaw::Intersecting { outer: part, inner: self.loop_parts[&inner.header] });
            }
            the_loop.exits.iter().for_each(|&edge| loops_left_by.entry(edge).or_default().push(part));
        }
        let jumps =
            loops_left_by.into_iter().filter(|(edge, loops)| loops.len() > 1 && self.decides_after(*edge));
        flaws.extend(jumps.map(|(edge, loops)| Flaw::Jump { edge, loops }));
        flaws
    }

    /// Returns the loop directly inside `outer` from which all the back edges and exits of `outer` start.
    fn overlapping_loop(&self, outer: &GraphLoop) -> Option<&GraphLoop> {
        let graph = self.graph();
        let back_edges_and_exits = || outer.back_edges(graph).chain(outer.exits.iter().copied());
        let mut nested = self.survey.loops.iter().filter(|inner| inner.outer == Some(outer.header));
        nested.find(|inner| back_edges_and_exits().all(|edge| inner.contains(graph.source(edge))))
    }

    fn decides_after(&self, edge: EdgeId) -> bool {
        let graph = self.graph();
        self.survey.to_end.from(graph, graph.target(edge)).any(|next| self.choices(graph.source(next)) > 0)
    }

    /// Returns the block or loop whose extraction would divide the decisions most evenly. Returns `None` if every
    /// extraction would leave all the decisions on one side.
    pub fn best_extraction(&self) -> Option<Extraction> {
        let decisions: usize = self.graph().nodes().map(|node| self.choices(node)).sum();
        let evenness = |extraction: &Extraction| extraction.saving.min(decisions - extraction.saving);
        self.part_ids()
            .filter(|&id| self.part(id).is_block_or_branch() || self.part(id).kind == PartKind::Loop)
            .map(|part| Extraction { part, saving: self.decisions_in(self.part(part)) })
            .filter(|extraction| evenness(extraction) > 0)
            .min_by_key(|extraction| Reverse(evenness(extraction)))
    }

    /// Counts the choices at the part's entry that stay in the part, and all choices at its other nodes and in their loops.
    fn decisions_in(&self, part: &Part) -> usize {
        let graph = self.graph();
        let mut nodes = FixedBitSet::with_capacity(graph.node_count());
        nodes.extend(part.edges.iter().map(|&edge| graph.source(edge).index()));
        nodes.remove(part.entry.index());
        for the_loop in &self.survey.loops {
            if nodes.contains(the_loop.header.index()) {
                nodes.union_with(&the_loop.nodes);
            }
        }
        nodes.remove(part.entry.index());
        let is_loop = part.kind == PartKind::Loop;
        let at_entry = graph.outgoing(part.entry).filter(|&edge| is_loop || part.holds(edge)).skip(1).count();
        at_entry + nodes.ones().map(|node| self.choices(NodeId::new(node))).sum::<usize>()
    }

    /// Returns how much the node adds to the complexity, which is one less than the number of its outgoing edges.
    fn choices(&self, node: NodeId) -> usize {
        self.graph().outgoing(node).skip(1).count()
    }
}
