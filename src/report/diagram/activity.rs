//! A flow graph as a UML activity diagram: actions and decisions between an initial and a final node.

use super::Diagram;
use crate::paths::NodeId;
use std::collections::VecDeque;

pub struct ActivityDiagram<'a> {
    /// A shape for each node of the graph, in order. An initial and a final node follow if the graph's begin
    /// and end cannot be drawn as those.
    pub shapes: Vec<ActivityShape<'a>>,
    /// The arrows, ordered so that each starts at the initial node or at the target of an earlier arrow.
    pub arrows: Vec<ActivityArrow<'a>>,
}

#[derive(Clone, Copy)]
pub enum ActivityShape<'a> {
    Initial,
    Final,
    Action(&'a str),
    Decision(&'a str),
    Merge,
}

pub struct ActivityArrow<'a> {
    pub from: NodeId,
    pub to: NodeId,
    pub guard: &'a str,
}

impl<'a> ActivityDiagram<'a> {
    pub fn new(diagram: &'a Diagram) -> Self {
        let graph = diagram.plan.graph();
        let (begin, end) = (graph.begin(), graph.end());
        let shapes = graph.nodes().map(|node| node_shape(diagram, node)).collect();
        let mut activity = ActivityDiagram { shapes, arrows: Vec::new() };
        if !matches!(activity.shapes[begin.index()], ActivityShape::Initial) {
            let from = activity.add(ActivityShape::Initial);
            activity.arrows.push(ActivityArrow { from, to: begin, guard: "" });
        }
        let mut is_reached = vec![false; graph.node_count()];
        is_reached[begin.index()] = true;
        let mut queue = VecDeque::from([begin]);
        while let Some(from) = queue.pop_front() {
            for edge in graph.outgoing(from) {
                let to = graph.target(edge);
                activity.arrows.push(ActivityArrow { from, to, guard: &diagram.edges[edge.index()] });
                if !is_reached[to.index()] {
                    is_reached[to.index()] = true;
                    queue.push_back(to);
                }
            }
        }
        if is_reached[end.index()] && !matches!(activity.shapes[end.index()], ActivityShape::Final) {
            let to = activity.add(ActivityShape::Final);
            activity.arrows.push(ActivityArrow { from: end, to, guard: "" });
        }
        activity
    }

    fn add(&mut self, shape: ActivityShape<'a>) -> NodeId {
        self.shapes.push(shape);
        NodeId::new(self.shapes.len() - 1)
    }
}

fn node_shape<'a>(diagram: &'a Diagram, node: NodeId) -> ActivityShape<'a> {
    let graph = diagram.plan.graph();
    match diagram.nodes[node.index()].as_str() {
        label if graph.outgoing(node).count() > 1 => ActivityShape::Decision(label),
        "begin" if node == graph.begin() && graph.incoming(node).next().is_none() => ActivityShape::Initial,
        "end" if node == graph.end() => ActivityShape::Final,
        "" => ActivityShape::Merge,
        label => ActivityShape::Action(label),
    }
}
