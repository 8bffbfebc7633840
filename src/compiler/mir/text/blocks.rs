//! Splits the body of an item into its declarations and its basic blocks.

use super::cursor::{TextCursor, first_line};
use memchr::memmem::Finder;
use std::sync::LazyLock;

const BLOCK_HEADING: &str = "    bb";
static BLOCK_START: LazyLock<Finder> = LazyLock::new(|| Finder::new("\n    bb"));
static BLOCK_END: LazyLock<Finder> = LazyLock::new(|| Finder::new("\n    }"));

pub struct BodyText<'a> {
    declarations: &'a str,
    /// The text from the heading of the first basic block on.
    blocks: &'a str,
}

pub struct BlockText<'a> {
    /// The `N` of `bbN`. rustc prints the blocks in the order of their numbers.
    pub number: Option<usize>,
    /// Whether the block runs only while a panic unwinds.
    pub is_cleanup: bool,
    /// The lines before the terminator. Each line is preceded by a newline.
    statements: &'a str,
    /// The last line of the block, without its indentation.
    pub terminator: &'a str,
}

/// A line of a basic block, other than the terminator.
#[derive(Debug, PartialEq)]
pub enum StatementText<'a> {
    /// `Coverage::VirtualCounter(bcb3);` marks the start of the coverage block with this number.
    Marker(u32),
    /// The line starts like a marker, but its number cannot be read.
    MalformedMarker(&'a str),
    /// `discriminant((*_5)) = 3;` is how a coroutine sets its next state. The value is `None` if it cannot be read.
    SetState(Option<u128>),
    Other(&'a str),
}

impl<'a> BodyText<'a> {
    pub fn split(body: &'a str) -> Self {
        let (declarations, blocks) = body.split_at(next_block_offset(body));
        BodyText { declarations, blocks }
    }

    /// Returns the lines before the first block, without their indentation. They declare locals, scopes and regions.
    pub fn declarations(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.declarations.lines().map(str::trim_start)
    }

    pub fn blocks(&self) -> impl Iterator<Item = BlockText<'a>> + use<'a> {
        let mut rest = self.blocks;
        std::iter::from_fn(move || {
            let (block, after) = BlockText::split_first(rest)?;
            rest = &after[next_block_offset(after)..];
            Some(block)
        })
    }
}

/// Returns the offset of the first block heading in `text`, or the length of `text` if it has none.
fn next_block_offset(text: &str) -> usize {
    if text.starts_with(BLOCK_HEADING) {
        return 0;
    }
    BLOCK_START.find(text.as_bytes()).map_or(text.len(), |newline| newline + 1)
}

impl<'a> BlockText<'a> {
    /// Returns the block at the start of `text`, and the text after the block's terminator.
    fn split_first(text: &'a str) -> Option<(Self, &'a str)> {
        let text = text.strip_prefix(BLOCK_HEADING)?;
        let (heading, rest) = text.split_at(first_line(text).len());
        let (lines, after) = rest.split_at(BLOCK_END.find(rest.as_bytes()).unwrap_or(rest.len()));
        let (statements, terminator) = lines.rsplit_once('\n').unwrap_or_default();
        let block = BlockText {
            number: TextCursor::new(heading).number(),
            is_cleanup: heading.contains("(cleanup)"),
            statements,
            terminator: terminator.trim_start(),
        };
        Some((block, after))
    }

    pub fn statements(&self) -> impl Iterator<Item = StatementText<'a>> + use<'a> {
        self.statements.split('\n').skip(1).map(|line| StatementText::classify(line.trim_start()))
    }
}

impl<'a> StatementText<'a> {
    fn classify(line: &'a str) -> Self {
        if let Some(rest) = line.strip_prefix("Coverage::VirtualCounter(bcb") {
            return match rest.trim_end_matches(");").parse() {
                Ok(marker) => StatementText::Marker(marker),
                Err(_) => StatementText::MalformedMarker(line),
            };
        }
        if line.starts_with("discriminant(") {
            let state =
                line.rsplit_once(" = ").and_then(|(_, value)| value.trim_end_matches(';').parse().ok());
            return StatementText::SetState(state);
        }
        StatementText::Other(line)
    }
}

#[cfg(test)]
mod tests {
    use super::StatementText::*;
    use super::*;

    const BODY: &str = "    scope 1 {
        let _2: u8;
    }

    bb0: {
        Coverage::VirtualCounter(bcb4);
        discriminant((*_5)) = 3;
        nop;
        return;
    }

    bb1 (cleanup): {
        resume;
    }";

    #[test]
    fn a_body_is_declarations_and_then_blocks() {
        let body = BodyText::split(BODY);
        assert_eq!(Vec::from_iter(body.declarations()), ["scope 1 {", "let _2: u8;", "}", ""]);
        let blocks =
            Vec::from_iter(body.blocks().map(|block| (block.number, block.is_cleanup, block.terminator)));
        assert_eq!(blocks, [(Some(0), false, "return;"), (Some(1), true, "resume;")]);
    }

    #[test]
    fn the_terminator_is_not_among_the_statements() {
        let statements = BodyText::split(BODY).blocks().map(|block| Vec::from_iter(block.statements()));
        assert_eq!(Vec::from_iter(statements), [vec![Marker(4), SetState(Some(3)), Other("nop;")], vec![]]);
    }
}
