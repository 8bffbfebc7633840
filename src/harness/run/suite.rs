//! Runs the suites of a build: each binary in one process, or each test in its own.

use std::num::NonZeroUsize;

use anyhow::{Result, bail};

use super::listing::{Listing, Wanted, list};
use super::program_links::ProgramLinks;
use super::session::Session;
use super::{doctests, shared_process};
use crate::harness::build::toolchain::Toolchain;
use crate::harness::build::{Build, Kind, Suite};
use crate::harness::finished::Finished;
use crate::harness::process::supervisor::Supervisor;
use crate::harness::project::options::RunOptions;
use crate::harness::project::workspace::Workspace;
use crate::model::{FilteredOut, LeftOut, Verdict};
use crate::threads::try_map;
use crate::wording::counted;

/// Runs the tests and doctests of `build`, and says which of them the user's filters left out. The caller holds the
/// workspace's lock.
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
) -> Result<FilteredOut> {
    if let Some(flag) = options.args.iter().find(|word| matches!(word.as_str(), "--list" | "--help" | "-h")) {
        bail!("`-- {flag}` runs no test, so there is nothing to measure; give it to `cargo test`");
    }
    let session = Session::start(workspace, toolchain, options, on_finished)?;
    let _links = ProgramLinks::make(workspace, &build.programs);
    let (documented, binaries): (Vec<&Suite>, Vec<&Suite>) =
        build.suites.iter().partition(|suite| suite.target.kind == Kind::Doctests);

    let mut filtered_out = FilteredOut::default();
    if let Some(threads) = binaries.iter().map(|suite| session.threads(suite)).min() {
        let listings = try_map(&binaries, threads, |suite| list(&session, suite, is_wanted))?;
        for (suite, listing) in binaries.iter().zip(&listings) {
            filtered_out.add_names(suite.target.suite_name(), listing.filtered_out.clone());
        }
        run_binaries(&session, &binaries, &listings, threads)?;
    }
    for suite in documented {
        // Rustdoc cannot be given a list of names, so a crate's doctests stay together.
        if session.is_in_partition(&suite.target, "doctests") && is_wanted(&suite.target, None) {
            let count = doctests::run(&session, suite)?;
            filtered_out.0.insert(suite.target.suite_name(), LeftOut::Counted(count));
        }
    }
    for target in &build.skipped_doctests {
        filtered_out.0.insert(target.suite_name(), LeftOut::AllDoctests);
    }
    session.end_helpers();
    session.progress.summarize(&filtered_out);
    Supervisor::check()?;
    Ok(filtered_out)
}

fn run_binaries(
    session: &Session,
    suites: &[&Suite],
    listings: &[Listing],
    threads: NonZeroUsize,
) -> Result<()> {
    let count = listings.iter().map(|listing| listing.to_run.len() + listing.ignored.len()).sum();
    session.progress.status("Running", &counted(count, "test"));
    session.progress.expect(count);

    // Like cargo, finish one binary before the next: their tests may not expect to meet.
    let mut failures = Vec::new();
    for (suite, listing) in suites.iter().zip(listings) {
        for name in &listing.ignored {
            session.report_untraced(&suite.target, name, Verdict::Ignored, "");
        }
        if shared_process::suits(session, &listing.to_run) {
            failures.extend(shared_process::run(session, listing)?);
        } else {
            let tried = try_map(&listing.to_run, threads, |test| test.try_alone(session))?;
            failures.extend(tried.into_iter().flatten());
        }
    }
    failures.into_iter().try_for_each(|failure| failure.retry(session))
}
