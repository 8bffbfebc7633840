//! Names every value of a function by a term, whichever way control came: static single assignment form.
//!
//! What is left of the function is a graph whose branches each have a condition on terms.

mod arithmetic;
mod joins;
mod library;
mod liveness;
mod memory;
mod operations;
mod ranges;
mod term;
mod terms;

pub use arithmetic::Operator;
pub use ranges::Ranges;
pub use term::{Node, Term, Time};
pub use terms::Terms;

use super::link::Program;
use crate::compiler::code::{BasicBlock, Code, Constant, Integer, Operand, Terminator};
use fixedbitset::FixedBitSet;
use itertools::Itertools;
use joins::Join;
use memory::{Loan, Memory, Store};

/// One pass for each level of loops, and a few more. A function that needs more is given up.
const MOST_PASSES: usize = 16;

pub struct Conditions<'a> {
    pub terms: Terms<'a>,
    /// For each block, the branches that leave it.
    pub branches: Vec<Vec<Branch>>,
}

pub struct Branch {
    pub to: usize,
    /// It is taken only if this number is in this set.
    pub test: Option<(Term, Ranges)>,
    /// The merges of its target, each with the value that it brings.
    pub merges: Vec<(Term, Term)>,
}

struct Numbering<'a, 'p> {
    code: &'p Code<'a>,
    live: Vec<FixedBitSet>,
    memory: Memory<'a>,
    joins: Vec<Join<'a>>,
    branches: Vec<Vec<Branch>>,
}

/// A branch, by its block and its position there, with what it brings.
type Arrival<'a> = ((usize, usize), Store<'a>);

pub fn conditions<'a>(program: &mut Program<'a>) -> Option<Conditions<'a>> {
    let mut memory = Memory::default();
    for constant in &program.constants {
        let value = evaluate_constant(&mut memory, constant);
        memory.constants.push(value);
    }
    let (live, code) = (liveness::live_locals(&mut program.code), &program.code);
    if code.locals.iter().any(|ty| ty.0.starts_with("*mut ")) {
        memory.open = code.locals.iter().positions(|ty| ty.is_unique_pointer()).collect();
    }
    let mut numbering = Numbering {
        code,
        live,
        memory,
        joins: vec![Join::default(); code.blocks.len()],
        branches: Vec::new(),
    };
    (0..MOST_PASSES)
        .any(|_| numbering.pass())
        .then_some(Conditions { terms: numbering.memory.terms, branches: numbering.branches })
}

/// Constants are worked out before the function starts, so their unknown parts stay the same throughout.
fn evaluate_constant<'a>(memory: &mut Memory<'a>, code: &Code<'a>) -> Option<Term> {
    let mut block = code.blocks.first()?;
    memory.store = Store::default();
    for _ in &code.blocks {
        run(memory, block);
        match block.terminator.targets() {
            [] => return matches!(block.terminator, Terminator::Return).then(|| memory.read(&code.place(0))),
            [next] => block = &code.blocks[*next],
            _ => return None,
        }
    }
    None
}

impl<'a> Numbering<'a, '_> {
    /// Visits the blocks in order. Says whether what it assumed of loops and raw pointers turned out right.
    fn pass(&mut self) -> bool {
        let mut is_settled = true;
        let mut arrivals: Vec<Vec<Arrival>> = vec![Vec::new(); self.code.blocks.len()];
        let headers = self
            .code
            .blocks
            .iter()
            .enumerate()
            .flat_map(|(from, block)| block.terminator.targets().iter().filter(move |to| **to <= from));
        let mut entries: rustc_hash::FxHashMap<_, _> =
            headers.map(|header| (*header, Store::default())).collect();
        self.branches.clear();
        for (index, block) in self.code.blocks.iter().enumerate() {
            self.enter(index, std::mem::take(&mut arrivals[index]));
            entries.entry(index).and_modify(|entry| entry.clone_from(&self.memory.store));
            let tests = run(&mut self.memory, block);
            let targets = block.terminator.targets();
            self.branches.push(
                targets
                    .iter()
                    .zip(tests)
                    .map(|(to, test)| Branch { to: *to, test, merges: Vec::new() })
                    .collect(),
            );
            let store = std::mem::take(&mut self.memory.store);
            for (position, &to) in targets.iter().enumerate() {
                let mut store = store.clone();
                joins::prune(&mut store, &self.live[to]);
                match to > index {
                    true => arrivals[to].push(((index, position), store)),
                    false => is_settled &= self.close_loop(to, &entries[&to], ((index, position), store)),
                }
            }
        }
        is_settled
    }

    fn enter(&mut self, block: usize, mut arrivals: Vec<Arrival<'a>>) {
        let Numbering { memory, joins, branches, .. } = self;
        (memory.now, memory.unknowns, memory.store) = (Time::entering(block), 0, Store::default());
        let join = &mut joins[block];
        arrivals.windows(2).for_each(|pair| join.compare_loans(&pair[0].1, &pair[1].1));
        arrivals.iter_mut().for_each(|(_, store)| settle(memory, join, store));
        if let Some(((_, first), others)) = arrivals.split_first() {
            others.iter().for_each(|(_, other)| join.compare_values(&mut memory.terms, first, other));
        }
        for ((from, position), store) in &arrivals {
            branches[*from][*position].merges = join.values(&mut memory.terms, block, store);
        }
        if arrivals.is_empty() {
            // Only the entry has none.
            for local in self.live[block].ones() {
                memory.forget(&Loan::of(local));
            }
        } else {
            memory.store = arrivals.swap_remove(0).1;
            join.enter(&mut memory.terms, block, &mut memory.store);
        }
        memory.now = Time::inside(block);
    }

    /// Says whether the header had allowed for all that this way round changes.
    fn close_loop(
        &mut self,
        header: usize,
        entry: &Store<'a>,
        ((from, position), mut store): Arrival<'a>,
    ) -> bool {
        let (memory, join) = (&mut self.memory, &mut self.joins[header]);
        let size = join.size();
        settle(memory, join, &mut store);
        // A raw pointer that one iteration makes is there all through the next.
        let mut has_new_pointer = false;
        for since in memory.exposed.values_mut() {
            if (Time::inside(header)..=Time::inside(from)).contains(since) {
                (*since, has_new_pointer) = (Time::entering(header), true);
            }
        }
        join.compare_loans(entry, &store);
        join.compare_values(&mut memory.terms, entry, &store);
        self.branches[from][position].merges = join.values(&mut memory.terms, header, &store);
        join.size() == size && !has_new_pointer
    }
}

fn settle<'a>(memory: &mut Memory<'a>, join: &Join<'a>, store: &mut Store<'a>) {
    std::mem::swap(&mut memory.store, store);
    join.settle_loans(memory);
    std::mem::swap(&mut memory.store, store);
}

/// Runs a block, and gives the test of each of its branches.
fn run<'a>(memory: &mut Memory<'a>, block: &BasicBlock<'a>) -> Vec<Option<(Term, Ranges)>> {
    block.assignments.iter().for_each(|(target, value)| memory.perform(target, value));
    match &block.terminator {
        Terminator::Switch(operand, patterns, _) if let Some(bounds) = operand.ty().integer() => {
            let value = memory.term(operand);
            let value = memory.bounded(value, bounds);
            let values = || patterns.iter().map(|bits| bounds.wrap(*bits as i128));
            let sets = values().map(Ranges::one).chain([Ranges::points(values()).complement()]);
            return sets.map(|set| Some((value, set))).collect();
        }
        // A named constant has no type, but zero reads the same in each.
        Terminator::Switch(operand @ Operand::Constant(Constant::Named(_)), patterns, _)
            if patterns == &[0] =>
        {
            let value = memory.term(operand);
            return vec![Some((value, Ranges::one(0))), Some((value, Ranges::one(0).complement()))];
        }
        Terminator::Assert(operand, expected, _) => {
            let value = memory.term(operand);
            return vec![Some((memory.bounded(value, Integer::BOOL), Ranges::one((*expected).into())))];
        }
        Terminator::Call(call) => {
            return vec![library::call(memory, call).map(|holds| (holds, Ranges::one(1)))];
        }
        Terminator::Drop(place, _) => {
            memory.locate(place).iter().for_each(|loan| memory.forget(loan));
            memory.disturb();
        }
        _ => {}
    }
    vec![None; block.terminator.targets().len()]
}
