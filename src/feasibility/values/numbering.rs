//! Runs all blocks of a function in order, and repeats that until each loop header has merges for all that its loop
//! changes.

use super::blocks::{BranchTest, evaluate_constant, run_block};
use super::joins::BlockJoin;
use super::liveness::live_locals;
use super::memory::SymbolicMemory;
use super::term::{MergeValue, ProgramPoint};
use super::term_table::TermTable;
use super::variables::{ResolvedPlace, Variables};
use crate::compiler::mir::statements::MirBody;
use crate::feasibility::link::LinkedBody;
use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::mem;

/// A function takes one pass for each level of nested loops, and a few more. If it needs more, it gets no proofs.
const MAX_PASSES: usize = 16;

/// A function, reduced to the conditions under which control goes from block to block.
pub struct ConditionGraph<'a> {
    pub terms: TermTable<'a>,
    /// The branches that leave each block.
    pub branches: Vec<Vec<ConditionalBranch>>,
}

pub struct ConditionalBranch {
    pub to: usize,
    /// A condition that holds whenever the branch is taken.
    pub test: Option<BranchTest>,
    /// The value that this branch gives to each merge of its target.
    pub merges: Vec<MergeValue>,
}

impl ConditionGraph<'_> {
    pub fn has_loop(&self) -> bool {
        let mut blocks = self.branches.iter().enumerate();
        blocks.any(|(from, branches)| branches.iter().any(|branch| branch.to <= from))
    }
}

/// Returns `None` if the loops do not settle within [`MAX_PASSES`].
pub fn condition_graph<'a>(linked: &mut LinkedBody<'a>) -> Option<ConditionGraph<'a>> {
    let mut memory = SymbolicMemory::default();
    for constant in &linked.constants {
        let value = evaluate_constant(&mut memory, constant);
        memory.constants.push(value);
    }
    let live = live_locals(&mut linked.body);
    let body = &linked.body;
    if body.locals.iter().any(|ty| ty.0.starts_with("*mut ")) {
        memory.possibly_aliased = body.locals.iter().positions(|ty| ty.is_unique_pointer()).collect();
    }

    let joins = vec![BlockJoin::default(); body.blocks.len()];
    let mut numbering = ValueNumbering { body, live, memory, joins, branches: Vec::new() };
    for _ in 0..MAX_PASSES {
        let is_settled = numbering.run_pass();
        if is_settled {
            return Some(ConditionGraph { terms: numbering.memory.terms, branches: numbering.branches });
        }
    }
    None
}

struct ValueNumbering<'a, 'b> {
    body: &'b MirBody<'a>,
    /// The locals that are live at the start of each block.
    live: Vec<FixedBitSet>,
    memory: SymbolicMemory<'a>,
    /// What differs between the branches into each block. This is kept from one pass to the next.
    joins: Vec<BlockJoin<'a>>,
    branches: Vec<Vec<ConditionalBranch>>,
}

/// A branch into a block, with the variables as they are on that branch.
#[derive(Clone)]
struct IncomingBranch<'a> {
    from: usize,
    /// The index among the branches that leave `from`.
    index: usize,
    variables: Variables<'a>,
}

impl<'a> ValueNumbering<'a, '_> {
    /// Runs each block once. Returns whether every loop header had already allowed for all that its loop does.
    fn run_pass(&mut self) -> bool {
        let mut is_settled = true;
        let mut incoming: Vec<Vec<IncomingBranch>> = vec![Vec::new(); self.body.blocks.len()];
        let mut variables_at_headers: FxHashMap<usize, Variables> =
            loop_headers(self.body).map(|header| (header, Variables::default())).collect();
        self.branches.clear();

        for (from, block) in self.body.blocks.iter().enumerate() {
            self.enter_block(from, mem::take(&mut incoming[from]));
            if let Some(at_header) = variables_at_headers.get_mut(&from) {
                at_header.clone_from(&self.memory.variables);
            }
            let tests = run_block(&mut self.memory, block);
            let targets = block.terminator.targets();
            let branches = targets.iter().zip(tests).map(|(&to, test)| ConditionalBranch {
                to,
                test,
                merges: Vec::new(),
            });
            self.branches.push(branches.collect());

            let variables_at_end = mem::take(&mut self.memory.variables);
            for (index, &to) in targets.iter().enumerate() {
                let mut branch = IncomingBranch { from, index, variables: variables_at_end.clone() };
                branch.variables.drop_dead(&self.live[to]);
                if to > from {
                    incoming[to].push(branch);
                } else {
                    is_settled &= self.close_loop(to, &variables_at_headers[&to], branch);
                }
            }
        }
        is_settled
    }

    /// Sets the memory to the start of a block, given the branches into the block from earlier blocks.
    fn enter_block(&mut self, block: usize, mut incoming: Vec<IncomingBranch<'a>>) {
        let memory = &mut self.memory;
        let join = &mut self.joins[block];
        memory.now = ProgramPoint::entering(block);
        memory.unknown_count = 0;
        memory.variables = Variables::default();

        for (one, other) in incoming.iter().tuple_windows() {
            join.compare_loans(&one.variables, &other.variables);
        }
        for branch in &mut incoming {
            join.give_up_differing_loans(memory, &mut branch.variables);
        }
        if let Some((first, others)) = incoming.split_first() {
            for other in others {
                join.compare_values(&mut memory.terms, &first.variables, &other.variables);
            }
        }
        for branch in &incoming {
            self.branches[branch.from][branch.index].merges =
                join.merge_values(&mut memory.terms, block, &branch.variables);
        }

        if let Some(first) = incoming.into_iter().next() {
            memory.variables = first.variables;
            join.insert_merges(&mut memory.terms, block, &mut memory.variables);
        } else {
            // This is the function's entry, where the arguments may have any value.
            for local in self.live[block].ones() {
                memory.forget(&ResolvedPlace::whole(local));
            }
        }
        memory.now = ProgramPoint::inside(block);
    }

    /// Follows a branch back to a loop header. Returns whether the header had allowed for all that has changed since.
    fn close_loop(
        &mut self,
        header: usize,
        at_header: &Variables<'a>,
        mut branch: IncomingBranch<'a>,
    ) -> bool {
        let memory = &mut self.memory;
        let join = &mut self.joins[header];
        let old_difference_count = join.difference_count();
        join.give_up_differing_loans(memory, &mut branch.variables);

        // A raw pointer that one iteration makes may exist all through the next iteration.
        let loop_body = ProgramPoint::inside(header)..=ProgramPoint::inside(branch.from);
        let mut has_new_pointer = false;
        for exposed_since in memory.exposed.values_mut() {
            if loop_body.contains(exposed_since) {
                *exposed_since = ProgramPoint::entering(header);
                has_new_pointer = true;
            }
        }

        join.compare_loans(at_header, &branch.variables);
        join.compare_values(&mut memory.terms, at_header, &branch.variables);
        self.branches[branch.from][branch.index].merges =
            join.merge_values(&mut memory.terms, header, &branch.variables);
        join.difference_count() == old_difference_count && !has_new_pointer
    }
}

/// Returns the target of each jump back.
fn loop_headers(body: &MirBody) -> impl Iterator<Item = usize> {
    let blocks = body.blocks.iter().enumerate();
    blocks.flat_map(|(from, block)| block.terminator.targets().iter().copied().filter(move |to| *to <= from))
}
