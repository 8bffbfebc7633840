//! Positions and ranges in a source file.

use serde::{Deserialize, Serialize};

/// Lines and columns count from 1, and columns count characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// A stretch of text, from `start` up to but not including `end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Extent {
    pub start: Position,
    pub end: Position,
}

impl Extent {
    pub fn contains(self, position: Position) -> bool {
        self.start <= position && position < self.end
    }

    pub fn encloses(self, inner: Extent) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }

    pub fn overlaps(self, other: Extent) -> bool {
        self.start < other.end && other.start < self.end
    }

    /// Returns the smallest extent that encloses both.
    pub fn join(self, other: Extent) -> Extent {
        Extent { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn first_character(self) -> Extent {
        Extent { end: Position { column: self.start.column.saturating_add(1), ..self.start }, ..self }
    }

    pub fn last_character(self) -> Extent {
        Extent { start: Position { column: self.end.column.saturating_sub(1), ..self.end }, end: self.end }
    }
}

impl From<[u32; 4]> for Extent {
    fn from([line, column, end_line, end_column]: [u32; 4]) -> Extent {
        Extent { start: Position { line, column }, end: Position { line: end_line, column: end_column } }
    }
}

impl From<Extent> for [u32; 4] {
    fn from(Extent { start, end }: Extent) -> [u32; 4] {
        [start.line, start.column, end.line, end.column]
    }
}
