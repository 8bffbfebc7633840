//! Recognises doctests by their names.

// ADAPTER: `harness` has both of these items. Import them from there, and delete this file.

use crate::model::Test;

pub fn belongs_to_doctests(test: &Test) -> bool {
    DoctestName::parse(&test.name).is_some()
        || (test.name == "doctests" && test.verdict.is_failure())
        || test.name == "the macros in its doctests"
}

/// The name that rustdoc gives a doctest, such as `src/lib.rs - parse (line 12)`.
pub struct DoctestName<'a> {
    pub file: &'a str,
    pub line: u32,
    before_line: &'a str,
    after_line: &'a str,
}

impl<'a> DoctestName<'a> {
    pub fn parse(name: &'a str) -> Option<Self> {
        let (file, _) = name.split_once(" - ")?;
        let (before_line, rest) = name.rsplit_once("(line ")?;
        let (line, after_line) = rest.split_once(')')?;
        Some(DoctestName { file, line: line.parse().ok()?, before_line, after_line })
    }

    pub fn moved_to(&self, line: u32) -> String {
        format!("{}(line {line}){}", self.before_line, self.after_line)
    }
}
