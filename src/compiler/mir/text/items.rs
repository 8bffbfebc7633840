//! Splits MIR text into its items: functions, constants and statics.

use super::cursor::first_line;
use memchr::memmem::Finder;
use std::sync::LazyLock;

/// rustc prints a `const fn` twice. The second copy, for compile-time function evaluation, follows this line.
const COMPILE_TIME_COMMENT: &str = "// MIR FOR CTFE";

/// Every line of a body is indented, so the first brace that is not indented closes the body.
static BODY_END: LazyLock<Finder> = LazyLock::new(|| Finder::new("\n}\n"));

const KEYWORDS: [(&str, MirItemKind); 4] = [
    ("fn ", MirItemKind::Function),
    ("const ", MirItemKind::Constant),
    ("static mut ", MirItemKind::Static),
    ("static ", MirItemKind::Static),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MirItemKind {
    /// A function, a closure or a coroutine.
    Function,
    /// The second copy of a `const fn`, which only the compiler runs.
    CompileTimeFunction,
    /// A named constant, or one that rustc promoted out of the preceding item.
    Constant,
    Static,
    /// An item without a keyword, such as the length of an array type.
    Other,
}

#[derive(Clone, Copy)]
pub struct MirItem<'a> {
    pub kind: MirItemKind,
    /// The first line without its keyword, such as `f(_1: u8) -> u8 {`.
    pub heading: &'a str,
    /// The byte offset of `heading` in the whole text. It identifies the item in every view.
    pub offset: usize,
    /// The lines between the braces. It is empty for an item of one line.
    pub body: &'a str,
    /// The whole item, followed by the allocations that it uses and by any comments before the next item.
    pub text: &'a str,
}

/// Returns the items in the order of the text.
pub fn split_items(text: &str) -> impl Iterator<Item = MirItem<'_>> {
    let mut splitter = ItemSplitter { text, position: 0, is_after_compile_time_comment: false };
    splitter.skip_to_heading();
    splitter
}

struct ItemSplitter<'a> {
    text: &'a str,
    /// The start of the next item, or the end of the text.
    position: usize,
    is_after_compile_time_comment: bool,
}

impl ItemSplitter<'_> {
    fn skip_to_heading(&mut self) {
        while self.position < self.text.len() {
            let line = first_line(&self.text[self.position..]);
            if is_heading(line) {
                return;
            }
            self.is_after_compile_time_comment = line == COMPILE_TIME_COMMENT;
            self.position += line.len() + 1;
        }
        self.position = self.text.len();
    }
}

impl<'a> Iterator for ItemSplitter<'a> {
    type Item = MirItem<'a>;

    fn next(&mut self) -> Option<MirItem<'a>> {
        let start = self.position;
        if start == self.text.len() {
            return None;
        }
        let line = first_line(&self.text[start..]);
        let (mut kind, heading) = strip_keyword(line);
        if kind == MirItemKind::Function && self.is_after_compile_time_comment {
            kind = MirItemKind::CompileTimeFunction;
        }
        self.position += line.len();
        let offset = self.position - heading.len();

        let mut body = "";
        if line.ends_with(" {") {
            // `rest` starts with the newline of the first line.
            let rest = &self.text[self.position..];
            let end = BODY_END.find(rest.as_bytes()).unwrap_or(rest.len());
            body = rest.get(1..end).unwrap_or_default();
            self.position += end;
        }
        self.skip_to_heading();
        Some(MirItem { kind, heading, offset, body, text: &self.text[start..self.position] })
    }
}

/// Returns whether a line starts an item. An allocation, such as `alloc7 (size: 1, align: 1) {`, belongs to the item
/// before it.
fn is_heading(line: &str) -> bool {
    let is_allocation = line.strip_prefix("alloc").is_some_and(|rest| rest.starts_with(char::is_numeric));
    !(line.is_empty() || line.starts_with([' ', '}']) || line.starts_with("//") || is_allocation)
}

fn strip_keyword(line: &str) -> (MirItemKind, &str) {
    for (keyword, kind) in KEYWORDS {
        if let Some(heading) = line.strip_prefix(keyword) {
            return (kind, heading);
        }
    }
    (MirItemKind::Other, line)
}

#[cfg(test)]
mod tests {
    use super::MirItemKind::*;
    use super::*;

    const MIR: &str = "// A warning.
fn f() -> u8 {
    first
}

alloc7 (size: 1, align: 1) {
    61 │ a
}

// MIR FOR CTFE
fn f() -> u8 {
    second
}

const N: u32 = const 5_u32;
static mut S: u8 = {
}

A::{constant#0}: usize = {
    third
}
";

    #[test]
    fn each_item_has_its_kind_heading_and_body() {
        let items = Vec::from_iter(split_items(MIR).map(|item| (item.kind, item.heading, item.body)));
        let expected = [
            (Function, "f() -> u8 {", "    first"),
            (CompileTimeFunction, "f() -> u8 {", "    second"),
            (Constant, "N: u32 = const 5_u32;", ""),
            (Static, "S: u8 = {", ""),
            (Other, "A::{constant#0}: usize = {", "    third"),
        ];
        assert_eq!(items, expected);
    }

    #[test]
    fn an_allocation_belongs_to_the_item_before_it() {
        assert!(split_items(MIR).next().unwrap().text.contains("61 │ a"));
    }

    #[test]
    fn offsets_point_at_headings_wherever_the_text_is_cut() {
        for (end, _) in MIR.char_indices() {
            for item in split_items(&MIR[..end]) {
                assert!(MIR[item.offset..].starts_with(item.heading), "cut at {end}");
            }
        }
    }
}
