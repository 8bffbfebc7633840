//! Makes the smallest automaton that takes the same walks as a sketch.

use crate::feasibility::budget;
use crate::model::Automaton;
use crate::paths::EdgeId;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_STATES: usize = 20_000;

/// A graph in which a step may take no edge, and two steps from one node may take the same. It starts at node 0.
#[derive(Default)]
pub struct Sketch(Vec<Vec<(Option<EdgeId>, usize)>>);

/// The walks that any of these takes.
pub fn union<'a>(automata: impl IntoIterator<Item = &'a Automaton>) -> Option<Automaton> {
    let mut sketch = Sketch(vec![Vec::new()]);
    for automaton in automata {
        let first = sketch.0.len();
        sketch.0[0].push((None, first));
        sketch.0.extend(
            automaton
                .0
                .iter()
                .map(|steps| steps.iter().map(|(edge, to)| (Some(*edge), first + to)).collect()),
        );
    }
    sketch.finish()
}

impl Sketch {
    pub fn add_node(&mut self) -> usize {
        self.0.push(Vec::new());
        self.0.len() - 1
    }

    pub fn connect(&mut self, mut from: usize, edges: &[EdgeId], to: usize) {
        for edge in edges {
            let next = self.add_node();
            self.0[from].push((Some(*edge), next));
            from = next;
        }
        self.0[from].push((None, to));
    }

    /// None if it would be too large.
    pub fn finish(&self) -> Option<Automaton> {
        let start = self.closure(vec![0]);
        let (mut ids, mut sets, mut states) =
            (FxHashMap::from_iter([(start.clone(), 0)]), vec![start], Vec::new());
        while let Some(set) = sets.get(states.len()) {
            let steps =
                set.iter().flat_map(|node| &self.0[*node]).filter_map(|(edge, to)| Some(((*edge)?, *to)));
            let steps = steps.into_group_map().into_iter().sorted().map(|(edge, targets)| {
                let id = ids.entry(self.closure(targets)).or_insert_with_key(|set| {
                    sets.push(set.clone());
                    sets.len() - 1
                });
                (edge, *id)
            });
            states.push(steps.collect());
            (sets.len() <= MOST_STATES).then_some(())?;
        }
        Some(minimize(&states))
    }

    /// The nodes with an edge to take that these lead to without taking one.
    fn closure(&self, mut waiting: Vec<usize>) -> Vec<usize> {
        let mut reached = FxHashSet::default();
        while let Some(node) = waiting.pop() {
            if reached.insert(node) {
                budget::spend(1 + self.0[node].len());
                waiting.extend(self.0[node].iter().filter(|(edge, _)| edge.is_none()).map(|(_, to)| to));
            }
        }
        reached
            .into_iter()
            .filter(|node| self.0[*node].iter().any(|(edge, _)| edge.is_some()))
            .sorted()
            .collect()
    }
}

/// Splits the states into classes until those of a class behave alike. State 0 stays the first.
fn minimize(states: &[Vec<(EdgeId, usize)>]) -> Automaton {
    let (mut classes, mut count) = (vec![0; states.len()], 1);
    let size: usize = states.iter().map(|steps| 1 + steps.len()).sum();
    loop {
        budget::spend(size);
        let steps = |state: usize| states[state].iter().map(|(edge, to)| (*edge, classes[*to])).collect_vec();
        let mut ids = FxHashMap::default();
        let class = |state| {
            let next = ids.len();
            *ids.entry((classes[state], steps(state))).or_insert(next)
        };
        let refined = (0..states.len()).map(class).collect_vec();
        if ids.len() == count {
            return Automaton((0..states.len()).unique_by(|state| classes[*state]).map(steps).collect());
        }
        (count, classes) = (ids.len(), refined);
    }
}
