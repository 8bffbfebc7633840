//! Asks a test binary which tests it has, and sorts those tests by what happens to them in this run.

use std::collections::HashSet;

use anyhow::Result;

use super::libtest;
use super::session::TestSession;
use super::streams::SUITE_OUTPUT_LIMIT;
use super::test_case::TestCase;
use crate::harness::build::test_suite::{TestSuite, TestTarget, TestTargetKind};
use crate::harness::process::platform::LONGEST_COMMAND_LINE;
use crate::model::Verdict;

/// Says whether to run a test, given its target and its name. The name is `None` for a binary that runs as one test,
/// and for all the doctests of a crate together.
pub type TestFilter<'a> = &'a (dyn Fn(&TestTarget, Option<&str>) -> bool + Sync);

/// The tests of one binary.
pub struct TestListing<'a> {
    pub suite: &'a TestSuite,
    pub to_run: Vec<TestCase<'a>>,
    /// The tests with `#[ignore]`. We report them ourselves, and keep them out of every process. libtest would write
    /// their reasons into the log that we parse, and a reason may contain any text.
    pub ignored: Vec<String>,
    /// The tests that the user's filters leave out.
    pub filtered_out: Vec<String>,
    /// Every test of the binary that is not in `to_run`, for whatever reason.
    pub not_to_run: Vec<String>,
}

impl<'a> TestListing<'a> {
    /// Returns how many of the binary's tests we name on one command line. The length of a command line is limited, and
    /// libtest compares each name with each test.
    pub fn names_per_command(&self) -> usize {
        const MOST_NAMES: usize = 2000;
        let names = self.to_run.iter().map(TestCase::name).chain(self.not_to_run.iter().map(String::as_str));
        let bytes_per_name = names.map(str::len).max().unwrap_or(0) + " --skip ".len();
        (LONGEST_COMMAND_LINE / bytes_per_name).clamp(1, MOST_NAMES)
    }

    /// A binary that cannot list its tests is run as a single test, so that the user sees its error as a failure.
    pub fn query(session: &TestSession, suite: &'a TestSuite, is_wanted: TestFilter) -> Result<Self> {
        let target = &suite.target;
        let mut listing = TestListing {
            suite,
            to_run: Vec::new(),
            ignored: Vec::new(),
            filtered_out: Vec::new(),
            not_to_run: Vec::new(),
        };
        let Some(names) = ListedNames::query(session, suite)? else {
            if session.is_in_partition(target, &target.name) && is_wanted(target, None) {
                listing.to_run.push(TestCase { suite, libtest_name: None });
            }
            return Ok(listing);
        };
        for name in names.all {
            if !names.selected.contains(&name) {
                listing.filtered_out.push(name.clone());
                listing.not_to_run.push(name);
            } else if !session.is_in_partition(target, &name) || !is_wanted(target, Some(&name)) {
                listing.not_to_run.push(name);
            } else if names.ignored.contains(&name) {
                listing.ignored.push(name.clone());
                listing.not_to_run.push(name);
            } else {
                listing.to_run.push(TestCase { suite, libtest_name: Some(name) });
            }
        }
        Ok(listing)
    }
}

/// What a binary answers to `--list`.
struct ListedNames {
    all: Vec<String>,
    /// The tests that match the user's filters.
    selected: HashSet<String>,
    /// The selected tests that libtest would ignore.
    ignored: HashSet<String>,
}

impl ListedNames {
    /// Returns `None` if the binary does not use libtest, or fails to list its tests.
    fn query(session: &TestSession, suite: &TestSuite) -> Result<Option<Self>> {
        if suite.target.kind != TestTargetKind::Libtest {
            return Ok(None);
        }
        let users_arguments: Vec<&str> = session.arguments.all().collect();
        let Some(selected) = list_tests(session, suite, &users_arguments)? else { return Ok(None) };
        let all = if users_arguments.is_empty() {
            Some(selected.clone())
        } else {
            list_tests(session, suite, &[])?
        };
        let ignored = if selected.is_empty() || session.arguments.runs_ignored_tests() {
            Some(Vec::new())
        } else {
            let mut arguments = vec!["--ignored"];
            arguments.extend(&users_arguments);
            list_tests(session, suite, &arguments)?
        };
        let (Some(all), Some(ignored)) = (all, ignored) else { return Ok(None) };
        Ok(Some(ListedNames {
            all,
            selected: HashSet::from_iter(selected),
            ignored: HashSet::from_iter(ignored),
        }))
    }
}

/// Runs the binary with `--list` and `filters`. Returns `None` if that fails.
fn list_tests(session: &TestSession, suite: &TestSuite, filters: &[&str]) -> Result<Option<Vec<String>>> {
    let mut arguments = vec!["--list", "--format=terse"];
    arguments.extend(filters);
    let process = session.query(&suite.invocation, &arguments, SUITE_OUTPUT_LIMIT)?;
    if process.verdict() != Verdict::Passed {
        return Ok(None);
    }
    Ok(Some(libtest::listed_tests(&process.output).map(String::from).collect()))
}
