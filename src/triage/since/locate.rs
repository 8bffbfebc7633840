//! Finds the function and the node that a position in the source belongs to.

use crate::model::{Answer, Extent, Flow, FunctionId, Position, Run};
use crate::paths::NodeId;
use itertools::Itertools;
use std::collections::HashMap;

pub struct FunctionIndex<'a> {
    /// The measured functions of each file.
    functions_by_file: HashMap<&'a str, Vec<(Extent, FunctionId, &'a Flow)>>,
}

impl<'a> FunctionIndex<'a> {
    pub fn new(run: &'a Run) -> Self {
        let mut functions_by_file = HashMap::<&str, Vec<_>>::new();
        for (index, observed) in run.functions.iter().enumerate() {
            let function = &observed.function;
            if let Ok(flow) = &function.flow {
                let functions = functions_by_file.entry(&function.file).or_default();
                functions.push((function.extent, FunctionId(index), flow));
            }
        }
        FunctionIndex { functions_by_file }
    }

    /// Returns the innermost function at the position. There are several if that function was built several times.
    pub fn functions_at(&self, file: &str, position: Position) -> Vec<(FunctionId, &'a Flow)> {
        let Some(functions) = self.functions_by_file.get(file) else { return Vec::new() };
        let around = functions.iter().filter(|(extent, ..)| extent.contains(position));
        let innermost = around.max_set_by_key(|(extent, ..)| extent.start);
        innermost.into_iter().map(|&(_, id, flow)| (id, flow)).collect()
    }
}

pub fn measured_flow(run: &Run, function: FunctionId) -> Option<&Flow> {
    run.function(function).function.flow.as_ref().ok()
}

/// Returns each region of code in the function, with its node.
fn regions(flow: &Flow) -> impl Iterator<Item = (Extent, NodeId)> {
    let nodes = flow.nodes.iter().enumerate();
    nodes.flat_map(|(index, node)| node.code.iter().map(move |code| (*code, NodeId::new(index))))
}

/// Returns the node whose code, or else whose condition or pattern, contains the position.
pub fn node_at(flow: &Flow, position: Position) -> Option<NodeId> {
    let around = regions(flow).filter(|(code, _)| code.contains(position));
    match around.max_by_key(|(code, _)| code.start) {
        Some((_, node)) => Some(node),
        None => deciding_node(flow, position),
    }
}

/// Returns the node that evaluates the innermost condition or pattern around the position.
pub fn deciding_node(flow: &Flow, position: Position) -> Option<NodeId> {
    let mut around = Vec::new();
    for edge in &flow.edges {
        if let Some(outcome) = &edge.outcome
            && matches!(outcome.answer, Answer::True | Answer::False | Answer::Arm)
            && outcome.at.contains(position)
        {
            around.push((outcome.at.start, edge.from));
        }
    }
    around.into_iter().max_by_key(|(start, _)| *start).map(|(_, node)| node)
}

/// Like [`node_at`], but also finds a node for the keywords and operators between regions. They belong to the next
/// region on their line, or else to the previous region.
pub fn nearest_node(flow: &Flow, position: Position) -> NodeId {
    if let Some(node) = node_at(flow, position) {
        return node;
    }
    if let Some((next, node)) = regions(flow).filter(|(code, _)| code.start > position).min()
        && next.start.line == position.line
    {
        return node;
    }
    let previous = regions(flow).filter(|(code, _)| code.start < position).max();
    previous.map_or(NodeId(0), |(_, node)| node)
}
