//! The paths and iterations into which an automaton's walks are split, as a graph of their own.
//!
//! A walk through this graph is a whole call, of which some steps count: those of its loopless path, or those of
//! one iteration. The other steps are what it takes to get there, and to get out again.

mod loops;
mod search;
mod span;

use crate::model::{Automaton, Flow};
use crate::paths::{EdgeId, NodeId};
use fixedbitset::FixedBitSet;
use loops::Loops;
use rustc_hash::FxHashMap;

/// Bounds vertices × edges, since finding the span takes a vector for each vertex.
const MOST_BITS: usize = 2_000_000_000;

/// Edges are those of the required part of the flow.
pub struct Pieces {
    /// A call starts at the first.
    vertices: Vec<Vertex>,
    /// The automaton, less the edges that are not required.
    required: Automaton,
    edge_count: usize,
}

struct Vertex {
    stage: Stage,
    steps: Vec<Step>,
}

#[derive(Clone, Copy)]
struct Step {
    action: Action,
    to: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Action {
    /// A change of stage.
    Turn,
    /// An edge of the piece.
    Count(EdgeId),
    /// An edge of the call that is no part of the piece. None if it is not required.
    Pass(Option<EdgeId>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Stage {
    Start,
    Before,
    /// In the path, or in an iteration of the loop with this header.
    Inside(Option<NodeId>),
    /// The same, but going round the loop with the second header, whose iterations are pieces of their own.
    Circling(Option<NodeId>, NodeId),
    After,
    Ended,
}

impl Stage {
    fn is_past_the_piece(self) -> bool {
        matches!(self, Stage::After | Stage::Ended)
    }
}

impl Pieces {
    /// `edge_ids` has each edge's id in the required part. None if a loop can be entered past its header, or if the
    /// pieces would be too large.
    pub fn of(walks: &Automaton, flow: &Flow, edge_ids: &[Option<EdgeId>]) -> Option<Pieces> {
        let builder = Builder { walks, flow, edge_ids, loops: Loops::of(flow)? };
        let (mut keys, mut ids, mut vertices) = (vec![(0, Stage::Start)], FxHashMap::default(), Vec::new());
        while let Some(&(state, stage)) = keys.get(vertices.len()) {
            let steps = builder.steps(state, stage).into_iter().map(|(action, key)| {
                let to = ids.entry(key).or_insert_with(|| {
                    keys.push(key);
                    keys.len() - 1
                });
                Step { action, to: *to }
            });
            vertices.push(Vertex { stage, steps: steps.collect() });
            if vertices.len().saturating_mul(flow.edges.len()) > MOST_BITS {
                return None;
            }
        }
        let required = |steps: &Vec<(EdgeId, usize)>| {
            steps.iter().filter_map(|(edge, to)| Some((edge_ids[edge.index()]?, *to))).collect()
        };
        Some(Pieces {
            vertices,
            required: Automaton(walks.0.iter().map(required).collect()),
            edge_count: edge_ids.iter().flatten().count(),
        })
    }

    /// A measure of the work that one search takes.
    pub fn size(&self) -> usize {
        self.vertices.len()
    }

    /// Whether a call may start with this walk.
    pub fn allows(&self, walk: &[EdgeId]) -> bool {
        walk.iter().try_fold(0, |state, edge| self.required.step(state, *edge)).is_some()
    }

    /// The edges that some call may take, whether or not it then finishes.
    pub fn live_edges(&self) -> FixedBitSet {
        let mut live = FixedBitSet::with_capacity(self.edge_count);
        live.extend(self.required.0.iter().flatten().map(|(edge, _)| edge.index()));
        live
    }
}

struct Builder<'a> {
    walks: &'a Automaton,
    flow: &'a Flow,
    edge_ids: &'a [Option<EdgeId>],
    loops: Loops,
}

impl Builder<'_> {
    fn steps(&self, state: usize, stage: Stage) -> Vec<(Action, (usize, Stage))> {
        let onward = &self.walks.0[state];
        let header = onward
            .first()
            .map(|(edge, _)| self.flow.edge(*edge).from)
            .filter(|node| self.loops.is_header(*node));
        let turns = match (stage, header) {
            (Stage::Start, _) => vec![Stage::Inside(None), Stage::Before],
            (Stage::Before, Some(_)) => vec![Stage::Inside(header)],
            (Stage::Inside(own), Some(inner)) if own != header => vec![Stage::Circling(own, inner)],
            (Stage::Circling(own, circled), _) if header == Some(circled) => vec![Stage::Inside(own)],
            _ => Vec::new(),
        };
        let turns = turns.into_iter().map(|stage| (Action::Turn, (state, stage)));
        let steps = onward
            .iter()
            .filter_map(|&(edge, to)| self.take(edge, stage).map(|(action, stage)| (action, (to, stage))));
        steps.chain(turns).collect()
    }

    fn take(&self, id: EdgeId, stage: Stage) -> Option<(Action, Stage)> {
        let (edge, required) = (self.flow.edge(id), self.edge_ids[id.index()]);
        let is_last = edge.to.index() == self.flow.nodes.len() - 1;
        let pass = Action::Pass(required);
        match stage {
            Stage::Start | Stage::Ended => None,
            Stage::Before => (!self.loops.is_empty()).then_some((pass, stage)),
            Stage::After => Some((pass, if is_last { Stage::Ended } else { stage })),
            Stage::Circling(_, header) => self.loops.holds(header, edge.to).then_some((pass, stage)),
            Stage::Inside(header) if header == Some(edge.to) => {
                Some((Action::Count(required?), Stage::After))
            }
            Stage::Inside(header) => {
                let stays =
                    edge.from < edge.to && header.is_none_or(|header| self.loops.holds(header, edge.to));
                stays.then_some((Action::Count(required?), if is_last { Stage::Ended } else { stage }))
            }
        }
    }
}
