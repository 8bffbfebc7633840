//! Points, rectangles and text. All coordinates are in pixels from the top left corner.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub const LINE_HEIGHT: i32 = 16;

pub type Point = (i32, i32);

#[derive(Clone, Copy, Debug, Default)]
pub struct Rect {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

impl Rect {
    pub fn at((left, top): Point, width: i32, height: i32) -> Rect {
        Rect { left, top, right: left + width, bottom: top + height }
    }

    pub fn width(self) -> i32 {
        self.right - self.left
    }

    pub fn height(self) -> i32 {
        self.bottom - self.top
    }

    pub fn middle(self) -> i32 {
        self.top.midpoint(self.bottom)
    }
}

/// A label that is wrapped into lines. The font is monospaced, so the size is known without rendering the text.
#[derive(Clone, Debug, Default)]
pub struct WrappedText {
    pub lines: Vec<String>,
}

impl WrappedText {
    const MAX_COLUMNS: usize = 34;

    pub fn new(label: &str) -> WrappedText {
        WrappedText { lines: printable(label.trim()).lines().flat_map(WrappedText::wrap).collect() }
    }

    /// Wraps a line after spaces, dots, opening parentheses and colons.
    fn wrap(text: &str) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for word in text.split_inclusive([' ', '.', '(', ':']) {
            match lines.last_mut() {
                Some(line) if line.width() + word.trim_end().width() <= WrappedText::MAX_COLUMNS => {
                    *line += word
                }
                _ => lines.push(word.to_owned()),
            }
        }
        lines.iter().map(|line| WrappedText::shorten(line.trim_end())).collect()
    }

    fn shorten(line: &str) -> String {
        if line.width() <= WrappedText::MAX_COLUMNS {
            return line.to_owned();
        }
        let mut shortened = String::new();
        let mut columns = 0;
        for c in line.chars() {
            columns += c.width().unwrap_or(0);
            if columns >= WrappedText::MAX_COLUMNS {
                break;
            }
            shortened.push(c);
        }
        shortened + "…"
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// Allows 7.25 pixels for each column. A monospaced character is about 0.6 em wide, and the font size in
    /// `graph.css` is 12 pixels.
    pub fn width(&self) -> i32 {
        let columns = self.lines.iter().map(|line| line.width()).max().unwrap_or(0);
        (columns * 29).div_ceil(4) as i32
    }

    pub fn height(&self) -> i32 {
        self.lines.len() as i32 * LINE_HEIGHT
    }
}

/// Replaces control characters with spaces, because XML cannot represent most of them.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// Records the right edge of the picture at each height, so that lanes and frames can be placed beyond it.
#[derive(Default)]
pub struct RightContour(Vec<i32>);

impl RightContour {
    /// The height in pixels that one entry covers.
    const STEP: i32 = 2;

    pub fn right_edge(&mut self, top: i32, bottom: i32) -> i32 {
        self.between(top, bottom).iter().copied().max().unwrap_or(0)
    }

    pub fn cover(&mut self, rect: Rect) {
        for right_edge in self.between(rect.top, rect.bottom) {
            *right_edge = rect.right.max(*right_edge);
        }
    }

    fn between(&mut self, top: i32, bottom: i32) -> &mut [i32] {
        let first = (top / RightContour::STEP) as usize;
        let last = (bottom / RightContour::STEP) as usize;
        self.0.resize(self.0.len().max(last + 1), 0);
        &mut self.0[first..=last]
    }
}
