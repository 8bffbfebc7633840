//! Parses a whole body: its locals and its basic blocks.

use super::coroutines::{self, StateChange};
use super::line_parser::{parse_assignment, parse_terminator};
use super::{BasicBlock, MirBody, MirType, Terminator, boxes};
use crate::compiler::mir::text::{BlockText, BodyText, StatementText, is_coroutine_parameter, probes};

/// The starts of the statements that are known to change no value.
const STATEMENTS_WITHOUT_EFFECT: [&str; 6] =
    ["StorageLive(", "StorageDead(", "nop", "ConstEvalCounter", "assume(", "// "];

/// Parses the text between a definition's braces. Returns `None` if any part of it is not understood.
pub fn parse<'a>(parameters: &[MirType<'a>], text: &'a str) -> Option<MirBody<'a>> {
    let body_text = BodyText::split(text);
    let locals = parse_locals(parameters, &body_text, text.len())?;
    let mut blocks = Vec::new();
    let mut state_changes = Vec::new();
    for block_text in body_text.blocks() {
        if block_text.number != Some(blocks.len()) {
            return None;
        }
        let (block, new_state) = parse_block(&block_text, &locals)?;
        if let Some(state) = new_state {
            state_changes.push(StateChange { block: blocks.len(), state });
        }
        blocks.push(block);
    }
    let has_missing_target =
        blocks.iter().flat_map(|block| block.terminator.targets()).any(|target| *target >= blocks.len());
    if blocks.is_empty() || has_missing_target {
        return None;
    }

    let mut body = MirBody { locals, argument_count: parameters.len(), blocks };
    boxes::restore_derefs(&mut body);
    if body.locals.get(1).is_some_and(|first_parameter| is_coroutine_parameter(first_parameter.0)) {
        return coroutines::to_plain_function(body, &state_changes);
    }
    // Only a coroutine is known to set a discriminant directly.
    if state_changes.is_empty() { Some(body) } else { None }
}

/// Returns the type of each local. `text_length` bounds their number, so that a bad line cannot use up the memory.
fn parse_locals<'a>(
    parameters: &[MirType<'a>],
    body_text: &BodyText<'a>,
    text_length: usize,
) -> Option<Vec<MirType<'a>>> {
    let mut locals = vec![MirType::UNKNOWN];
    locals.extend(parameters);
    for line in body_text.declarations() {
        let Some(declaration) = line.strip_prefix("let ") else { continue };
        let (number, ty) = declaration.trim_start_matches("mut ").strip_prefix('_')?.split_once(": ")?;
        let local: usize = number.parse().ok()?;
        if local >= text_length {
            return None;
        }
        if local >= locals.len() {
            locals.resize(local + 1, MirType::UNKNOWN);
        }
        locals[local] = MirType(ty.strip_suffix(';')?);
    }
    Some(locals)
}

/// Returns the block, and the coroutine state that the block sets, if any.
fn parse_block<'a>(text: &BlockText<'a>, locals: &[MirType<'a>]) -> Option<(BasicBlock<'a>, Option<u128>)> {
    if text.is_cleanup {
        return Some((BasicBlock { terminator: Terminator::DEAD_END, ..BasicBlock::default() }, None));
    }
    let mut block =
        BasicBlock { terminator: parse_terminator(text.terminator, locals)?, ..BasicBlock::default() };
    let mut new_state = None;
    for statement in text.statements() {
        match statement {
            StatementText::Marker(marker) => block.markers.push(marker),
            StatementText::MalformedMarker(_) => return None,
            StatementText::SetState(state) => new_state = Some(state?),
            StatementText::Other(line) => {
                if !STATEMENTS_WITHOUT_EFFECT.iter().any(|start| line.starts_with(start)) {
                    block.assignments.push(parse_assignment(line, locals)?);
                }
            }
        }
    }
    if let Some(probe) = probes::called_probe(text.terminator) {
        block.markers.push(probes::probe_marker(probe));
    }
    Some((block, new_state))
}
