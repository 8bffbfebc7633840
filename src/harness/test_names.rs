//! The names of doctests, and the names that we give to results which are not single tests.
//!
//! Saved runs and JSON reports contain these names, so their text must not change.

use crate::model::TestRecord;

/// The group for the work of processes that were still running when their test's process ended.
pub const BACKGROUND_WORK_GROUP: &str = "work of processes that outlived their tests";

/// The group for what procedural macros ran while a test target was compiled.
pub const MACROS_IN_TESTS_GROUP: &str = "the macros in its tests";

/// The group for what procedural macros ran while a crate's doctests were compiled.
pub const MACROS_IN_DOCTESTS_GROUP: &str = "the macros in its doctests";

/// The failed group that is reported when nextest fails a run in which every test process succeeded.
pub const NEXTEST_RUN_GROUP: &str = "the run, though each test's process succeeded";

/// Stands for all the doctests of a crate: as the failed test when rustdoc itself fails, and in `--partition`.
pub const ALL_DOCTESTS: &str = "doctests";

/// Returns the name of the group for work in a test binary's process that belongs to no single test.
pub fn shared_work_group(binary: &str) -> String {
    format!("work shared by the tests of {binary}")
}

/// Returns the name of the group that takes the blame when a test binary's process fails and no single test did.
pub fn whole_process_group(binary: &str) -> String {
    format!("the process of {binary}")
}

/// Returns whether `test` comes from running a crate's doctests. That is so for a doctest, for a failure of rustdoc
/// itself, and for what procedural macros ran while the doctests were compiled.
pub fn belongs_to_doctests(test: &TestRecord) -> bool {
    DoctestName::parse(&test.name).is_some()
        || (test.name == ALL_DOCTESTS && test.verdict.is_failure())
        || test.name == MACROS_IN_DOCTESTS_GROUP
}

/// Whether this is the group of what procedural macros ran while tests were compiled.
pub fn is_macro_expansion(test: &TestRecord) -> bool {
    test.is_group() && [MACROS_IN_TESTS_GROUP, MACROS_IN_DOCTESTS_GROUP].contains(&test.name.as_str())
}

/// The name that rustdoc gives a doctest, such as `src/lib.rs - parse (line 12)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DoctestName<'a> {
    /// The source file, as rustdoc spells it.
    pub file: &'a str,
    /// The line on which the doctest begins.
    pub line: u32,
    /// The text before `(line 12)`, which names the file and the item.
    before_line: &'a str,
    after_line: &'a str,
}

impl<'a> DoctestName<'a> {
    /// Returns `None` if `name` is not the name of a doctest.
    pub fn parse(name: &'a str) -> Option<Self> {
        let (file, _) = name.split_once(" - ")?;
        let (before_line, rest) = name.rsplit_once("(line ")?;
        let (line, after_line) = rest.split_once(')')?;
        Some(DoctestName { file, line: line.parse().ok()?, before_line, after_line })
    }

    /// Returns the part of the name that stays the same when an edit moves the doctest: `src/lib.rs - parse`.
    pub fn without_line(&self) -> &'a str {
        self.before_line.strip_suffix(' ').unwrap_or(self.before_line)
    }

    /// Returns the name that the doctest would have if it began on `line`.
    pub fn moved_to(&self, line: u32) -> String {
        format!("{}(line {line}){}", self.before_line, self.after_line)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Verdict;

    #[test]
    fn a_doctests_name_gives_its_file_and_its_line() {
        let name = DoctestName::parse("src/lib.rs - Stack<T>::push (line 12)").unwrap();
        assert_eq!((name.file, name.line), ("src/lib.rs", 12));
        assert_eq!(name.without_line(), "src/lib.rs - Stack<T>::push");
        assert_eq!(name.moved_to(7), "src/lib.rs - Stack<T>::push (line 7)");
    }

    #[test]
    fn a_doctest_of_the_crate_itself_names_no_item() {
        let name = DoctestName::parse("src/lib.rs - (line 3)").unwrap();
        assert_eq!(name.file, "src/lib.rs");
        assert_eq!(name.moved_to(4), "src/lib.rs - (line 4)");
    }

    #[test]
    fn other_names_are_not_doctests() {
        for name in ["tests::parse", "a - b", "(line 3)", "a.rs - f (line x)", "a.rs - f (line 3", ""] {
            assert_eq!(DoctestName::parse(name), None, "{name}");
        }
    }

    #[test]
    fn a_passing_test_that_is_called_doctests_is_an_ordinary_test() {
        assert!(!belongs_to_doctests(&TestRecord::group(ALL_DOCTESTS)));
        assert!(belongs_to_doctests(&TestRecord {
            verdict: Verdict::Failed,
            ..TestRecord::group(ALL_DOCTESTS)
        }));
        assert!(belongs_to_doctests(&TestRecord::group(MACROS_IN_DOCTESTS_GROUP)));
    }
}
