//! The result of one test, as the harness hands it to its caller.

use std::path::PathBuf;

use super::test_names::{MACROS_IN_DOCTESTS_GROUP, MACROS_IN_TESTS_GROUP};
use crate::model::{TraceProblem, Verdict};

/// A test that has ended, with the traces of its processes.
#[derive(Clone, Debug)]
pub struct FinishedTest {
    pub name: String,
    /// The name of the cargo target that contains the test.
    pub binary: String,
    pub package: String,
    pub verdict: Verdict,
    /// One attempt failed and a later one passed. `verdict` says which of the two attempts this value describes.
    pub flaky: bool,
    /// The end of what the test printed. It is empty under nextest, which shows the output itself.
    pub output: String,
    /// The trace files. They are deleted once the caller has handled this value.
    pub traces: Vec<PathBuf>,
    /// Says why some of what the test ran is not in `traces`.
    pub trace_problem: Option<TraceProblem>,
    /// This is not a test, but a group: work that cannot be attributed to any single test.
    pub is_group: bool,
}

impl FinishedTest {
    /// Returns a group that belongs to no package and no target.
    pub fn group(name: &str, verdict: Verdict, traces: Vec<PathBuf>) -> Self {
        FinishedTest {
            name: name.to_owned(),
            binary: String::new(),
            package: String::new(),
            verdict,
            flaky: false,
            output: String::new(),
            traces,
            trace_problem: None,
            is_group: true,
        }
    }

    /// Returns the group for what procedural macros ran while a test target was compiled, or `None` if no macro left a
    /// trace. The group earns coverage only if the target's tests have passed.
    pub fn macros_in_tests(
        package: &str,
        binary: &str,
        has_passed: bool,
        traces: Vec<PathBuf>,
    ) -> Option<Self> {
        Self::macro_group(MACROS_IN_TESTS_GROUP, package, binary, has_passed, traces)
    }

    /// Works like [`Self::macros_in_tests`], for the doctests of a crate.
    pub fn macros_in_doctests(
        package: &str,
        binary: &str,
        has_passed: bool,
        traces: Vec<PathBuf>,
    ) -> Option<Self> {
        Self::macro_group(MACROS_IN_DOCTESTS_GROUP, package, binary, has_passed, traces)
    }

    fn macro_group(
        name: &str,
        package: &str,
        binary: &str,
        has_passed: bool,
        traces: Vec<PathBuf>,
    ) -> Option<Self> {
        if traces.is_empty() {
            return None;
        }
        let verdict = if has_passed { Verdict::Passed } else { Verdict::Ignored };
        Some(FinishedTest {
            binary: binary.to_owned(),
            package: package.to_owned(),
            ..Self::group(name, verdict, traces)
        })
    }
}
