//! Points, boxes and text, in pixels from the top left.

use itertools::Itertools;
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

/// A label as it is drawn: lines of a monospaced font, whose size is known without a renderer.
#[derive(Clone, Debug, Default)]
pub struct Text {
    pub lines: Vec<String>,
}

impl Text {
    const MOST_COLUMNS: usize = 34;

    pub fn new(label: &str) -> Text {
        Text { lines: printable(label.trim()).lines().flat_map(Text::wrapped).collect() }
    }

    fn wrapped(line: &str) -> Vec<String> {
        let fits = |line: &str, word: &str| line.width() + word.trim_end().width() <= Text::MOST_COLUMNS;
        let words = line.split_inclusive([' ', '.', '(', ':']).map(str::to_owned);
        let lines = words
            .coalesce(|line, word| if fits(&line, &word) { Ok(line + &word) } else { Err((line, word)) });
        lines.map(|line| Text::shortened(line.trim_end())).collect()
    }

    fn shortened(line: &str) -> String {
        if line.width() <= Text::MOST_COLUMNS {
            return line.to_owned();
        }
        let mut columns = 0;
        let fits = |character: &char| {
            columns += character.width().unwrap_or(0);
            columns < Text::MOST_COLUMNS
        };
        line.chars().take_while(fits).chain(['…']).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// Monospaced fonts advance by about 0.6 em, and the style sheet sets 12 pixels to the em.
    pub fn width(&self) -> i32 {
        let columns = self.lines.iter().map(|line| line.width()).max().unwrap_or(0);
        (columns * 29).div_ceil(4) as i32
    }

    pub fn height(&self) -> i32 {
        self.lines.len() as i32 * LINE_HEIGHT
    }
}

/// XML has no way to write most control characters.
pub fn printable(text: &str) -> String {
    let is_barred = |c: char| (c.is_control() && c != '\n') || ['\u{fffe}', '\u{ffff}'].contains(&c);
    text.replace(is_barred, " ")
}

/// How far to the right the picture reaches at each height.
#[derive(Default)]
pub struct Skyline(Vec<i32>);

impl Skyline {
    const STEP: i32 = 2;

    pub fn reach(&mut self, top: i32, bottom: i32) -> i32 {
        self.between(top, bottom).iter().copied().max().unwrap_or(0)
    }

    pub fn cover(&mut self, rect: Rect) {
        self.between(rect.top, rect.bottom).iter_mut().for_each(|reach| *reach = rect.right.max(*reach));
    }

    fn between(&mut self, top: i32, bottom: i32) -> &mut [i32] {
        let [first, last] = [top, bottom].map(|y| (y / Skyline::STEP) as usize);
        self.0.resize(self.0.len().max(last + 1), 0);
        &mut self.0[first..=last]
    }
}
