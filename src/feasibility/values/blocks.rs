//! Runs a basic block on symbolic values, and finds what each of its branches tests.

use super::integer_set::IntegerSet;
use super::library;
use super::memory::SymbolicMemory;
use super::term::Term;
use super::variables::Variables;
use crate::compiler::mir::statements::{
    BasicBlock, IntegerBounds, MirBody, MirConstant, Operand, RETURN_LOCAL, Terminator,
};

/// The condition that the value of `term` is one of `values`.
#[derive(Clone)]
pub struct BranchTest {
    pub term: Term,
    pub values: IntegerSet,
}

/// Runs a block. Returns the test of the branch to each target, or `None` for a branch without a known test.
pub fn run_block<'a>(memory: &mut SymbolicMemory<'a>, block: &BasicBlock<'a>) -> Vec<Option<BranchTest>> {
    for (target, value) in &block.assignments {
        memory.run_assignment(target, value);
    }
    match &block.terminator {
        Terminator::Switch { operand, values, .. } => {
            if let Some((term, values)) = read_switch(memory, operand, values) {
                return switch_tests(term, &values);
            }
        }
        Terminator::Assert { condition, expected, .. } => {
            let condition = memory.operand_term(condition);
            let term = memory.terms.bounded(condition, IntegerBounds::BOOL);
            return vec![Some(BranchTest { term, values: IntegerSet::single((*expected).into()) })];
        }
        Terminator::Call(call) => {
            if let Some(returns_if) = library::run_call(memory, call) {
                return vec![Some(BranchTest { term: returns_if, values: IntegerSet::single(1) })];
            }
        }
        Terminator::Drop { place, .. } => {
            if let Some(dropped) = memory.resolve(place) {
                memory.forget(&dropped);
            }
            memory.forget_exposed();
        }
        Terminator::Goto(_) | Terminator::Diverge | Terminator::Return => {}
    }
    vec![None; block.terminator.targets().len()]
}

/// Returns the term that a switch tests, and the number that each of its bit patterns stands for.
fn read_switch<'a>(
    memory: &mut SymbolicMemory<'a>,
    operand: &Operand<'a>,
    bit_patterns: &[u128],
) -> Option<(Term, Vec<i128>)> {
    if let Some(bounds) = operand.ty().integer_bounds() {
        let term = memory.operand_term(operand);
        let values = bit_patterns.iter().map(|bits| bounds.wrap(*bits as i128)).collect();
        return Some((memory.terms.bounded(term, bounds), values));
    }
    // MIR does not print the type of a const parameter, but zero has the same bit pattern in every type.
    if matches!(operand, Operand::Constant(MirConstant::Named(_))) && bit_patterns == [0] {
        return Some((memory.operand_term(operand), vec![0]));
    }
    None
}

/// Returns one test for each value, and a last test for all other values.
fn switch_tests(term: Term, values: &[i128]) -> Vec<Option<BranchTest>> {
    let otherwise = IntegerSet::from_values(values.iter().copied()).complement();
    let sets = values.iter().map(|value| IntegerSet::single(*value)).chain([otherwise]);
    sets.map(|values| Some(BranchTest { term, values })).collect()
}

/// Returns the value of a constant whose body has no branches.
///
/// Constants are evaluated before the function's first block, so their unknown parts stay the same throughout a call.
pub fn evaluate_constant<'a>(memory: &mut SymbolicMemory<'a>, body: &MirBody<'a>) -> Option<Term> {
    let mut block = body.blocks.first()?;
    memory.variables = Variables::default();
    // A body that runs more blocks than it has is in a loop.
    for _ in 0..body.blocks.len() {
        run_block(memory, block);
        if matches!(block.terminator, Terminator::Return) {
            return Some(memory.read(&body.place(RETURN_LOCAL)));
        }
        let [next] = block.terminator.targets() else { return None };
        block = &body.blocks[*next];
    }
    None
}
