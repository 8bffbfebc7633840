//! Runs all the suites of a build: first the test binaries, and then the doctests.

use std::num::NonZeroUsize;

use anyhow::{Result, bail};

use super::listing::{TestFilter, TestListing};
use super::program_links::ProgramLinks;
use super::session::TestSession;
use super::{doctests, shared_process};
use crate::harness::build::instrumented_build::InstrumentedBuild;
use crate::harness::build::test_suite::{TestSuite, TestTargetKind};
use crate::harness::finished_test::FinishedTest;
use crate::harness::options::RunOptions;
use crate::harness::process::supervisor::Supervisor;
use crate::harness::test_names::ALL_DOCTESTS;
use crate::harness::toolchain::Toolchain;
use crate::harness::workspace::Workspace;
use crate::model::{FilteredOut, LeftOutTests, Verdict};
use crate::threads::try_map;
use crate::wording::counted;

/// Runs the tests and doctests of `build` that `is_wanted` accepts. Returns the tests that the user's filters left out.
/// The caller must have locked the workspace.
///
/// `on_finished` is called once for each test, from any thread. During that call the test's traces exist, and so do the
/// executables that wrote them.
pub fn run_tests(
    workspace: &Workspace,
    toolchain: &Toolchain,
    build: &InstrumentedBuild,
    options: &RunOptions,
    is_wanted: TestFilter,
    on_finished: &(dyn Fn(FinishedTest) + Sync),
) -> Result<FilteredOut> {
    if let Some(flag) = options.args.iter().find(|word| matches!(word.as_str(), "--list" | "--help" | "-h")) {
        bail!("`-- {flag}` runs no test, so there is nothing to measure; use `cargo test -- {flag}` instead");
    }
    let session = TestSession::start(workspace, toolchain, options, on_finished)?;
    let _links = ProgramLinks::create(workspace, &build.programs);
    let (doctest_suites, binaries): (Vec<&TestSuite>, Vec<&TestSuite>) =
        build.suites.iter().partition(|suite| suite.target.kind == TestTargetKind::Doctests);

    let mut filtered_out = FilteredOut::default();
    if let Some(threads) = binaries.iter().map(|suite| session.test_threads(suite)).min() {
        let listings = try_map(&binaries, threads, |suite| TestListing::query(&session, suite, is_wanted))?;
        for listing in &listings {
            filtered_out.add_names(listing.suite.target.suite_name(), listing.filtered_out.clone());
        }
        run_binaries(&session, &listings, threads)?;
    }
    for suite in doctest_suites {
        // Rustdoc cannot be given a list of names, so either all doctests of a crate run or none does.
        if session.is_in_partition(&suite.target, ALL_DOCTESTS) && is_wanted(&suite.target, None) {
            let count = doctests::run(&session, suite)?;
            filtered_out.0.insert(suite.target.suite_name(), LeftOutTests::Counted(count));
        }
    }
    for target in &build.skipped_doctests {
        filtered_out.0.insert(target.suite_name(), LeftOutTests::AllDoctests);
    }
    session.finish_background_processes();
    session.progress.print_summary(&filtered_out);
    Supervisor::check_interrupt()?;
    Ok(filtered_out)
}

fn run_binaries(session: &TestSession, listings: &[TestListing], threads: NonZeroUsize) -> Result<()> {
    let count = listings.iter().map(|listing| listing.to_run.len() + listing.ignored.len()).sum();
    session.progress.print_status("Running", &counted(count, "test"));
    session.progress.add_expected_tests(count);

    // Like cargo, we finish one binary before we start the next. Tests of two binaries may not be safe to run together.
    let mut failures = Vec::new();
    for listing in listings {
        for name in &listing.ignored {
            session.report_without_traces(&listing.suite.target, name, Verdict::Ignored, "");
        }
        if shared_process::can_share_process(session, &listing.to_run) {
            failures.extend(shared_process::run(session, listing)?);
        } else {
            let results = try_map(&listing.to_run, threads, |test| test.run_in_own_process(session))?;
            failures.extend(results.into_iter().flatten());
        }
    }
    for failure in failures {
        failure.retry_and_report(session)?;
    }
    Ok(())
}
