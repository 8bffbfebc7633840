//! Reads a whole body, and makes a coroutine look like a plain function.

use super::cursor::Cursor;
use super::statements::Line;
use super::{BasicBlock, Code, Operand, Place, Projection, Rvalue, Terminator, Type, boxes};
use crate::compiler::mir::probes;
use rustc_hash::FxHashMap;

/// Statements that change nothing.
const INERT: [&str; 6] = ["StorageLive(", "StorageDead(", "nop", "ConstEvalCounter", "assume(", "// "];

/// `signature` has the types of the result and of the arguments. `text` is what stands between the braces.
pub fn read<'a>(signature: Vec<Type<'a>>, text: &'a str) -> Option<Code<'a>> {
    let mut code =
        Code { argument_count: signature.len().checked_sub(1)?, locals: signature, blocks: Vec::new() };
    let mut suspensions = Vec::new();
    let mut lines = text.lines().map(str::trim_start);
    while let Some(line) = lines.next() {
        if let Some(declaration) = line.strip_prefix("let ") {
            let (local, ty) = declaration.trim_start_matches("mut ").strip_prefix('_')?.split_once(": ")?;
            let local: usize = local.parse().ok().filter(|local| *local < text.len())?;
            code.locals.resize(code.locals.len().max(local + 1), Type::UNKNOWN);
            code.locals[local] = Type(ty.strip_suffix(';')?);
        } else if let Some(head) = line.strip_prefix("bb") {
            (Cursor::new(head).number() == Some(code.blocks.len())).then_some(())?;
            let lines: Vec<_> = lines.by_ref().take_while(|line| *line != "}").collect();
            let (block, state) = match head.contains("(cleanup)") {
                true => {
                    (BasicBlock { terminator: Terminator::Goto(Vec::new()), ..BasicBlock::default() }, None)
                }
                false => block(&lines, &code.locals)?,
            };
            suspensions.extend(state.map(|state| (code.blocks.len(), state)));
            code.blocks.push(block);
        }
    }
    let mut targets = code.blocks.iter().flat_map(|block| block.terminator.targets());
    (!code.blocks.is_empty() && targets.all(|target| *target < code.blocks.len())).then_some(())?;
    let is_coroutine = code.locals.get(1).is_some_and(|first| {
        ["Pin<&mut {", "std::pin::Pin<&mut {", "core::pin::Pin<&mut {"]
            .iter()
            .any(|start| first.0.starts_with(start))
    });
    boxes::restore_derefs(&mut code);
    if is_coroutine { straighten(code, &suspensions) } else { suspensions.is_empty().then_some(code) }
}

/// Also gives the state that the block sets, which only a coroutine does.
fn block<'a>(lines: &[&'a str], locals: &[Type<'a>]) -> Option<(BasicBlock<'a>, Option<u128>)> {
    let (last, statements) = lines.split_last()?;
    let line = |text| Line { cursor: Cursor::new(text), locals };
    let (mut block, mut state) =
        (BasicBlock { terminator: line(last).terminator()?, ..BasicBlock::default() }, None);
    for text in statements {
        if let Some(marker) = text.strip_prefix("Coverage::VirtualCounter(bcb") {
            block.markers.push(Cursor::new(marker).number()?);
        } else if text.starts_with("discriminant(") {
            state = Some(Cursor::new(text.rsplit_once(" = ")?.1).number()?);
        } else if !INERT.iter().any(|start| text.starts_with(start)) {
            block.assignments.push(line(text).assignment()?);
        }
    }
    block.markers.extend(probes::marker(last));
    Some((block, state))
}

/// A coroutine's states are: not started, returned, poisoned, and then one for each `.await`.
///
/// A variable that lives across an `.await` is one field of the coroutine, whatever the state. It becomes a
/// local again, and each suspension becomes a jump to where it resumes.
fn straighten<'a>(mut code: Code<'a>, suspensions: &[(usize, u128)]) -> Option<Code<'a>> {
    let entry = std::mem::take(&mut code.blocks[0]);
    let Terminator::Switch(_, states, targets) = &entry.terminator else { return None };
    let jump = |state| Some(Terminator::Goto(vec![targets[states.iter().position(|own| *own == state)?]]));
    code.blocks[0] = BasicBlock { markers: entry.markers, terminator: jump(0)?, ..BasicBlock::default() };
    for &(block, state) in suspensions.iter().filter(|(_, state)| *state >= 3) {
        code.blocks[block].terminator = jump(state)?;
    }
    // The entry takes the coroutine out of its `Pin`. From Rust 1.98, statements about the context come before that.
    let own = entry.assignments.iter().find_map(|(target, value)| match value {
        Rvalue::Use(Operand::Place(Place { local: 1, .. })) => Some(target.local),
        _ => None,
    })?;
    let (mut saved, mut is_understood) = (FxHashMap::default(), true);
    let first = code.locals.len();
    let mut localize = |place: &mut Place<'a>, _| match place.projections[..] {
        [Projection::Deref(_), Projection::Field { variant, index, .. }, ..] if place.local == own => {
            let next = first + saved.len();
            place.local = *saved.entry((variant, index)).or_insert(next);
            place.projections.drain(..2);
        }
        _ => is_understood &= place.local != own && place.local != 1,
    };
    code.blocks.iter_mut().for_each(|block| block.visit(&mut localize, |_| {}));
    code.locals.resize(first + saved.len(), Type::UNKNOWN);
    is_understood.then_some(code)
}
