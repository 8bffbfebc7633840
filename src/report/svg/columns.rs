//! How far each node is indented, and which edges run down the stem of their source.

use super::geometry::Text;
use super::groups::Group;
use super::outline::Outline;
use crate::paths::{EdgeId, FlowGraph, NodeId};

/// From a node's left side to the line on which edges enter and leave it.
pub const STEM: i32 = 20;
pub const FRAME_PADDING: i32 = 8;
pub const MARGIN: i32 = 12;
const INDENT: i32 = 34;
/// Leaves room for a short label on the stem, beside an arm.
const LEAST_ARM: i32 = 58;

#[derive(Clone, Copy, Default)]
pub struct Column {
    pub left: i32,
    /// The edge that comes down the stem of the node that this one hangs from.
    pub branch: Option<EdgeId>,
    /// It is an indented tip, and so shares a row with its branch's label.
    pub is_arm: bool,
}

impl Column {
    pub fn all(graph: &FlowGraph, outline: &Outline, groups: &[Group], labels: &[Text]) -> Vec<Column> {
        let frames = frames_below(outline, groups);
        let start = Column { left: MARGIN + frames[graph.begin().index()], ..Column::default() };
        let mut columns = vec![start; graph.node_count()];
        for &node in &outline.order {
            let (left, children) = (columns[node.index()].left, &outline.children[node.index()]);
            let branch = |child| graph.incoming(child).find(|&edge| graph.source(edge) == node);
            let branches: Vec<_> = children.iter().map(|&child| branch(child)).collect();
            let is_arm = |child: NodeId| outline.tips[child.index()];

            // The stem ends at the last branch, which goes straight on unless it is one of many alike.
            let last = branches.iter().rposition(Option::is_some).unwrap_or(0);
            let is_one_of_many = graph.outgoing(node).nth(2).is_some()
                && children.get(last).is_some_and(|&child| is_arm(child));
            let indented = last + usize::from(is_one_of_many);

            let arms = children[..indented].iter().zip(&branches).filter(|(child, _)| is_arm(**child));
            let widths = arms.filter_map(|(_, branch)| branch.map(|edge| labels[edge.index()].width()));
            let arm = widths.map(|width| width + 38).fold(LEAST_ARM, i32::max);
            for (index, (&child, branch)) in children.iter().zip(branches).enumerate() {
                let is_arm = index < indented && branch.is_some() && is_arm(child);
                let indent = match index < indented {
                    true if is_arm => STEM + arm + frames[child.index()],
                    true => INDENT + frames[child.index()],
                    false => 0,
                };
                columns[child.index()] = Column { left: left + indent, branch, is_arm };
            }
        }
        columns
    }

    pub fn stem(self) -> i32 {
        self.left + STEM
    }
}

/// For each node, the room on its left for the frames around it and around what hangs from it.
fn frames_below(outline: &Outline, groups: &[Group]) -> Vec<i32> {
    let mut room = vec![0; outline.order.len()];
    for group in groups.iter().rev() {
        room[outline.order[group.first_row].index()] = group.depth * FRAME_PADDING;
    }
    for node in outline.order.iter().rev() {
        let below = outline.children[node.index()].iter().map(|child| room[child.index()]);
        room[node.index()] = below.fold(room[node.index()], i32::max);
    }
    room
}
