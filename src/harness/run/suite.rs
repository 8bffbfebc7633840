//! Runs the suites of a build: each binary in one process, or each test in its own.

use std::num::NonZeroUsize;

use anyhow::{Result, bail};

use super::alone::Test;
use super::session::{SUITE_OUTPUT_LIMIT, Session};
use super::{doctests, libtest, shared_process};
use crate::harness::build::toolchain::Toolchain;
use crate::harness::build::{Build, Kind, Suite, Target};
use crate::harness::finished::Finished;
use crate::harness::process::supervisor::Supervisor;
use crate::harness::project::options::RunOptions;
use crate::harness::project::workspace::Workspace;
use crate::model::Verdict;
use crate::threads::try_map;

/// Says whether to run a test. It has no name if it is a whole `harness = false` binary, or all a crate's doctests.
pub type Wanted<'a> = &'a (dyn Fn(&Target, Option<&str>) -> bool + Sync);

/// Runs the tests and doctests of `build`. The caller holds the workspace's lock.
///
/// `on_finished` is called once for each test, from any thread, while the test's traces and the
/// executables that wrote them exist.
pub fn run_tests(
    workspace: &Workspace,
    toolchain: &Toolchain,
    build: &Build,
    options: &RunOptions,
    is_wanted: Wanted,
    on_finished: &(dyn Fn(Finished) + Sync),
) -> Result<()> {
    if let Some(flag) = options.args.iter().find(|word| matches!(word.as_str(), "--list" | "--help" | "-h")) {
        bail!("`-- {flag}` runs no test, so there is nothing to measure; give it to `cargo test`");
    }
    let session = Session::start(workspace, toolchain, options, on_finished)?;
    let (documented, binaries): (Vec<&Suite>, Vec<&Suite>) =
        build.suites.iter().partition(|suite| suite.target.kind == Kind::Doctests);

    if let Some(threads) = binaries.iter().map(|suite| session.threads(suite)).min() {
        run_binaries(&session, &binaries, is_wanted, threads)?;
    }
    for suite in documented {
        // Rustdoc cannot be given a list of names, so a crate's doctests stay together.
        if session.is_in_partition(&suite.target, "doctests") && is_wanted(&suite.target, None) {
            doctests::run(&session, suite)?;
        }
    }
    session.progress.summarize();
    Supervisor::check()
}

fn run_binaries(
    session: &Session,
    suites: &[&Suite],
    is_wanted: Wanted,
    threads: NonZeroUsize,
) -> Result<()> {
    let listings = try_map(suites, threads, |suite| list(session, suite, is_wanted))?;
    let count = listings.iter().map(|listing| listing.tests.len()).sum();
    session.progress.status("Running", &format!("{count} {}", if count == 1 { "test" } else { "tests" }));
    session.progress.expect(count);

    // Like cargo, finish one binary before the next: their tests may not expect to meet.
    let mut failures = Vec::new();
    for Listing { tests, is_whole } in &listings {
        if shared_process::suits(session, tests) {
            failures.extend(shared_process::run(session, tests, *is_whole)?);
        } else {
            failures.extend(try_map(tests, threads, |test| test.try_alone(session))?.into_iter().flatten());
        }
    }
    failures.into_iter().try_for_each(|failure| failure.retry(session))
}

/// The tests of one binary that are to run.
struct Listing<'a> {
    tests: Vec<Test<'a>>,
    /// They are all that the user's filters leave.
    is_whole: bool,
}

/// A binary that cannot list its tests is run as one, so that its complaint is shown as a failure.
fn list<'a>(session: &Session, suite: &'a Suite, is_wanted: Wanted) -> Result<Listing<'a>> {
    let mut tests = vec![Test { suite, name: None }];
    if suite.target.kind == Kind::Libtest {
        let arguments: Vec<&str> =
            ["--list", "--format=terse"].into_iter().chain(session.arguments.all()).collect();
        let listing = session.attempt(&suite.invocation, &arguments, SUITE_OUTPUT_LIMIT)?;
        if listing.verdict() == Verdict::Passed {
            tests = libtest::listed(&listing.output)
                .map(|name| Test { suite, name: Some(name.into()) })
                .collect();
        }
    }
    let listed = tests.len();
    tests.retain(|test| {
        session.is_in_partition(&suite.target, test.name()) && is_wanted(&suite.target, test.name.as_deref())
    });
    Ok(Listing { is_whole: tests.len() == listed, tests })
}
