//! Runs a crate's doctests through rustdoc.
//!
//! Rustdoc compiles each doctest and hands the executable to the runner shim, and we run it. Doctests
//! merged into one executable take the same route, as their harness starts each of them through a
//! program of our choosing (<https://github.com/rust-lang/rust/pull/126245>).

use std::collections::HashMap;
use std::io::BufReader;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::thread;

use anyhow::{Context, Result};

use super::ledger::{Event, Ledger, Ran, Ties};
use super::libtest::{self, PLAIN_OUTPUT};
use super::scratch::Folder;
use super::session::{Session, TEST_OUTPUT_LIMIT};
use super::streams::tail;
use crate::harness::build::Suite;
use crate::harness::build::cargo::lines;
use crate::harness::finished::Finished;
use crate::harness::process::supervisor::lock;
use crate::harness::project::invocation::Invocation;
use crate::harness::shim::keeper::{MERGED_LAUNCHER, is_merged, keep};
use crate::harness::shim::switchboard::{Line, Order, Switchboard};
use crate::runtime;

/// Gives the number of doctests that the user's filters left out.
pub fn run(session: &Session, suite: &Suite) -> Result<usize> {
    session.progress.status("Doc-tests", &suite.target.name);
    let mut reported = HashMap::new();
    let (ties, filtered_out) = run_rustdoc(session, suite, session.threads(suite), &mut reported)?;
    if ties == Ties::InDoubt {
        session.progress.status("Rerunning", "the doctests on one thread, to tell their results apart");
        run_rustdoc(session, suite, NonZeroUsize::MIN, &mut reported)?;
    }
    Ok(filtered_out)
}

/// Reports the doctests that are not among `reported`, and adds them. Also counts those that were filtered out.
fn run_rustdoc(
    session: &Session,
    suite: &Suite,
    threads: NonZeroUsize,
    reported: &mut HashMap<String, usize>,
) -> Result<(Ties, usize)> {
    let switchboard = Switchboard::open()?;
    let (temporary, mut errors) = (session.scratch.folder()?, session.scratch.file()?);
    let mut command = rustdoc_invocation(session, suite, threads, &switchboard.runner()).command();
    // There an interrupted rustdoc leaves no litter, and its executables can be linked to.
    command.env("TMPDIR", temporary.path()).stdout(Stdio::piped()).stderr(errors.try_clone()?);

    let expansion = session.scratch.folder()?;
    command.env(runtime::TRACE_DIR_VARIABLE, expansion.path());

    let (events, inbox) = mpsc::channel();
    let launcher =
        Launcher { session, suite, runner: switchboard.runner(), merged: Mutex::default(), events };
    let mut ledger = Ledger::new(session, &suite.target, reported);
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
            ledger.follow(inbox);
            rustdoc.wait()
        },
    )?;

    let complaint = (!exit.status.success()).then(|| tail(&mut errors, TEST_OUTPUT_LIMIT)).transpose()?;
    let filtered_out = ledger.filtered_out();
    let ties = ledger.close(complaint, threads == NonZeroUsize::MIN)?;
    let (target, traces) = (&suite.target, expansion.traces());
    let group =
        Finished::expansion(&target.package, &target.name, "its doctests", exit.status.success(), traces);
    group.into_iter().filter(|_| ties != Ties::InDoubt).for_each(|group| session.report(group));
    Ok((ties, filtered_out))
}

fn rustdoc_invocation(session: &Session, suite: &Suite, threads: NonZeroUsize, runner: &Path) -> Invocation {
    let mut invocation = suite.invocation.clone();
    let mut arguments = invocation.compiler_arguments();
    for option in ["--error-format", "--json", "--color", "--test-runtool", "--test-runtool-arg"] {
        arguments.take(option);
    }
    let given = libtest::Arguments::new(
        arguments.take("--test-args").iter().flat_map(|words| words.split_whitespace()).map(String::from),
    );
    let threads = format!("--test-threads={threads}");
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
                    invocation.set_variable(runtime::TRACE_DIR_VARIABLE, Some(runtime::NO_TRACE_DIR));
                    invocation.set_variable(MERGED_LAUNCHER, Some(&self.runner));
                    line.order(&Order::Exec(invocation));
                    return Ok(());
                }
                invocation.program = kept;
                folder
            }
        };
        let attempt = {
            let _running = self.session.progress.running(&format!("a doctest of {}", self.suite.target.name));
            self.session.attempt_doctest(&invocation)?
        };
        let _ = self.events.send(Event::Ran(Box::new(Ran { invocation, attempt, _folder: folder }), line));
        Ok(())
    }
}
