//! Keeps what we see of a nextest run until the run has ended, because only then can some results be settled.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::harness::finished_test::FinishedTest;
use crate::harness::invocation::Invocation;
use crate::harness::process::supervisor::lock;
use crate::harness::run::attempt::TestAttempt;
use crate::harness::test_names::NEXTEST_RUN_GROUP;
use crate::model::{FilteredOut, SuiteName, Verdict};

#[derive(Default)]
pub struct NextestResults {
    /// The key is the path of a test binary.
    binaries: Mutex<BTreeMap<PathBuf, BinaryTests>>,
    /// The key is the path of a test binary, and the name of a test.
    failed_tests: Mutex<BTreeMap<(PathBuf, String), RetriedTest>>,
}

/// Which tests one binary has, and which of them nextest started.
#[derive(Default)]
struct BinaryTests {
    /// This is `None` if nextest never listed the binary's tests.
    suite: Option<SuiteName>,
    listed: BTreeSet<String>,
    ignored: BTreeSet<String>,
    started: BTreeSet<String>,
}

/// A test that has failed at least once. Nextest may retry the test, and nextest's settings decide how a pass on a
/// retry counts, and how a timeout counts.
struct RetriedTest {
    last_failure: TestAttempt,
    later_pass: Option<TestAttempt>,
}

impl NextestResults {
    /// Records the `names` that `listing`, a call of a test binary with `--list`, printed.
    pub fn record_listing(&self, listing: &Invocation, suite: SuiteName, names: BTreeSet<String>) {
        let mut binaries = lock(&self.binaries);
        let tests = binaries.entry(listing.program.clone()).or_default();
        tests.suite = Some(suite);
        if listing.has_argument("--ignored") {
            tests.ignored = names;
        } else {
            tests.listed = names;
        }
    }

    pub fn record_start(&self, binary: &Path, name: &str) {
        lock(&self.binaries).entry(binary.to_owned()).or_default().started.insert(name.to_owned());
    }

    /// Keeps the attempt if it is a failure, or a retry after a failure. Any other attempt is final, and is returned
    /// for the caller to report.
    pub fn record_attempt(
        &self,
        binary: PathBuf,
        attempt: TestAttempt,
        is_retry: bool,
    ) -> Option<TestAttempt> {
        let key = (binary, attempt.result.name.clone());
        let mut failed_tests = lock(&self.failed_tests);
        if attempt.result.verdict.is_failure() {
            failed_tests.insert(key, RetriedTest { last_failure: attempt, later_pass: None });
            return None;
        }
        if is_retry && let Some(test) = failed_tests.get_mut(&key) {
            test.later_pass = Some(attempt);
            return None;
        }
        Some(attempt)
    }

    /// Returns the attempt to report for each test that has failed at least once.
    ///
    /// We learn of nextest's settings `flaky-result = "fail"` and `on-timeout = "pass"` only through its exit code. If
    /// another failure explains that code, we assume the default settings.
    pub fn take_attempts_that_count(&self, has_run_failed: bool) -> Vec<TestAttempt> {
        let tests = mem::take(&mut *lock(&self.failed_tests));
        if has_run_failed && tests.is_empty() {
            let run = FinishedTest::group(NEXTEST_RUN_GROUP, Verdict::Failed, Vec::new());
            return vec![TestAttempt::without_folder(FinishedTest { binary: "nextest".to_owned(), ..run })];
        }
        let do_flaky_tests_fail = has_run_failed && tests.values().all(|test| test.later_pass.is_some());

        let mut attempts = Vec::new();
        for RetriedTest { last_failure, later_pass } in tests.into_values() {
            let is_flaky = later_pass.is_some();
            let mut attempt = match later_pass {
                Some(pass) if !do_flaky_tests_fail => pass,
                _ => last_failure,
            };
            attempt.result.flaky = is_flaky;
            if !has_run_failed {
                attempt.result.verdict = Verdict::Passed;
            }
            attempts.push(attempt);
        }
        attempts
    }

    /// Returns the tests that were listed, and were neither ignored nor started.
    pub fn tests_never_started(&self) -> FilteredOut {
        let mut filtered_out = FilteredOut::default();
        for BinaryTests { suite, listed, ignored, started } in lock(&self.binaries).values() {
            let Some(suite) = suite else { continue };
            let names = listed.iter().filter(|name| !started.contains(*name) && !ignored.contains(*name));
            filtered_out.add_names(suite.clone(), names.cloned().collect());
        }
        filtered_out
    }
}
