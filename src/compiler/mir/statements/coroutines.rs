//! Turns the state machine of a coroutine back into a plain function that runs straight through each `.await`.

use super::{BasicBlock, Local, MirBody, MirPlace, MirType, Operand, Projection, Rvalue, Terminator};
use crate::compiler::mir::text::{FIRST_SUSPENDED_STATE, UNSTARTED_STATE};
use rustc_hash::FxHashMap;

/// The first parameter of a coroutine's body, which is a pinned reference to the coroutine.
const PINNED_COROUTINE: Local = 1;

/// A block that sets the coroutine's state before it returns.
pub struct StateChange {
    pub block: usize,
    pub state: u128,
}

/// Replaces each suspension by a jump to where the coroutine resumes, and each field of the coroutine by a local.
///
/// Returns `None` if the body does not have the expected form.
pub fn to_plain_function<'a>(mut body: MirBody<'a>, state_changes: &[StateChange]) -> Option<MirBody<'a>> {
    let entry = std::mem::take(body.blocks.first_mut()?);
    let coroutine = unpinned_coroutine(&entry)?;
    let terminator = jump_to_state(&entry.terminator, UNSTARTED_STATE)?;
    body.blocks[0] = BasicBlock { markers: entry.markers, terminator, ..BasicBlock::default() };
    for change in state_changes {
        if change.state >= FIRST_SUSPENDED_STATE {
            body.blocks[change.block].terminator = jump_to_state(&entry.terminator, change.state)?;
        }
    }
    replace_fields_with_locals(body, coroutine)
}

/// Returns a jump to the block that the entry's switch chooses for `state`.
fn jump_to_state<'a>(switch: &Terminator<'a>, state: u128) -> Option<Terminator<'a>> {
    let Terminator::Switch { values, targets, .. } = switch else { return None };
    let index = values.iter().position(|value| *value == state)?;
    Some(Terminator::Goto(vec![targets[index]]))
}

/// Returns the local into which the entry block takes the coroutine out of its `Pin`.
///
/// That need not be the first statement. From Rust 1.98, statements about the task context come before it.
fn unpinned_coroutine(entry: &BasicBlock) -> Option<Local> {
    for (target, value) in &entry.assignments {
        if let Rvalue::Use(Operand::Place(source)) = value
            && source.local == PINNED_COROUTINE
        {
            return Some(target.local);
        }
    }
    None
}

/// A variable that lives across an `.await` is a field of the coroutine, and is the same field in every state.
///
/// Returns `None` if the body uses the coroutine in any other way than through its fields.
fn replace_fields_with_locals(mut body: MirBody<'_>, coroutine: Local) -> Option<MirBody<'_>> {
    let first_new_local = body.locals.len();
    let mut locals_by_field = FxHashMap::default();
    let mut has_other_use = false;
    for block in &mut body.blocks {
        block.visit_places(|place: &mut MirPlace, _| {
            if place.local == coroutine
                && let [Projection::Deref(_), Projection::Field { variant, index, .. }, ..] =
                    place.projections[..]
            {
                let unused_local = first_new_local + locals_by_field.len();
                place.local = *locals_by_field.entry((variant, index)).or_insert(unused_local);
                place.projections.drain(..2);
            } else if place.local == coroutine || place.local == PINNED_COROUTINE {
                has_other_use = true;
            }
        });
    }
    if has_other_use {
        return None;
    }
    body.locals.resize(first_new_local + locals_by_field.len(), MirType::UNKNOWN);
    Some(body)
}
