//! Tells the user, on standard error, how the tests are getting on.

use crate::wording::describe_filtered_tests;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::{Duration, Instant};

use anstream::eprintln;
use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};

use super::finished::Finished;
use super::process::supervisor::{Supervisor, lock};
use super::project::options::CargoOptions;
use crate::model::{FilteredOut, Verdict};

const GOOD: Style = AnsiColor::Green.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
const BAD: Style = AnsiColor::Red.on_default().bold();

const REFRESH: Duration = Duration::from_millis(200);
const SLOW: Duration = Duration::from_secs(60);

/// A test in progress.
pub struct Running {
    name: String,
    started: Instant,
    was_named: AtomicBool,
}

/// A bar on a terminal, and short lines everywhere.
pub struct Progress {
    bar: ProgressBar,
    watcher: Sender<Weak<Running>>,
    started: Instant,
    is_quiet: bool,
    names_every_test: bool,
    shows_all_output: bool,
    tally: Mutex<Tally>,
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
    ignored: usize,
}

impl Progress {
    pub fn new(options: &CargoOptions, shows_all_output: bool) -> Self {
        let bar = if options.quiet { ProgressBar::hidden() } else { ProgressBar::new(0) };
        if let Ok(style) =
            ProgressStyle::with_template("     Testing [{bar:25}] {pos}/{len} {elapsed} {wide_msg}")
        {
            bar.set_style(style.progress_chars("=> "));
        }
        let (watcher, started) = mpsc::channel();
        let watched = bar.clone();
        thread::spawn(move || watch(&watched, &started));
        Self {
            bar,
            watcher,
            started: Instant::now(),
            is_quiet: options.quiet,
            names_every_test: options.verbose > 0,
            shows_all_output,
            tally: Mutex::default(),
        }
    }

    pub fn status(&self, verb: &str, text: &str) {
        if !self.is_quiet {
            line(&self.bar, GOOD, verb, text);
        }
    }

    pub fn expect(&self, tests: usize) {
        self.bar.inc_length(tests as u64);
    }

    /// Counts `name` as running until the result is dropped.
    pub fn running(&self, name: &str) -> Arc<Running> {
        let running =
            Arc::new(Running { name: name.to_owned(), started: Supervisor::now(), was_named: false.into() });
        let _ = self.watcher.send(Arc::downgrade(&running));
        running
    }

    pub fn output(&self, text: &str) {
        if !text.trim().is_empty() {
            self.bar.suspend(|| eprintln!("{}\n", text.trim_matches('\n')));
        }
    }

    pub fn finished(&self, test: &Finished) {
        let mut tally = lock(&self.tally);
        if !test.is_group {
            self.bar.inc(1);
            match test.verdict {
                Verdict::Passed => tally.passed += 1,
                Verdict::Ignored => tally.ignored += 1,
                Verdict::Failed | Verdict::Crashed | Verdict::TimedOut => tally.failed += 1,
            }
        }
        let (style, verb) = match test.verdict {
            Verdict::Passed if test.flaky => (DOUBTFUL, "Flaky"),
            _ if test.flaky => (BAD, "Flaky"),
            Verdict::Passed => (GOOD, "Passed"),
            Verdict::Ignored => (DOUBTFUL, "Ignored"),
            Verdict::Failed => (BAD, "Failed"),
            Verdict::Crashed => (BAD, "Crashed"),
            Verdict::TimedOut => (BAD, "Timed out"),
        };
        let shows_output = test.verdict.is_failure()
            || (self.shows_all_output && test.verdict == Verdict::Passed && !test.is_group);
        if shows_output || test.flaky || (self.names_every_test && !test.is_group) {
            let remark = if test.flaky { " failed, then passed when run alone" } else { "" };
            line(&self.bar, style, verb, &format!("{} ({}){remark}", test.name, test.binary));
        }
        if shows_output {
            self.output(&test.output);
        }
    }

    pub fn summarize(&self, filtered_out: &FilteredOut) {
        let Tally { passed, failed, ignored } = *lock(&self.tally);
        let seconds = self.started.elapsed().as_secs_f64();
        let filtered =
            describe_filtered_tests(filtered_out).map(|words| format!("; {words}")).unwrap_or_default();
        self.status(
            "Tested",
            &format!("{passed} passed, {failed} failed, {ignored} ignored in {seconds:.2}s{filtered}"),
        );
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Keeps the oldest running test on the bar, and names one that may hang. Ends with the [`Progress`].
fn watch(bar: &ProgressBar, started: &Receiver<Weak<Running>>) {
    let mut tests = Vec::new();
    loop {
        match started.try_recv() {
            Ok(test) => tests.push(test),
            Err(TryRecvError::Disconnected) => return,
            Err(TryRecvError::Empty) => {
                tests.retain(|test| test.strong_count() > 0);
                for test in tests.iter().filter_map(Weak::upgrade) {
                    if Supervisor::now() - test.started > SLOW
                        && !test.was_named.swap(true, Ordering::Relaxed)
                    {
                        line(bar, DOUBTFUL, "Slow", &format!("{} has run for over {SLOW:?}", test.name));
                    }
                }
                bar.set_message(
                    tests.iter().find_map(Weak::upgrade).map(|test| test.name.clone()).unwrap_or_default(),
                );
                thread::sleep(REFRESH);
            }
        }
    }
}

/// Says, outside a run of tests, what is not as the user may expect.
pub fn note(text: &str) {
    line(&ProgressBar::hidden(), DOUBTFUL, "Note", text);
}

fn line(bar: &ProgressBar, style: Style, verb: &str, text: &str) {
    bar.suspend(|| eprintln!("{style}{verb:>12}{style:#} {text}"));
}
