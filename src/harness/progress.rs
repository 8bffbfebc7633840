//! Tells the user, on standard error, how the tests are getting on.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::{Duration, Instant};

use anstream::eprintln;
use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};

use super::finished_test::FinishedTest;
use super::options::CargoOptions;
use super::process::supervisor::{Supervisor, lock};
use crate::model::{FilteredOut, Verdict};
use crate::wording::describe_filtered_tests;

const SUCCESS_STYLE: Style = AnsiColor::Green.on_default().bold();
const WARNING_STYLE: Style = AnsiColor::Yellow.on_default().bold();
const FAILURE_STYLE: Style = AnsiColor::Red.on_default().bold();

const BAR_TEMPLATE: &str = "     Testing [{bar:25}] {pos}/{len} {elapsed} {wide_msg}";
const REFRESH_INTERVAL: Duration = Duration::from_millis(200);
/// A test that runs for longer than this is reported as slow, because it may hang.
const SLOW_TEST_TIME: Duration = Duration::from_secs(60);

/// The progress bar shows a test as running for as long as this value exists.
pub struct RunningTestGuard {
    name: String,
    started: Instant,
    was_reported_as_slow: AtomicBool,
}

/// Prints status lines like cargo's, and shows a progress bar if standard error is a terminal.
pub struct TestProgress {
    bar: ProgressBar,
    /// Sends each test that starts to the thread that runs [`watch_running_tests`].
    started_tests: Sender<Weak<RunningTestGuard>>,
    started: Instant,
    is_quiet: bool,
    names_every_test: bool,
    shows_output_of_passing_tests: bool,
    counts: Mutex<VerdictCounts>,
    /// How many tests the bar shows as done although they have not been reported.
    unreported_tests: AtomicU64,
}

#[derive(Default)]
struct VerdictCounts {
    passed: usize,
    failed: usize,
    ignored: usize,
}

impl TestProgress {
    pub fn new(options: &CargoOptions, shows_output_of_passing_tests: bool) -> Self {
        let bar = if options.quiet { ProgressBar::hidden() } else { ProgressBar::new(0) };
        if let Ok(style) = ProgressStyle::with_template(BAR_TEMPLATE) {
            bar.set_style(style.progress_chars("=> "));
        }
        let (started_tests, receiver) = mpsc::channel();
        let watchers_bar = bar.clone();
        thread::spawn(move || watch_running_tests(&watchers_bar, &receiver));
        Self {
            bar,
            started_tests,
            started: Instant::now(),
            is_quiet: options.quiet,
            names_every_test: options.verbose > 0,
            shows_output_of_passing_tests,
            counts: Mutex::default(),
            unreported_tests: AtomicU64::new(0),
        }
    }

    /// Prints a line such as `Running 3 tests`, unless `--quiet` was given.
    pub fn print_status(&self, verb: &str, text: &str) {
        if !self.is_quiet {
            print_line(&self.bar, SUCCESS_STYLE, verb, text);
        }
    }

    /// Returns a bar for other work than the tests of a run, which is hidden if the user wants no progress.
    pub fn new_bar(&self, verb: &str, length: usize) -> ProgressBar {
        let bar = if self.is_quiet { ProgressBar::hidden() } else { ProgressBar::new(length as u64) };
        if let Ok(style) = ProgressStyle::with_template("{prefix:>12} [{bar:25}] {pos}/{len} {elapsed}") {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.with_prefix(verb.to_owned())
    }

    /// Raises the total that the progress bar counts up to.
    pub fn add_expected_tests(&self, count: usize) {
        self.bar.inc_length(count as u64);
    }

    /// Has the bar count the tests that have passed, and whose reports wait for their threads.
    pub fn set_unreported_tests(&self, count: usize) {
        let count = count as u64;
        let earlier_count = self.unreported_tests.swap(count, Ordering::Relaxed);
        if count != earlier_count {
            self.bar.set_position((self.bar.position() + count).saturating_sub(earlier_count));
        }
    }

    /// Works like [`suggest_isolation`], unless `--quiet` was given.
    pub fn suggest_isolation(&self, problem: &str) {
        if !self.is_quiet {
            self.bar.suspend(|| suggest_isolation(problem));
        }
    }

    /// Shows the test `name` as running until the result is dropped.
    pub fn show_as_running(&self, name: &str) -> Arc<RunningTestGuard> {
        let guard = Arc::new(RunningTestGuard {
            name: name.to_owned(),
            started: Supervisor::now(),
            was_reported_as_slow: AtomicBool::new(false),
        });
        let _ = self.started_tests.send(Arc::downgrade(&guard));
        guard
    }

    pub fn print_test_output(&self, text: &str) {
        if !text.trim().is_empty() {
            self.bar.suspend(|| eprintln!("{}\n", text.trim_matches('\n')));
        }
    }

    /// Counts a result, and prints it if the test failed, was flaky, or the user asked to see more.
    pub fn record_result(&self, test: &FinishedTest) {
        // The lock is kept to the end, so that the lines of two tests do not mix.
        let mut counts = lock(&self.counts);
        if !test.is_group {
            self.bar.inc(1);
            match test.verdict {
                Verdict::Passed => counts.passed += 1,
                Verdict::Ignored => counts.ignored += 1,
                Verdict::Failed | Verdict::Crashed | Verdict::TimedOut => counts.failed += 1,
            }
        }
        let is_passing_test = test.verdict == Verdict::Passed && !test.is_group;
        let shows_output =
            test.verdict.is_failure() || (self.shows_output_of_passing_tests && is_passing_test);
        if shows_output || test.flaky || (self.names_every_test && !test.is_group) {
            let (style, verb) = result_label(test);
            let remark = if test.flaky { " failed, then passed when run alone" } else { "" };
            print_line(&self.bar, style, verb, &format!("{} ({}){remark}", test.name, test.binary));
        }
        if shows_output {
            self.print_test_output(&test.output);
        }
    }

    pub fn print_summary(&self, filtered_out: &FilteredOut) {
        let VerdictCounts { passed, failed, ignored } = *lock(&self.counts);
        let seconds = self.started.elapsed().as_secs_f64();
        let mut summary = format!("{passed} passed, {failed} failed, {ignored} ignored in {seconds:.2}s");
        if let Some(filtered) = describe_filtered_tests(filtered_out) {
            summary += &format!("; {filtered}");
        }
        self.print_status("Tested", &summary);
    }
}

impl Drop for TestProgress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Prints a note on a problem that a process for each test would solve. Only the first such note names that remedy.
pub fn suggest_isolation(problem: &str) {
    static HAS_SUGGESTED: AtomicBool = AtomicBool::new(false);
    if HAS_SUGGESTED.swap(true, Ordering::Relaxed) {
        print_note(problem);
    } else {
        print_note(&format!("{problem}; `--isolation test` gives each test its own process"));
    }
}

/// Returns the style and the word with which a result's line begins.
fn result_label(test: &FinishedTest) -> (Style, &'static str) {
    match test.verdict {
        Verdict::Passed if test.flaky => (WARNING_STYLE, "Flaky"),
        _ if test.flaky => (FAILURE_STYLE, "Flaky"),
        Verdict::Passed => (SUCCESS_STYLE, "Passed"),
        Verdict::Ignored => (WARNING_STYLE, "Ignored"),
        Verdict::Failed => (FAILURE_STYLE, "Failed"),
        Verdict::Crashed => (FAILURE_STYLE, "Crashed"),
        Verdict::TimedOut => (FAILURE_STYLE, "Timed out"),
    }
}

/// Keeps the bar up to date with the running tests. Returns when the [`TestProgress`] is dropped.
fn watch_running_tests(bar: &ProgressBar, started_tests: &Receiver<Weak<RunningTestGuard>>) {
    let mut tests = Vec::new();
    loop {
        match started_tests.try_recv() {
            Ok(test) => tests.push(test),
            Err(TryRecvError::Disconnected) => return,
            Err(TryRecvError::Empty) => {
                tests.retain(|test| test.strong_count() > 0);
                refresh_bar(bar, &tests);
                thread::sleep(REFRESH_INTERVAL);
            }
        }
    }
}

/// Reports each slow test once, and shows the name of the oldest running test on the bar.
fn refresh_bar(bar: &ProgressBar, tests: &[Weak<RunningTestGuard>]) {
    for test in tests.iter().filter_map(Weak::upgrade) {
        let is_slow = Supervisor::now() - test.started > SLOW_TEST_TIME;
        if is_slow && !test.was_reported_as_slow.load(Ordering::Relaxed) {
            test.was_reported_as_slow.store(true, Ordering::Relaxed);
            print_line(
                bar,
                WARNING_STYLE,
                "Slow",
                &format!("{} has run for over {SLOW_TEST_TIME:?}", test.name),
            );
        }
    }
    match tests.iter().find_map(Weak::upgrade) {
        Some(oldest) => bar.set_message(oldest.name.clone()),
        None => bar.set_message(""),
    }
}

/// Tells the user of something that they may not expect. It is for use while no progress bar is shown.
pub fn print_note(text: &str) {
    print_line(&ProgressBar::hidden(), WARNING_STYLE, "Note", text);
}

fn print_line(bar: &ProgressBar, style: Style, verb: &str, text: &str) {
    bar.suspend(|| eprintln!("{style}{verb:>12}{style:#} {text}"));
}
