//! Reduces a basic block to what the coverage graph needs: its markers, and where control goes next.

use crate::compiler::mir::text::{BlockText, StatementText, TerminatorText};
use anyhow::{Result, anyhow};

#[derive(Default)]
pub struct BlockSummary {
    pub is_cleanup: bool,
    /// The numbers of the coverage blocks that start in this basic block, in order.
    pub markers: Vec<u32>,
    /// The number of the probe that the terminator calls.
    pub probe: Option<u32>,
    /// The state that a coroutine sets here before it returns.
    pub new_state: Option<u128>,
    pub end: BlockEnd,
    /// Whether the terminator calls a function that returns.
    pub has_call: bool,
}

#[derive(Default)]
pub enum BlockEnd {
    #[default]
    Return,
    /// The block calls the named function, which never returns.
    Diverge(String),
    /// Control goes to one of these blocks. A block without successors is unreachable.
    Jump(Vec<Successor>),
}

pub struct Successor {
    /// The value for which a switch goes to `block`.
    pub switch_value: Option<u128>,
    pub block: usize,
}

impl BlockSummary {
    /// Reads everything but [`Self::probe`], which only a body with probes needs.
    pub fn read(block: &BlockText) -> Result<BlockSummary> {
        let mut summary = BlockSummary { is_cleanup: block.is_cleanup, ..BlockSummary::default() };
        for statement in block.statements() {
            match statement {
                StatementText::Marker(marker) => summary.markers.push(marker),
                StatementText::MalformedMarker(line) => return Err(unexpected_line(line)),
                StatementText::SetState(state) => summary.new_state = state,
                StatementText::Other(_) => {}
            }
        }
        let line = block.terminator;
        summary.has_call = line.contains(" = ") && line.contains(" -> [return: ");
        summary.end = BlockEnd::parse(line).ok_or_else(|| unexpected_line(line))?;
        Ok(summary)
    }
}

pub fn unexpected_line(line: &str) -> anyhow::Error {
    anyhow!("unexpected line `{line}`")
}

impl BlockEnd {
    fn parse(line: &str) -> Option<BlockEnd> {
        let terminator = TerminatorText::parse(line)?;
        let operation = terminator.operation;
        if operation == "return" || operation.starts_with("tailcall ") {
            return Some(BlockEnd::Return);
        }
        if !terminator.has_arrow() {
            return Some(BlockEnd::Jump(Vec::new()));
        }
        let mut successors = Vec::new();
        for target in terminator.targets() {
            let target = target?;
            successors.push(Successor { switch_value: target.label.parse().ok(), block: target.block });
        }

        let is_assembly = operation.starts_with("asm!");
        // A call that returns always has a labelled target. A target without a label is where the call unwinds to.
        let never_returns = successors.is_empty() || !terminator.has_labelled_targets();
        match operation.split_once(" = ") {
            Some((_result, call)) if never_returns && !is_assembly => {
                Some(BlockEnd::Diverge(callee(call).to_owned()))
            }
            None if is_assembly && successors.is_empty() => Some(BlockEnd::Diverge("asm".to_owned())),
            _ => Some(BlockEnd::Jump(successors)),
        }
    }
}

/// Returns the function that a call names, with its generic arguments: `f::<(u8,)>` for `f::<(u8,)>(move _1)`.
pub fn callee(call: &str) -> &str {
    let mut depth = 0_u32;
    let mut previous = ' ';
    for (offset, character) in call.char_indices() {
        match character {
            '<' => depth += 1,
            '>' if previous != '-' => depth = depth.saturating_sub(1),
            '(' if depth == 0 => return &call[..offset],
            _ => {}
        }
        previous = character;
    }
    call
}
