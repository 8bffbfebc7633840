//! Asks a test binary which tests it has, and sorts them by what becomes of them in this run.

use std::collections::HashSet;

use anyhow::Result;

use super::alone::Test;
use super::libtest;
use super::session::{SUITE_OUTPUT_LIMIT, Session};
use crate::harness::build::{Kind, Suite, Target};
use crate::model::Verdict;

/// Says whether to run a test. It has no name if it is a whole `harness = false` binary, or all a crate's doctests.
pub type Wanted<'a> = &'a (dyn Fn(&Target, Option<&str>) -> bool + Sync);

#[derive(Default)]
pub struct Listing<'a> {
    pub to_run: Vec<Test<'a>>,
    /// They are reported without a process, since libtest would log their reasons, which may hold any text.
    pub ignored: Vec<String>,
    /// The user's filters leave these out.
    pub filtered_out: Vec<String>,
    /// Every test of the binary that is not to run, for whatever reason.
    pub not_to_run: Vec<String>,
}

/// What a binary answers to `--list`.
struct TestNames {
    all: Vec<String>,
    selected: HashSet<String>,
    ignored: HashSet<String>,
}

/// A binary that cannot list its tests is run as one, so that its complaint is shown as a failure.
pub fn list<'a>(session: &Session, suite: &'a Suite, is_wanted: Wanted) -> Result<Listing<'a>> {
    let target = &suite.target;
    let mut listing = Listing::default();
    let Some(names) = test_names(session, suite)? else {
        if session.is_in_partition(target, &target.name) && is_wanted(target, None) {
            listing.to_run.push(Test { suite, name: None });
        }
        return Ok(listing);
    };
    for name in names.all {
        if !names.selected.contains(&name) {
            listing.filtered_out.push(name.clone());
        } else if session.is_in_partition(target, &name) && is_wanted(target, Some(&name)) {
            if !names.ignored.contains(&name) {
                listing.to_run.push(Test { suite, name: Some(name) });
                continue;
            }
            listing.ignored.push(name.clone());
        }
        listing.not_to_run.push(name);
    }
    Ok(listing)
}

fn test_names(session: &Session, suite: &Suite) -> Result<Option<TestNames>> {
    if suite.target.kind != Kind::Libtest {
        return Ok(None);
    }
    let given: Vec<&str> = session.arguments.all().collect();
    let Some(selected) = ask(session, suite, &given)? else { return Ok(None) };
    let all = if given.is_empty() { Some(selected.clone()) } else { ask(session, suite, &[])? };
    let ignored = if selected.is_empty() || session.arguments.runs_ignored_tests() {
        Some(Vec::new())
    } else {
        ask(session, suite, &[&["--ignored"], &given[..]].concat())?
    };
    let (Some(all), Some(ignored)) = (all, ignored) else { return Ok(None) };
    Ok(Some(TestNames { all, selected: HashSet::from_iter(selected), ignored: HashSet::from_iter(ignored) }))
}

fn ask(session: &Session, suite: &Suite, arguments: &[&str]) -> Result<Option<Vec<String>>> {
    let arguments = [&["--list", "--format=terse"], arguments].concat();
    let answer = session.query(&suite.invocation, &arguments, SUITE_OUTPUT_LIMIT)?;
    if answer.verdict() != Verdict::Passed {
        return Ok(None);
    }
    Ok(Some(libtest::listed(&answer.output).map(String::from).collect()))
}
