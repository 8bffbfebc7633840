//! Searches the graph of pieces for a route, so that the route contradicts nothing that the prover knows.

use super::{CallStage, PieceGraph, START_VERTEX, StepAction};
use crate::paths::{BasePlan, EdgeId, EdgeVector, PartId, Route};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SearchNode {
    vertex: usize,
    /// Whether the piece so far has an odd number of the dependency's edges.
    is_odd: bool,
}

/// A walk that waits in the queue. The order of the fields is the order of preference.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct QueuedWalk {
    cost: u64,
    edge_count: usize,
    node: SearchNode,
    previous: SearchNode,
    /// The index of the last step among the steps of the previous vertex.
    step_index: usize,
}

/// The last step of the cheapest walk to a node.
#[derive(Clone, Copy)]
struct LastStep {
    previous: SearchNode,
    action: StepAction,
}

/// The last step to each node that has been reached, by vertex and then by parity.
struct LastSteps(Vec<[Option<LastStep>; 2]>);

impl LastSteps {
    fn get(&self, node: SearchNode) -> Option<LastStep> {
        self.0[node.vertex][usize::from(node.is_odd)]
    }

    fn set(&mut self, node: SearchNode, step: LastStep) {
        self.0[node.vertex][usize::from(node.is_odd)] = Some(step);
    }
}

impl PieceGraph {
    /// Returns the cheapest route whose piece has an odd number of the edges of `dependency`.
    ///
    /// An edge whose `cost` is `None` is never part of the piece, and the rest of the call takes it only if it must.
    /// The route's walk includes any other iterations that have to run for the piece to be possible.
    pub fn cheapest_odd(
        &self,
        plan: &BasePlan,
        dependency: &EdgeVector,
        cost: impl Fn(EdgeId) -> Option<u32>,
    ) -> Option<Route> {
        let start = SearchNode { vertex: START_VERTEX, is_odd: false };
        let empty_walk = QueuedWalk { cost: 0, edge_count: 0, node: start, previous: start, step_index: 0 };
        let mut queue = BinaryHeap::from([Reverse(empty_walk)]);
        let mut last_steps = LastSteps(vec![[None; 2]; self.vertices.len()]);
        // An iteration counts even if its call can never end, so the first such walk is kept as a fallback.
        let mut unfinished_call = None;

        while let Some(Reverse(walk)) = queue.pop() {
            let node = walk.node;
            let vertex = &self.vertices[node.vertex];
            let has_even_piece = vertex.stage.is_past_the_piece() && !node.is_odd;
            if has_even_piece || last_steps.get(node).is_some() {
                continue;
            }
            let action = self.vertices[walk.previous.vertex].steps.get(walk.step_index)?.action;
            last_steps.set(node, LastStep { previous: walk.previous, action });
            if vertex.stage == CallStage::Ended {
                return Some(self.route_to(node, &last_steps, plan));
            }
            if vertex.stage == CallStage::AfterIteration && unfinished_call.is_none() {
                unfinished_call = Some(node);
            }

            for (step_index, step) in vertex.steps.iter().enumerate() {
                let Some(step_cost) = action_cost(step.action, &cost) else { continue };
                let flips_parity =
                    matches!(step.action, StepAction::Count(edge) if dependency.contains(edge));
                queue.push(Reverse(QueuedWalk {
                    cost: walk.cost + u64::from(step_cost),
                    edge_count: walk.edge_count + usize::from(step.action != StepAction::ChangeStage),
                    node: SearchNode { vertex: step.to, is_odd: node.is_odd ^ flips_parity },
                    previous: node,
                    step_index,
                }));
            }
        }
        Some(self.route_to(unfinished_call?, &last_steps, plan))
    }

    /// Returns the shortest route whose piece is exactly `piece`.
    pub fn route_with_piece(&self, plan: &BasePlan, piece: &EdgeVector) -> Option<Route> {
        let first_edge = EdgeVector::from_edges(self.edge_count, piece.edges().take(1));
        // Every edge of the call then costs the same, and only the edges of `piece` can count.
        let cost = |edge| if piece.contains(edge) { Some(u32::MAX) } else { None };
        self.cheapest_odd(plan, &first_edge, cost).filter(|route| route.vector == *piece)
    }

    /// Builds the route that the search found to `end`.
    fn route_to(&self, end: SearchNode, last_steps: &LastSteps, plan: &BasePlan) -> Route {
        let mut actions = Vec::new();
        let mut is_iteration = false;
        let mut node = end;
        while node.vertex != START_VERTEX
            && let Some(step) = last_steps.get(node)
        {
            is_iteration |= self.vertices[node.vertex].stage == CallStage::AfterIteration;
            actions.push(step.action);
            node = step.previous;
        }

        let mut walk = Vec::new();
        let mut piece = Vec::new();
        let mut piece_range: Option<Range<usize>> = None;
        for action in actions.into_iter().rev() {
            match action {
                StepAction::Count(edge) => {
                    let start = piece_range.map_or(walk.len(), |range| range.start);
                    walk.push(edge);
                    piece.push(edge);
                    piece_range = Some(start..walk.len());
                }
                StepAction::Pass(Some(edge)) => walk.push(edge),
                StepAction::Pass(None) | StepAction::ChangeStage => {}
            }
        }
        Route {
            iteration: if is_iteration { piece_range } else { None },
            part: if is_iteration { plan.smallest_part(&piece) } else { PartId::LOOPLESS },
            vector: EdgeVector::from_edges(self.edge_count, piece),
            walk,
        }
    }
}

/// Returns the cost of a step, or `None` if the search may not take it.
fn action_cost(action: StepAction, edge_cost: impl Fn(EdgeId) -> Option<u32>) -> Option<u32> {
    match action {
        StepAction::ChangeStage => Some(0),
        StepAction::Count(edge) => edge_cost(edge),
        StepAction::Pass(Some(edge)) => Some(edge_cost(edge).unwrap_or(u32::MAX)),
        StepAction::Pass(None) => None,
    }
}
