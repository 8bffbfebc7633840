//! Splits the walks of an automaton into pieces: paths and iterations.
//!
//! There are too many pieces to list, so they form a graph. A walk through that graph is a whole call together with
//! a choice of one piece of the call: its loopless path, or one of its iterations. The edges of that piece *count*.
//! The other edges are what the call takes to get to the piece, and to finish afterwards.

mod loops;
mod search;
mod span;
#[cfg(test)]
mod tests;

use crate::model::{Flow, WalkAutomaton};
use crate::paths::{EdgeId, NodeId};
use fixedbitset::FixedBitSet;
use loops::FlowLoops;
use rustc_hash::FxHashMap;

/// The limit on vertices × edges. Finding the span takes a vector for each vertex, with a bit for each edge.
const MAX_VECTOR_BITS: usize = 2_000_000_000;

/// The vertex at which every call starts.
const START_VERTEX: usize = 0;

/// The graph of all pieces. Its edge ids are those of the required part of the flow.
pub struct PieceGraph {
    vertices: Vec<PieceVertex>,
    /// The automaton without the edges that are not required.
    required_walks: WalkAutomaton,
    edge_count: usize,
}

struct PieceVertex {
    stage: CallStage,
    steps: Vec<PieceStep>,
}

#[derive(Clone, Copy)]
struct PieceStep {
    action: StepAction,
    to: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum StepAction {
    /// Goes to another stage without taking an edge.
    ChangeStage,
    /// Takes an edge of the piece.
    Count(EdgeId),
    /// Takes an edge that is not part of the piece. The id is `None` if the edge is not required.
    Pass(Option<EdgeId>),
}

/// Which piece of a call has been chosen.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ChosenPiece {
    Path,
    Iteration { header: NodeId },
}

/// How far a call has got, relative to its chosen piece.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum CallStage {
    Start,
    BeforeIteration,
    InPiece(ChosenPiece),
    /// The piece is interrupted while the call goes round the loop with this header. Those iterations do not count.
    InInnerLoop {
        piece: ChosenPiece,
        header: NodeId,
    },
    AfterIteration,
    Ended,
}

impl CallStage {
    fn is_past_the_piece(self) -> bool {
        matches!(self, CallStage::AfterIteration | CallStage::Ended)
    }
}

impl PieceGraph {
    /// `required_ids` gives each edge of `flow` its id in the required part, if it is required.
    ///
    /// Returns `None` if some loop can be entered other than through its header, or if the graph would be too large.
    pub fn new(walks: &WalkAutomaton, flow: &Flow, required_ids: &[Option<EdgeId>]) -> Option<PieceGraph> {
        let builder = PieceGraphBuilder { walks, flow, required_ids, loops: FlowLoops::find(flow)? };
        Some(PieceGraph {
            vertices: builder.vertices()?,
            required_walks: builder.required_walks(),
            edge_count: required_ids.iter().flatten().count(),
        })
    }

    /// Returns the number of vertices, which is a measure of the work that one search takes.
    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    /// Returns whether a call may start with this walk.
    pub fn allows(&self, walk: &[EdgeId]) -> bool {
        let mut state = 0;
        for edge in walk {
            let Some(next_state) = self.required_walks.step(state, *edge) else { return false };
            state = next_state;
        }
        true
    }

    /// Returns the edges that some call may take, whether or not the call then finishes.
    pub fn live_edges(&self) -> FixedBitSet {
        let mut live = FixedBitSet::with_capacity(self.edge_count);
        live.extend(self.required_walks.0.iter().flatten().map(|(edge, _)| edge.index()));
        live
    }
}

/// What a vertex stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct VertexKey {
    automaton_state: usize,
    stage: CallStage,
}

struct PieceGraphBuilder<'a> {
    walks: &'a WalkAutomaton,
    flow: &'a Flow,
    required_ids: &'a [Option<EdgeId>],
    loops: FlowLoops,
}

impl PieceGraphBuilder<'_> {
    /// Returns the vertices that can be reached from the start, or `None` if there are too many.
    fn vertices(&self) -> Option<Vec<PieceVertex>> {
        let mut keys = vec![VertexKey { automaton_state: 0, stage: CallStage::Start }];
        let mut indices = FxHashMap::default();
        let mut vertices = Vec::new();
        while let Some(&key) = keys.get(vertices.len()) {
            let mut steps = Vec::new();
            for (action, next_key) in self.steps_from(key) {
                let to = *indices.entry(next_key).or_insert_with(|| {
                    keys.push(next_key);
                    keys.len() - 1
                });
                steps.push(PieceStep { action, to });
            }
            vertices.push(PieceVertex { stage: key.stage, steps });
            if vertices.len().saturating_mul(self.flow.edges.len()) > MAX_VECTOR_BITS {
                return None;
            }
        }
        Some(vertices)
    }

    fn required_walks(&self) -> WalkAutomaton {
        let mut states = Vec::new();
        for steps in &self.walks.0 {
            let required =
                steps.iter().filter_map(|(edge, to)| Some((self.required_ids[edge.index()]?, *to)));
            states.push(required.collect());
        }
        WalkAutomaton(states)
    }

    fn steps_from(&self, key: VertexKey) -> Vec<(StepAction, VertexKey)> {
        let mut steps = Vec::new();
        for &(edge, automaton_state) in &self.walks.0[key.automaton_state] {
            if let Some((action, stage)) = self.take_edge(edge, key.stage) {
                steps.push((action, VertexKey { automaton_state, stage }));
            }
        }
        for stage in self.stage_changes(key) {
            steps.push((StepAction::ChangeStage, VertexKey { stage, ..key }));
        }
        steps
    }

    /// Returns the loop header that a state of the automaton is at, if it is at one.
    fn header_at(&self, automaton_state: usize) -> Option<NodeId> {
        let (edge, _) = self.walks.0[automaton_state].first()?;
        let node = self.flow.edge(*edge).from;
        if self.loops.is_header(node) { Some(node) } else { None }
    }

    /// Returns the stages that a call can go to without taking an edge.
    fn stage_changes(&self, key: VertexKey) -> Vec<CallStage> {
        if key.stage == CallStage::Start {
            return vec![CallStage::InPiece(ChosenPiece::Path), CallStage::BeforeIteration];
        }
        let Some(here) = self.header_at(key.automaton_state) else { return Vec::new() };
        let iteration_here = ChosenPiece::Iteration { header: here };
        match key.stage {
            CallStage::BeforeIteration => vec![CallStage::InPiece(iteration_here)],
            CallStage::InPiece(piece) if piece != iteration_here => {
                vec![CallStage::InInnerLoop { piece, header: here }]
            }
            CallStage::InInnerLoop { piece, header } if header == here => vec![CallStage::InPiece(piece)],
            _ => Vec::new(),
        }
    }

    /// Returns what taking an edge does in a stage, and the next stage. Returns `None` if the stage forbids the edge.
    fn take_edge(&self, id: EdgeId, stage: CallStage) -> Option<(StepAction, CallStage)> {
        let edge = self.flow.edge(id);
        let required_id = self.required_ids[id.index()];
        let pass = StepAction::Pass(required_id);
        let ends_call = edge.to.index() == self.flow.nodes.len() - 1;
        let next_stage = if ends_call { CallStage::Ended } else { stage };
        match stage {
            CallStage::BeforeIteration if !self.loops.is_empty() => Some((pass, stage)),
            CallStage::InInnerLoop { header, .. } if self.loops.contains(header, edge.to) => {
                Some((pass, stage))
            }
            CallStage::AfterIteration => Some((pass, next_stage)),
            CallStage::InPiece(piece) => {
                let count = StepAction::Count(required_id?);
                if let ChosenPiece::Iteration { header } = piece {
                    if edge.to == header {
                        return Some((count, CallStage::AfterIteration));
                    }
                    if !self.loops.contains(header, edge.to) {
                        return None;
                    }
                }
                // Any other back edge closes an iteration that is a piece of its own.
                if edge.from < edge.to { Some((count, next_stage)) } else { None }
            }
            _ => None,
        }
    }
}
