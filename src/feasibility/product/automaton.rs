//! Turns a nondeterministic automaton into the smallest deterministic one that accepts the same walks.

use crate::feasibility::budget;
use crate::model::WalkAutomaton;
use crate::paths::EdgeId;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

const MAX_STATES: usize = 20_000;

/// An automaton in which a step may take no edge, and two steps from one node may take the same edge.
///
/// Walks start at the first node that is added.
#[derive(Default)]
pub struct NondeterministicAutomaton {
    steps_by_node: Vec<Vec<NodeStep>>,
}

struct NodeStep {
    edge: Option<EdgeId>,
    to: usize,
}

/// Returns an automaton for the walks that any of `automata` accepts, or `None` if it would be too large.
pub fn union<'a>(automata: impl IntoIterator<Item = &'a WalkAutomaton>) -> Option<WalkAutomaton> {
    let mut combined = NondeterministicAutomaton::default();
    let start = combined.add_node();
    for automaton in automata {
        let first_node = combined.steps_by_node.len();
        combined.connect(start, &[], first_node);
        for steps in &automaton.0 {
            let steps = steps.iter().map(|(edge, to)| NodeStep { edge: Some(*edge), to: first_node + to });
            combined.steps_by_node.push(steps.collect());
        }
    }
    combined.to_minimal()
}

impl NondeterministicAutomaton {
    pub fn add_node(&mut self) -> usize {
        self.steps_by_node.push(Vec::new());
        self.steps_by_node.len() - 1
    }

    /// Adds a walk from one node to another that takes `edges`, which may be empty.
    pub fn connect(&mut self, from: usize, edges: &[EdgeId], to: usize) {
        let mut node = from;
        for edge in edges {
            let next = self.add_node();
            self.steps_by_node[node].push(NodeStep { edge: Some(*edge), to: next });
            node = next;
        }
        self.steps_by_node[node].push(NodeStep { edge: None, to });
    }

    /// Returns the smallest deterministic automaton for the same walks, or `None` if there are too many states.
    ///
    /// This is the subset construction: each state is the set of nodes that some walk leads to.
    pub fn to_minimal(&self) -> Option<WalkAutomaton> {
        let start = self.closure(vec![0]);
        let mut states_by_set = FxHashMap::from_iter([(start.clone(), 0)]);
        let mut sets = vec![start];
        let mut states = Vec::new();
        while let Some(set) = sets.get(states.len()) {
            let mut steps = Vec::new();
            for (edge, targets) in self.targets_by_edge(set) {
                let state = *states_by_set.entry(self.closure(targets)).or_insert_with_key(|new_set| {
                    sets.push(new_set.clone());
                    sets.len() - 1
                });
                steps.push((edge, state));
            }
            states.push(steps);
            if sets.len() > MAX_STATES {
                return None;
            }
        }
        Some(minimize(&states))
    }

    fn targets_by_edge(&self, nodes: &[usize]) -> BTreeMap<EdgeId, Vec<usize>> {
        let mut targets: BTreeMap<EdgeId, Vec<usize>> = BTreeMap::new();
        for step in nodes.iter().flat_map(|node| &self.steps_by_node[*node]) {
            if let Some(edge) = step.edge {
                targets.entry(edge).or_default().push(step.to);
            }
        }
        targets
    }

    /// Returns, in order, the nodes that `starts` lead to without taking an edge and that have an edge to take.
    fn closure(&self, starts: Vec<usize>) -> Vec<usize> {
        let mut reached = FxHashSet::default();
        let mut pending = starts;
        while let Some(node) = pending.pop() {
            if reached.insert(node) {
                let steps = &self.steps_by_node[node];
                budget::spend(1 + steps.len());
                pending.extend(steps.iter().filter(|step| step.edge.is_none()).map(|step| step.to));
            }
        }
        let has_edge = |node: &usize| self.steps_by_node[*node].iter().any(|step| step.edge.is_some());
        reached.into_iter().filter(has_edge).sorted().collect()
    }
}

/// Merges the states that accept the same walks. State 0 stays the first.
///
/// All states start in one class. Each round splits the classes whose states step to different classes.
fn minimize(states: &[Vec<(EdgeId, usize)>]) -> WalkAutomaton {
    let steps_per_round: usize = states.iter().map(|steps| 1 + steps.len()).sum();
    let mut classes = vec![0; states.len()];
    let mut class_count = 1;
    loop {
        budget::spend(steps_per_round);
        let mut new_classes_by_behavior = FxHashMap::default();
        let mut new_classes = Vec::with_capacity(states.len());
        for (steps, class) in states.iter().zip(&classes) {
            let unused_class = new_classes_by_behavior.len();
            let behavior = (*class, steps_to_classes(steps, &classes));
            new_classes.push(*new_classes_by_behavior.entry(behavior).or_insert(unused_class));
        }
        if new_classes_by_behavior.len() == class_count {
            break;
        }
        class_count = new_classes_by_behavior.len();
        classes = new_classes;
    }
    let representatives = (0..states.len()).unique_by(|state| classes[*state]);
    WalkAutomaton(representatives.map(|state| steps_to_classes(&states[state], &classes)).collect())
}

fn steps_to_classes(steps: &[(EdgeId, usize)], classes: &[usize]) -> Vec<(EdgeId, usize)> {
    steps.iter().map(|(edge, to)| (*edge, classes[*to])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the minimal automaton for some walks between nodes, each given as `(from, edges, to)`.
    fn minimal(walks: &[(usize, &[u32], usize)]) -> WalkAutomaton {
        let mut automaton = NondeterministicAutomaton::default();
        for _ in 0..=walks.iter().map(|(_, _, to)| *to).max().unwrap() {
            automaton.add_node();
        }
        for (from, edges, to) in walks {
            automaton.connect(*from, &edges.iter().copied().map(EdgeId).collect_vec(), *to);
        }
        automaton.to_minimal().unwrap()
    }

    #[test]
    fn walks_that_start_alike_share_their_first_states() {
        let automaton = minimal(&[(0, &[7, 8], 1), (0, &[7, 9], 2)]);
        assert_eq!(automaton.to_numbers(), [vec![(7, 1)], vec![(8, 2), (9, 2)], vec![]]);
    }

    #[test]
    fn only_states_with_the_same_future_are_merged() {
        let same = minimal(&[(0, &[1, 5], 1), (0, &[2, 5], 2)]);
        assert_eq!(same.to_numbers(), [vec![(1, 1), (2, 1)], vec![(5, 2)], vec![]]);
        let different = minimal(&[(0, &[1, 5], 1), (0, &[2, 6], 2)]);
        assert_eq!(different.to_numbers(), [vec![(1, 1), (2, 2)], vec![(5, 3)], vec![(6, 3)], vec![]]);
    }

    #[test]
    fn an_unrolled_loop_is_rolled_up() {
        let automaton = minimal(&[(0, &[4], 1), (1, &[], 2), (2, &[], 1), (2, &[4], 0)]);
        assert_eq!(automaton.to_numbers(), [vec![(4, 0)]]);
    }

    #[test]
    fn a_union_accepts_the_walks_of_each_automaton_and_no_mixture() {
        let both = union(&[minimal(&[(0, &[1, 5], 1)]), minimal(&[(0, &[2, 6], 1)])]).unwrap();
        assert_eq!(both.to_numbers(), [vec![(1, 1), (2, 2)], vec![(5, 3)], vec![(6, 3)], vec![]]);
    }

    #[test]
    fn too_many_states_give_no_automaton() {
        let mut automaton = NondeterministicAutomaton::default();
        let start = automaton.add_node();
        let end = automaton.add_node();
        automaton.connect(start, &vec![EdgeId(0); MAX_STATES], end);
        assert_eq!(automaton.to_minimal(), None);
    }
}
