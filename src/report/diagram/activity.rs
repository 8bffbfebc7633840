//! A flow graph as a UML activity diagram: actions and decisions between an initial and a final node.

use super::Diagram;
use crate::paths::NodeId;
use std::collections::VecDeque;

pub struct Activity<'a> {
    /// The graph's nodes in their order, then an initial and a final node if the graph's own do some work.
    pub shapes: Vec<Shape<'a>>,
    /// Each starts at the initial node or where an earlier one ends.
    pub arrows: Vec<Arrow<'a>>,
}

#[derive(Clone, Copy)]
pub enum Shape<'a> {
    Initial,
    Final,
    Action(&'a str),
    Decision(&'a str),
    Merge,
}

pub struct Arrow<'a> {
    pub from: NodeId,
    pub to: NodeId,
    pub guard: &'a str,
}

impl<'a> Activity<'a> {
    pub fn of(diagram: &'a Diagram) -> Self {
        let graph = diagram.plan.graph();
        let (begin, end) = (graph.begin(), graph.end());
        let shape = |node: NodeId| match diagram.nodes[node.index()].as_str() {
            label if graph.outgoing(node).count() > 1 => Shape::Decision(label),
            "begin" if node == begin && graph.incoming(node).next().is_none() => Shape::Initial,
            "end" if node == end => Shape::Final,
            "" => Shape::Merge,
            label => Shape::Action(label),
        };
        let mut activity = Activity { shapes: graph.nodes().map(shape).collect(), arrows: Vec::new() };
        if !matches!(activity.shapes[begin.index()], Shape::Initial) {
            let from = activity.add(Shape::Initial);
            activity.arrows.push(Arrow { from, to: begin, guard: "" });
        }
        let mut is_reached = vec![false; graph.node_count()];
        is_reached[begin.index()] = true;
        let mut waiting = VecDeque::from([begin]);
        while let Some(from) = waiting.pop_front() {
            for edge in graph.outgoing(from) {
                let to = graph.target(edge);
                activity.arrows.push(Arrow { from, to, guard: &diagram.edges[edge.index()] });
                waiting.extend((!std::mem::replace(&mut is_reached[to.index()], true)).then_some(to));
            }
        }
        if is_reached[end.index()] && !matches!(activity.shapes[end.index()], Shape::Final) {
            let to = activity.add(Shape::Final);
            activity.arrows.push(Arrow { from: end, to, guard: "" });
        }
        activity
    }

    fn add(&mut self, shape: Shape<'a>) -> NodeId {
        self.shapes.push(shape);
        NodeId::new(self.shapes.len() - 1)
    }
}
