//! Builds the product of a function's blocks with what is known in each block.
//!
//! A block appears in the product once for each different knowledge that a walk can bring to it. A branch that
//! contradicts the knowledge is left out. So the walks of the product contradict nothing that is known.

mod automaton;
mod facts;
mod knowledge;
mod relevance;

pub use automaton::union;

use super::budget;
use super::values::{ConditionGraph, Term};
use crate::compiler::mir::statements::{MirBody, Terminator};
use crate::model::WalkAutomaton;
use crate::paths::EdgeId;
use crate::source::{CompiledBody, LegGoal, MarkId};
use automaton::NondeterministicAutomaton;
use knowledge::WalkKnowledge;
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

/// How much a walk may remember.
struct Precision {
    /// Whether a walk remembers what inlined callees test. A callee's tests come soon, so with a low limit they would
    /// crowd out the function's own flags.
    includes_callees: bool,
    /// The limits on the number of atoms that a walk remembers.
    atom_limits: &'static [usize],
}

/// Each precision is tried with each of its limits, in order, until the product has few enough branches.
const PRECISIONS: [Precision; 2] = [
    Precision { includes_callees: true, atom_limits: &[64, 8] },
    Precision { includes_callees: false, atom_limits: &[8, 4, 3, 2, 1] },
];

/// One attempt may follow this many branches, plus [`BRANCHES_PER_BLOCK`] for each block.
const BRANCHES_PER_ATTEMPT: usize = 20_000;
const BRANCHES_PER_BLOCK: usize = 8;

/// A walk forgets unwanted facts at each join. A long series of early returns has no join, so a walk also forgets
/// when it has more than this many facts.
const MAX_FACTS: usize = 128;

/// Returns an automaton that accepts every walk of the flow that the code allows, and possibly some more.
///
/// `compiled` maps the markers in `body` to the flow's edges. Returns `None` if every attempt fails.
pub fn allowed_walks<'a>(
    body: &MirBody<'a>,
    conditions: &mut ConditionGraph<'a>,
    compiled: &CompiledBody,
) -> Option<WalkAutomaton> {
    let is_join = find_joins(conditions);
    for precision in PRECISIONS {
        let wanted = relevance::wanted_atoms(conditions, |block| {
            precision.includes_callees || !body.blocks[block].is_inlined
        });
        let shortcuts = find_shortcuts(body, conditions, compiled, &wanted, &is_join);
        for &max_atoms in precision.atom_limits {
            let builder = ProductBuilder {
                body,
                conditions,
                compiled,
                wanted: &wanted,
                is_join: &is_join,
                shortcuts: &shortcuts,
                max_atoms,
                join_nodes: FxHashMap::default(),
                automaton: NondeterministicAutomaton::default(),
            };
            if let Some(walks) = builder.build() {
                return Some(walks);
            }
        }
    }
    None
}

/// Returns, for each block, whether more than one branch leads to it.
fn find_joins(conditions: &ConditionGraph) -> Vec<bool> {
    let mut incoming_counts = vec![0_usize; conditions.branches.len()];
    for branch in conditions.branches.iter().flatten() {
        incoming_counts[branch.to] += 1;
    }
    incoming_counts.into_iter().map(|count| count > 1).collect()
}

/// Returns, for each block, the block at which a walk that enters it may go on at once. That is usually the same block.
///
/// A chain of `else if` ends in as many joins as it has arms, and each arm would have to pass them all. So a block is
/// skipped if it only leads on to a join, and changes nothing that is wanted there.
fn find_shortcuts(
    body: &MirBody,
    conditions: &ConditionGraph,
    compiled: &CompiledBody,
    wanted: &[Vec<Term>],
    is_join: &[bool],
) -> Vec<usize> {
    let mut shortcuts = Vec::from_iter(0..conditions.branches.len());
    for (block, branches) in conditions.branches.iter().enumerate().rev() {
        let [branch] = &branches[..] else { continue };
        if branch.test.is_some() || branch.to <= block || !is_join[branch.to] {
            continue;
        }
        let has_mark = body.blocks[block].markers.iter().any(|marker| compiled.marks.contains_key(marker));
        let may_set_wanted_merge = !branch.merges.is_empty()
            && wanted[branch.to].iter().any(|atom| conditions.terms.contains_merge(*atom));
        if !has_mark && !may_set_wanted_merge {
            shortcuts[block] = shortcuts[branch.to];
        }
    }
    shortcuts
}

/// One attempt to build the product.
struct ProductBuilder<'a, 'p> {
    body: &'p MirBody<'a>,
    conditions: &'p mut ConditionGraph<'a>,
    compiled: &'p CompiledBody,
    wanted: &'p [Vec<Term>],
    is_join: &'p [bool],
    shortcuts: &'p [usize],
    max_atoms: usize,
    /// The automaton's node for each join that has been reached: by block, latest mark and knowledge.
    join_nodes: FxHashMap<(usize, MarkId, WalkKnowledge), usize>,
    automaton: NondeterministicAutomaton,
}

/// A walk that has got as far as the start of a block.
struct PendingWalk {
    block: usize,
    /// The latest node of the automaton that the walk has passed.
    node: usize,
    /// The flow's edges that the walk has taken since `node`. They are not in the automaton yet.
    edges: Vec<EdgeId>,
    latest_mark: MarkId,
    knowledge: WalkKnowledge,
}

impl ProductBuilder<'_, '_> {
    /// Returns `None` if the product is too large, or if the MIR goes from one mark to another where no leg does.
    fn build(mut self) -> Option<WalkAutomaton> {
        let mut branches_left = BRANCHES_PER_ATTEMPT + BRANCHES_PER_BLOCK * self.body.blocks.len();
        let mut pending = vec![PendingWalk {
            block: 0,
            node: self.automaton.add_node(),
            edges: Vec::new(),
            latest_mark: MarkId::START,
            knowledge: WalkKnowledge::default(),
        }];
        while let Some(mut walk) = pending.pop() {
            self.pass_marks(&mut walk)?;
            let is_new = self.enter_block(&mut walk);
            if !is_new {
                continue;
            }
            self.add_exits(&walk);

            let mut can_go_on = false;
            for branch in &self.conditions.branches[walk.block] {
                branches_left = branches_left.checked_sub(1)?;
                budget::spend(1 + walk.edges.len());
                let terms = &mut self.conditions.terms;
                if let Some(knowledge) =
                    walk.knowledge.after_branch(terms, walk.block, branch, &self.wanted[branch.to])
                {
                    let block = self.shortcuts[branch.to];
                    pending.push(PendingWalk { block, edges: walk.edges.clone(), knowledge, ..walk });
                    can_go_on = true;
                }
            }
            // Even if the call is certain to panic here, the edges up to here can run.
            if !can_go_on {
                self.add_pending_edges(&mut walk);
            }
        }
        self.automaton.to_minimal()
    }

    /// Takes the legs to the marks in the walk's block. Returns `None` if a leg is missing.
    fn pass_marks(&self, walk: &mut PendingWalk) -> Option<()> {
        for marker in &self.body.blocks[walk.block].markers {
            let Some(&mark) = self.compiled.marks.get(marker) else { continue };
            let leg = self.compiled.legs.starting_at(walk.latest_mark).get(&LegGoal::Mark(mark))?;
            walk.edges.extend(&leg.edges);
            walk.latest_mark = mark;
        }
        Some(())
    }

    /// Gives the walk a node of the automaton if walks meet or part in its block.
    ///
    /// Returns false if another walk has already entered the block with the same knowledge.
    fn enter_block(&mut self, walk: &mut PendingWalk) -> bool {
        let is_join = self.is_join[walk.block];
        if is_join || walk.knowledge.fact_count() > MAX_FACTS {
            walk.knowledge.keep_only_wanted(
                &mut self.conditions.terms,
                &self.wanted[walk.block],
                self.max_atoms,
            );
        }
        if !is_join {
            if self.body.blocks[walk.block].terminator.targets().len() != 1 {
                self.add_pending_edges(walk);
            }
            return true;
        }
        let (node, is_new) =
            match self.join_nodes.entry((walk.block, walk.latest_mark, walk.knowledge.clone())) {
                Entry::Occupied(entry) => (*entry.get(), false),
                Entry::Vacant(entry) => (*entry.insert(self.automaton.add_node()), true),
            };
        self.move_to_node(walk, node);
        is_new
    }

    /// Adds the legs by which the walk leaves the function, if its block returns or diverges.
    fn add_exits(&mut self, walk: &PendingWalk) {
        let terminator = &self.body.blocks[walk.block].terminator;
        for (goal, leg) in self.compiled.legs.starting_at(walk.latest_mark).iter() {
            if matches!(
                (goal, terminator),
                (LegGoal::Return, Terminator::Return) | (LegGoal::Diverge(_), Terminator::Diverge)
            ) {
                let end = self.automaton.add_node();
                self.automaton.connect(walk.node, &leg.edges, end);
            }
        }
    }

    fn add_pending_edges(&mut self, walk: &mut PendingWalk) {
        if !walk.edges.is_empty() {
            let node = self.automaton.add_node();
            self.move_to_node(walk, node);
        }
    }

    /// Connects the walk's latest node to `node` by the edges that the walk has taken since.
    fn move_to_node(&mut self, walk: &mut PendingWalk, node: usize) {
        self.automaton.connect(walk.node, &walk.edges, node);
        walk.edges.clear();
        walk.node = node;
    }
}
