//! Records where each unchanged token moved to.

use crate::model::{Extent, Position};

/// The old and the new extent of each token that two versions of a file share.
#[derive(Clone, Debug, Default)]
// RENAME: TokenMoves
pub struct Places(Vec<(Extent, Extent)>);

impl Places {
    pub(super) fn new(mut kept_tokens: Vec<(Extent, Extent)>) -> Places {
        kept_tokens.sort_unstable();
        Places(kept_tokens)
    }

    /// Returns the old and the new extent of each unchanged token, in the old version's order.
    pub fn pairs(&self) -> &[(Extent, Extent)] {
        &self.0
    }

    /// Returns where an old position is now, or `None` if it is between tokens or in a token that changed.
    pub fn position(&self, position: Position) -> Option<Position> {
        let (old, new) = self.0.get(self.0.partition_point(|(old, _)| old.end <= position))?;
        if !old.contains(position) {
            return None;
        }
        Some(shifted(position, old.start, new.start))
    }

    /// Returns the new line of the first unchanged token on an old line.
    pub fn line(&self, line: u32) -> Option<u32> {
        let (old, new) = self.0.get(self.0.partition_point(|(old, _)| old.end.line < line))?;
        let lines_into_token = line.checked_sub(old.start.line)?;
        Some(new.start.line + lines_into_token)
    }
}

/// Moves a position along with the token that contains it, whose start moved from `from` to `to`.
fn shifted(position: Position, from: Position, to: Position) -> Position {
    match position.line - from.line {
        0 => Position { column: to.column + (position.column - from.column), ..to },
        below => Position { line: to.line + below, ..position },
    }
}
