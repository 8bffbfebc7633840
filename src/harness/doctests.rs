//! Runs a crate's doctests through rustdoc, and ties each traced process to its doctest's name.
//!
//! Rustdoc compiles each doctest and hands the executable to the runner shim, without its name. We
//! run it, and then let the waiting shims exit one at a time: the next verdict that rustdoc prints
//! for a doctest that runs is that shim's. Doctests merged into one executable take the same route,
//! as their harness starts each of them through a program of our choosing.

use std::collections::VecDeque;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fs, thread};

use anyhow::{Context, Result};

use super::build::Suite;
use super::cargo::lines;
use super::compiler_arguments::CompilerArguments;
use super::invocation::Invocation;
use super::libtest::{self, PLAIN_OUTPUT, Verdict};
use super::session::{Attempt, Folder, SUITE_OUTPUT_LIMIT, Session, TEST_OUTPUT_LIMIT, tail};
use super::supervisor::lock;
use super::switchboard::{Line, Order, Switchboard, exit_code};
use super::verdict::{Finished, Outcome};

/// Names the program through which a merged harness starts each doctest, passing its own arguments on.
pub(super) const MERGED_LAUNCHER: &str = "RUSTDOC_DOCTEST_BIN_PATH";

/// A doctest that does not compile also gets a `FAILED`, at any moment. So that verdict is taken for
/// the released shim's only if no other follows within this time.
const DOUBT: Duration = Duration::from_millis(250);

/// Whether rustdoc has merged several doctests into this executable.
pub(super) fn is_merged(executable: &Path) -> bool {
    let mut siblings =
        executable.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    siblings.any(|entry| entry.file_name().to_string_lossy().starts_with("doctest_"))
}

/// Gives an executable a name that outlasts rustdoc's temporary folder.
pub(super) fn keep(executable: &Path, folder: &Path) -> Result<PathBuf> {
    let kept = folder.join("doctest");
    fs::hard_link(executable, &kept)
        .or_else(|_| fs::copy(executable, &kept).map(drop))
        .with_context(|| format!("cannot write {}", kept.display()))?;
    Ok(kept)
}

/// A doctest that has run.
struct Ran {
    invocation: Invocation,
    attempt: Attempt,
    /// Holds the executable.
    _folder: Arc<Folder>,
}

enum Event {
    /// Its shim waits on this line for leave to exit.
    Ran(Box<Ran>, Line),
    Printed(String),
    Ended,
}

pub(super) fn run(session: &Session, suite: &Suite) -> Result<()> {
    session.progress.status("Doc-tests", &suite.target.name);
    let switchboard = Switchboard::open()?;
    let (temporary, mut errors) = (session.scratch.folder()?, session.scratch.file()?);
    let mut command = rustdoc_invocation(session, suite, &switchboard.runner()).command();
    // There an interrupted rustdoc leaves no litter, and its executables can be linked to.
    command.env("TMPDIR", temporary.path()).stdout(Stdio::piped()).stderr(errors.try_clone()?);

    let (events, inbox) = mpsc::channel();
    let launcher =
        Launcher { session, suite, runner: switchboard.runner(), merged: Mutex::default(), events };
    let mut ledger = Ledger { session, suite, printed: String::new(), failed: Vec::new() };
    let exit = switchboard.serve(
        |invocation, line| launcher.answer(invocation, line),
        || {
            let mut rustdoc = session.supervisor.spawn(command, None)?;
            let output = rustdoc.child.stdout.take().context("rustdoc has no pipe")?;
            let events = launcher.events.clone();
            thread::spawn(move || {
                let printed = lines(BufReader::new(output)).map(Event::Printed);
                printed.chain([Event::Ended]).try_for_each(|event| events.send(event).ok())
            });
            ledger.follow(inbox)?;
            rustdoc.wait()
        },
    )?;

    if ledger.failed.is_empty() && !exit.status.success() {
        let output = ledger.printed + &tail(&mut errors, SUITE_OUTPUT_LIMIT)?;
        session.progress.expect(1);
        return session.report_untraced(&suite.target, "doctests", Outcome::Failed, &output);
    }
    ledger.settle_failures()
}

fn rustdoc_invocation(session: &Session, suite: &Suite, runner: &Path) -> Invocation {
    let mut invocation = suite.invocation.clone();
    let mut arguments =
        CompilerArguments::new(invocation.arguments.iter().map(|word| word.display().to_string()));
    for option in ["--error-format", "--json", "--color", "--test-runtool", "--test-runtool-arg"] {
        arguments.take(option);
    }
    let given = libtest::Arguments::new(
        arguments.take("--test-args").iter().flat_map(|words| words.split_whitespace()).map(String::from),
    );
    let threads = format!("--test-threads={}", session.threads(suite));
    // Uncaptured messages could break the line of a verdict; the doctests' own output is ours anyway.
    let is_safe = |word: &&str| !matches!(*word, "--nocapture" | "--no-capture");
    let own = given.all().filter(|word| session.options.filter.as_deref() != Some(word));
    for word in
        own.chain(session.arguments.all()).filter(is_safe).chain(PLAIN_OUTPUT).chain([threads.as_str()])
    {
        arguments.push(format!("--test-args={word}"));
    }
    arguments.push(format!("--test-runtool={}", runner.display()));
    invocation.arguments = arguments.words().iter().map(Into::into).collect();
    invocation.set_variable("RUST_TEST_NOCAPTURE", None::<&str>);
    invocation
}

/// Answers the runner shims.
struct Launcher<'a> {
    session: &'a Session<'a>,
    suite: &'a Suite,
    runner: PathBuf,
    merged: Mutex<Vec<Arc<Folder>>>,
    events: Sender<Event>,
}

impl Launcher<'_> {
    fn answer(&self, mut invocation: Invocation, mut line: Line) -> Result<()> {
        invocation.set_variable("TMPDIR", self.suite.invocation.variable("TMPDIR"));
        let merged =
            lock(&self.merged).iter().find(|folder| invocation.program.starts_with(folder.path())).cloned();
        let folder = match merged {
            Some(folder) => folder,
            None => {
                let folder = Arc::new(self.session.scratch.folder()?);
                let kept = keep(&invocation.program, folder.path())?;
                if is_merged(&invocation.program) {
                    lock(&self.merged).push(folder);
                    invocation.arguments = vec![kept.into()];
                    invocation.set_variable(MERGED_LAUNCHER, Some(&self.runner));
                    line.order(&Order::Exec(invocation));
                    return Ok(());
                }
                invocation.program = kept;
                folder
            }
        };
        let attempt = self.session.attempt(&invocation, &[], TEST_OUTPUT_LIMIT)?;
        let _ = self.events.send(Event::Ran(Box::new(Ran { invocation, attempt, _folder: folder }), line));
        Ok(())
    }
}

/// Pairs rustdoc's verdicts with the doctests that ran.
struct Ledger<'a> {
    session: &'a Session<'a>,
    suite: &'a Suite,
    printed: String,
    /// They wait for the end, when rustdoc explains them and they can run again alone.
    failed: Vec<(String, Option<Box<Ran>>)>,
}

impl Ledger<'_> {
    fn follow(&mut self, inbox: Receiver<Event>) -> Result<()> {
        let mut waiting: VecDeque<(Box<Ran>, Line)> = VecDeque::new();
        let mut released: Option<Box<Ran>> = None;
        // The place in `failed` of the verdict that may be the released shim's.
        let mut suspect: Option<usize> = None;
        loop {
            if released.is_none()
                && let Some((ran, mut line)) = waiting.pop_front()
            {
                line.order(&Order::Exit(exit_code(ran.attempt.exit.status)));
                released = Some(ran);
            }
            let event = if suspect.is_some() { inbox.recv_timeout(DOUBT).ok() } else { Some(inbox.recv()?) };
            match event {
                Some(Event::Ran(ran, line)) => waiting.push_back((ran, line)),
                Some(Event::Printed(line)) => {
                    self.printed.extend([&line, "\n"]);
                    let Some(verdict) = Verdict::parse(&line) else { continue };
                    self.session.progress.expect(1);
                    self.session.progress.starting(verdict.name);
                    let may_have_run = released.is_some() && !verdict.is_compile_only;
                    match verdict.outcome {
                        Outcome::Failed => {
                            suspect = may_have_run.then_some(self.failed.len()).or(suspect);
                            self.failed.push((verdict.name.to_owned(), None));
                        }
                        Outcome::Passed if may_have_run => {
                            suspect = None;
                            self.report_pass(verdict.name, released.take());
                        }
                        outcome => {
                            self.session.report_untraced(&self.suite.target, verdict.name, outcome, "")?
                        }
                    }
                }
                None | Some(Event::Ended) => {
                    if let Some(index) = suspect.take() {
                        self.failed[index].1 = released.take();
                    }
                    if event.is_some() {
                        return Ok(());
                    }
                }
            }
        }
    }

    /// Rustdoc may take the death of a `should_panic` doctest that we stopped for a pass.
    fn report_pass(&self, name: &str, ran: Option<Box<Ran>>) {
        if let Some(attempt) = ran.as_ref().map(|ran| &ran.attempt) {
            let outcome = if attempt.exit.timed_out { Outcome::TimedOut } else { Outcome::Passed };
            self.session.report(attempt.finished(&self.suite.target, name, outcome));
        }
    }

    fn settle_failures(self) -> Result<()> {
        let target = &self.suite.target;
        for (name, ran) in &self.failed {
            let explanation = libtest::section(&self.printed, name).unwrap_or_default();
            let Some(ran) = ran else {
                self.session.report_untraced(target, name, Outcome::Failed, explanation)?;
                continue;
            };
            if ran.attempt.exit.timed_out {
                self.session.report(ran.attempt.finished(target, name, Outcome::TimedOut));
                continue;
            }
            // Rustdoc rejects a clean exit only from a doctest that should panic.
            let should_panic = ran.attempt.exit.status.success();
            let again = self.session.attempt(&ran.invocation, &[], TEST_OUTPUT_LIMIT)?;
            let outcome = match again.outcome() {
                Outcome::Passed if should_panic => Outcome::Failed,
                Outcome::Failed if should_panic => Outcome::Passed,
                outcome => outcome,
            };
            let mut finished = again.finished(target, name, outcome);
            if should_panic {
                finished.output += explanation;
            }
            self.session.report(Finished { flaky: outcome == Outcome::Passed, ..finished });
        }
        Ok(())
    }
}
