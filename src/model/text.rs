//! The text of a source file as the compiler sees it: without a byte-order mark, and with `\n` at each line end.

use super::{Extent, Position};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceText {
    text: String,
    line_starts: Vec<usize>,
}

impl From<String> for SourceText {
    fn from(saved: String) -> SourceText {
        let text = saved.strip_prefix('\u{feff}').unwrap_or(&saved).replace("\r\n", "\n");
        let later_starts = memchr::memchr_iter(b'\n', text.as_bytes()).map(|end| end + 1);
        SourceText { line_starts: std::iter::once(0).chain(later_starts).collect(), text }
    }
}

impl SourceText {
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Returns a line without its line end. Lines count from 1, and a line that does not exist is empty.
    pub fn line(&self, number: u32) -> &str {
        let start = self.line_start(number);
        let next_start = self.line_start(number.saturating_add(1)).max(start);
        let line = &self.text[start..next_start];
        line.strip_suffix('\n').unwrap_or(line)
    }

    pub fn slice(&self, extent: Extent) -> &str {
        self.text.get(self.offset(extent.start)..self.offset(extent.end)).unwrap_or_default()
    }

    /// Returns the offsets of the extent's bytes.
    pub fn byte_range(&self, extent: Extent) -> std::ops::Range<usize> {
        self.offset(extent.start)..self.offset(extent.end)
    }

    /// Returns the byte offset of a position, or of the end of its line if the line is shorter.
    pub fn offset(&self, position: Position) -> usize {
        let (line, column) = (self.line(position.line), position.column.saturating_sub(1) as usize);
        // Generated code may have one very long line, and this test is far quicker than decoding it.
        if line.get(..column).is_some_and(str::is_ascii) {
            return self.line_start(position.line) + column;
        }
        self.line_start(position.line)
            + line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset)
    }

    /// Converts an extent whose columns count bytes, as those of coverage maps do, to one whose columns count characters.
    pub fn in_characters(&self, in_bytes: Extent) -> Extent {
        Extent {
            start: self.position_in_characters(in_bytes.start),
            end: self.position_in_characters(in_bytes.end),
        }
    }

    fn position_in_characters(&self, position: Position) -> Position {
        let line = self.line(position.line);
        let bytes_before = position.column.saturating_sub(1) as usize;
        if line.get(..bytes_before).is_some_and(str::is_ascii) {
            return position;
        }
        // In UTF-8, every byte of a character but the first starts with the bits `10`.
        let continuation_bytes = line.bytes().take(bytes_before).filter(|byte| byte & 0xc0 == 0x80).count();
        Position { column: position.column - continuation_bytes as u32, ..position }
    }

    /// Returns the line on which the extent starts, and the bytes of that line that are in the extent.
    pub fn first_line_of(&self, extent: Extent) -> (&str, std::ops::Range<usize>) {
        let line = self.line(extent.start.line);
        let line_start = self.line_start(extent.start.line);
        let bytes = self.byte_range(extent);
        (line, bytes.start - line_start..(bytes.end - line_start).min(line.len()))
    }

    fn line_start(&self, number: u32) -> usize {
        self.line_starts.get((number as usize).wrapping_sub(1)).copied().unwrap_or(self.text.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_after_a_mark_and_windows_line_ends() {
        let source = SourceText::from("\u{feff}a\r\nlet é = \"日本\"; x\r\n".to_owned());
        assert_eq!(source.slice([1, 1, 1, 2].into()), "a");
        assert_eq!(source.slice([2, 9, 2, 13].into()), "\"日本\"");
        assert_eq!(source.slice(source.in_characters([2, 20, 2, 21].into())), "x");
    }

    #[test]
    fn places_outside_the_file_are_empty() {
        let source = SourceText::from("a\n".to_owned());
        assert_eq!([source.line(0), source.line(7), source.slice([1, 9, 1, 2].into())], ["", "", ""]);
    }
}
