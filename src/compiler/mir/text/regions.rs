//! Reads the lines that list a body's coverage regions.

use crate::model::Extent;

/// A line such as `coverage Code { bcb: bcb3 } => src/lib.rs:10:1: 10:2 (#0);`.
pub struct RegionLine<'a> {
    pub file: &'a str,
    pub extent: Extent,
    /// rustc's number for the coverage block that the region belongs to.
    pub marker: u32,
}

impl<'a> RegionLine<'a> {
    /// Returns whether a line, without its indentation, is meant to be a region.
    pub fn is_region(line: &str) -> bool {
        line.starts_with("coverage Code")
    }

    /// Parses a line without its indentation. The span is read from its end, because a file name may contain `:`.
    pub fn parse(line: &'a str) -> Option<Self> {
        let (marker, span) = line.strip_prefix("coverage Code { bcb: bcb")?.split_once(" } => ")?;
        let span = match span.rsplit_once(" (#") {
            Some((span, _syntax_context)) => span,
            None => span.trim_end_matches(';'),
        };
        let (start, end) = span.rsplit_once(": ")?;
        let (end_line, end_column) = end.split_once(':')?;
        let (file_and_line, start_column) = start.rsplit_once(':')?;
        let (file, start_line) = file_and_line.rsplit_once(':')?;
        let extent = Extent::from([
            start_line.parse().ok()?,
            start_column.parse().ok()?,
            end_line.parse().ok()?,
            end_column.parse().ok()?,
        ]);
        Some(RegionLine { file, extent, marker: marker.parse().ok()? })
    }
}
