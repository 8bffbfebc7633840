//! The product of a function's blocks with what is known in each: a graph whose walks contradict nothing known.

mod automaton;
mod facts;
mod relevance;
mod state;

pub use automaton::union;

use super::budget;
use super::link::Program;
use super::values::{Conditions, Term};
use crate::compiler::code::Terminator;
use crate::model::Automaton;
use crate::paths::EdgeId;
use crate::source::{Goal, Legs, MarkId};
use automaton::Sketch;
use rustc_hash::FxHashMap;
use state::State;
use std::collections::BTreeMap;

/// Whether a state heeds what callees test, and how many atoms it may know of. Each is tried in turn until the
/// product has few enough branches. A callee's tests come soon, and would crowd out the function's own flags.
const MEMORIES: [(bool, &[usize]); 2] = [(true, &[64, 8]), (false, &[8, 4, 3, 2, 1])];

/// The branches that one try may follow: this many, and some more for each block.
const BRANCHES_FOR_A_TRY: usize = 20_000;
const BRANCHES_FOR_A_BLOCK: usize = 8;

/// A state forgets where ways meet. A long run of early returns has no such place, so a state also forgets once it
/// has this many facts.
const MOST_FACTS: usize = 128;

/// How the coverage blocks of a body map to the edges of its flow.
pub struct Bridge<'a> {
    pub marks: &'a BTreeMap<u32, MarkId>,
    pub legs: &'a Legs,
}

struct Product<'a, 'p> {
    program: &'p Program<'a>,
    conditions: &'p mut Conditions<'a>,
    bridge: &'p Bridge<'p>,
    wanted: &'p [Vec<Term>],
    is_join: &'p [bool],
    shortcuts: &'p [usize],
    memory: usize,
    nodes: FxHashMap<(usize, MarkId, State), usize>,
    sketch: Sketch,
}

/// A way that has come to a block: from which node, by which edges, and with what knowledge.
struct Front {
    block: usize,
    node: usize,
    edges: Vec<EdgeId>,
    mark: MarkId,
    state: State,
}

/// The walks of the flow that the code allows, or more. None if nothing can be said.
pub fn walks<'a>(
    program: &Program<'a>,
    conditions: &mut Conditions<'a>,
    bridge: &Bridge,
) -> Option<Automaton> {
    let mut ways_in = vec![0; conditions.branches.len()];
    conditions.branches.iter().flatten().for_each(|branch| ways_in[branch.to] += 1);
    let is_join: Vec<_> = ways_in.into_iter().map(|count| count > 1).collect();
    MEMORIES.into_iter().find_map(|(heeds_callees, memories)| {
        let wanted =
            relevance::wanted_atoms(conditions, |block| heeds_callees || !program.code.blocks[block].is_copy);
        let shortcuts = &shortcuts(program, conditions, bridge, &wanted, &is_join);
        memories.iter().find_map(|&memory| {
            let (nodes, sketch) = Default::default();
            Product {
                program,
                conditions,
                bridge,
                wanted: &wanted,
                is_join: &is_join,
                shortcuts,
                memory,
                nodes,
                sketch,
            }
            .explore()
        })
    })
}

/// For each block, the join that it leads to by blocks that change nothing wanted, or else itself. A chain of
/// `else if` ends in as many joins as it has arms, and every arm would otherwise pass them all.
fn shortcuts(
    program: &Program,
    conditions: &Conditions,
    bridge: &Bridge,
    wanted: &[Vec<Term>],
    is_join: &[bool],
) -> Vec<usize> {
    let mut shortcuts = Vec::from_iter(0..conditions.branches.len());
    for (block, branches) in conditions.branches.iter().enumerate().rev() {
        if let [branch] = &branches[..]
            && branch.test.is_none()
            && branch.to > block
            && is_join[branch.to]
            && !program.code.blocks[block].markers.iter().any(|marker| bridge.marks.contains_key(marker))
            && (branch.merges.is_empty()
                || !wanted[branch.to].iter().any(|atom| conditions.terms.has_merge(*atom)))
        {
            shortcuts[block] = shortcuts[branch.to];
        }
    }
    shortcuts
}

impl Product<'_, '_> {
    fn explore(mut self) -> Option<Automaton> {
        let mut branches_left = BRANCHES_FOR_A_TRY + BRANCHES_FOR_A_BLOCK * self.wanted.len();
        let start = Front {
            block: 0,
            node: self.sketch.add_node(),
            edges: Vec::new(),
            mark: MarkId::START,
            state: State::default(),
        };
        let mut waiting = vec![start];
        while let Some(mut front) = waiting.pop() {
            let block = &self.program.code.blocks[front.block];
            for mark in block.markers.iter().filter_map(|marker| self.bridge.marks.get(marker)) {
                front.edges.extend(&self.bridge.legs.from(front.mark).get(&Goal::Mark(*mark))?.edges);
                front.mark = *mark;
            }
            if !self.arrive(&mut front, block.terminator.targets().len() != 1) {
                continue;
            }
            for (goal, leg) in self.bridge.legs.from(front.mark).iter() {
                if matches!(
                    (goal, &block.terminator),
                    (Goal::Return, Terminator::Return) | (Goal::Diverge(_), Terminator::Diverge)
                ) {
                    let end = self.sketch.add_node();
                    self.sketch.connect(front.node, &leg.edges, end);
                }
            }
            let (Conditions { terms, branches }, count) = (&mut *self.conditions, waiting.len());
            for branch in &branches[front.block] {
                branches_left = branches_left.checked_sub(1)?;
                budget::spend(1 + front.edges.len());
                let state =
                    front.state.follow(terms, branch, branch.to <= front.block, &self.wanted[branch.to]);
                waiting.extend(state.map(|state| Front {
                    block: self.shortcuts[branch.to],
                    edges: front.edges.clone(),
                    state,
                    ..front
                }));
            }
            // The call is sure to panic here, but its edges so far can run.
            if waiting.len() == count {
                self.arrive(&mut Front { block: 0, ..front }, true);
            }
        }
        self.sketch.finish()
    }

    /// Gives a front a node of its own, where ways meet or part. Says whether it is the first to get there.
    fn arrive(&mut self, front: &mut Front, is_fork: bool) -> bool {
        let (mut node, mut is_new) = (None, true);
        if self.is_join[front.block] || front.state.fact_count() > MOST_FACTS {
            front.state.narrow_to(&mut self.conditions.terms, &self.wanted[front.block], self.memory);
        }
        if self.is_join[front.block] {
            let known = self
                .nodes
                .entry((front.block, front.mark, front.state.clone()))
                .and_modify(|_| is_new = false);
            node = Some(*known.or_insert_with(|| self.sketch.add_node()));
        }
        if let Some(node) =
            node.or_else(|| (is_fork && !front.edges.is_empty()).then(|| self.sketch.add_node()))
        {
            self.sketch.connect(front.node, &std::mem::take(&mut front.edges), node);
            front.node = node;
        }
        is_new
    }
}
