//! Matches each doctest that we ran with the name and the verdict that rustdoc prints.
//!
//! Rustdoc does not tell the runner which doctest it is given. So although the doctests run in parallel, we *release*
//! their shims one at a time, by letting them exit. The next verdict that rustdoc prints for a doctest that runs must
//! then belong to the released shim.
//!
//! A `FAILED` is ambiguous, because rustdoc also prints it, at any moment, for a doctest that does not compile. Only
//! rustdoc's closing report says which failures were compile errors. So from the first failure on, we report no doctest
//! that ran until that report has confirmed our matching.

use std::collections::{HashMap, VecDeque};
use std::mem;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use anyhow::Result;

use super::attempt::{FinishedProcess, TestAttempt};
use super::libtest::{self, PrintedVerdict, VerdictReader};
use super::scratch::ScratchFolder;
use super::session::{KeptDoctest, TestSession};
use crate::harness::build::test_suite::TestTarget;
use crate::harness::finished_test::FinishedTest;
use crate::harness::invocation::Invocation;
use crate::harness::process::launch::exit_code;
use crate::harness::process::supervisor::lock;
use crate::harness::shim::server::{ShimConnection, ShimReply};
use crate::harness::test_names::ALL_DOCTESTS;
use crate::model::Verdict;

/// A `FAILED` may be the compile error of another doctest. We take it for the released doctest's verdict only if no
/// pass follows within this time.
const WAIT_FOR_PASS_AFTER_FAILURE: Duration = Duration::from_millis(250);
/// How long to wait for any verdict. Stray output may have made the released doctest's verdict unreadable.
const WAIT_FOR_VERDICT: Duration = Duration::from_secs(30);
/// Rustdoc's explanation ends with this text if the doctest did not compile.
const COMPILE_ERROR_ENDING: &str = "Couldn't compile the test.";

/// A doctest that we have run, and whose name we do not know yet.
pub struct DoctestRun {
    pub invocation: Invocation,
    pub process: FinishedProcess,
    /// Keeps the executable from being deleted.
    pub executable_folder: Arc<ScratchFolder>,
}

pub enum DoctestEvent {
    /// A doctest has run, and its shim waits on this connection to be released.
    Ran(Box<DoctestRun>, ShimConnection),
    /// Rustdoc has printed a line.
    OutputLine(String),
    OutputEnded,
}

/// Says whether each run is known to belong to the name that we matched it with.
#[derive(PartialEq)]
pub enum Matching {
    Certain,
    Ambiguous,
}

/// How often each name has been reported, in all runs of rustdoc. A macro can give several doctests the same name.
pub type ReportedNames = HashMap<String, usize>;

/// A doctest whose shim we have let exit.
struct ReleasedDoctest {
    run: DoctestRun,
    /// The names that got `FAILED` since the release. If this doctest failed, one of the names is its own, and the
    /// others are compile errors.
    failed_names: Vec<String>,
}

/// A released doctest for which rustdoc printed no `ok` in time.
struct PresumedFailure {
    doctest: ReleasedDoctest,
    /// The doctests that passed after this one, up to the next presumed failure. If this doctest's `ok` only came late,
    /// each of them has been matched with its neighbour's name. So they wait until the failure is confirmed.
    later_passes: Vec<MatchedPass>,
}

struct MatchedPass {
    name: String,
    run: DoctestRun,
}

/// Follows one run of rustdoc.
pub struct DoctestMatcher<'a> {
    session: &'a TestSession<'a>,
    target: &'a TestTarget,
    reported: &'a mut ReportedNames,
    /// How often each name has come up in this run.
    seen: HashMap<String, usize>,
    /// All that rustdoc has printed on its standard output.
    output: String,
    released: Option<ReleasedDoctest>,
    /// Every name that got `FAILED`. Failures are reported at the end, when rustdoc has explained them, and when they
    /// can be retried while nothing else runs.
    failed_names: Vec<String>,
    presumed_failures: Vec<PresumedFailure>,
    /// The names that passed, but that we could not match with a run. That happens only if we wrongly presumed a
    /// failure.
    unmatched_passes: Vec<String>,
}

impl<'a> DoctestMatcher<'a> {
    pub fn new(
        session: &'a TestSession<'a>,
        target: &'a TestTarget,
        reported: &'a mut ReportedNames,
    ) -> Self {
        Self {
            session,
            target,
            reported,
            seen: HashMap::new(),
            output: String::new(),
            released: None,
            failed_names: Vec::new(),
            presumed_failures: Vec::new(),
            unmatched_passes: Vec::new(),
        }
    }

    /// Handles events until rustdoc's output ends. Up to the first presumed failure, passes are reported as they come.
    pub fn follow(&mut self, events: Receiver<DoctestEvent>) {
        let mut verdicts = VerdictReader::default();
        let mut waiting: VecDeque<(Box<DoctestRun>, ShimConnection)> = VecDeque::new();
        loop {
            if self.released.is_none()
                && let Some((run, mut shim)) = waiting.pop_front()
            {
                shim.reply(&ShimReply::Exit(exit_code(run.process.exit.status)));
                self.released = Some(ReleasedDoctest { run: *run, failed_names: Vec::new() });
            }
            let may_have_failed =
                self.released.as_ref().is_some_and(|doctest| !doctest.failed_names.is_empty());
            let timeout = if may_have_failed { WAIT_FOR_PASS_AFTER_FAILURE } else { WAIT_FOR_VERDICT };
            match events.recv_timeout(timeout) {
                Ok(DoctestEvent::Ran(run, shim)) => waiting.push_back((run, shim)),
                Ok(DoctestEvent::OutputLine(line)) => {
                    self.output.push_str(&line);
                    self.output.push('\n');
                    if let Some(printed) = verdicts.read_line(&line) {
                        self.handle_verdict(printed);
                    }
                }
                Ok(DoctestEvent::OutputEnded) => {
                    self.presume_released_doctest_failed();
                    return;
                }
                Err(_) => self.presume_released_doctest_failed(),
            }
        }
    }

    /// Takes a verdict that rustdoc has printed. A failure is only noted, to be matched later. A pass is matched with the
    /// doctest that was released last.
    fn handle_verdict(&mut self, PrintedVerdict { name, verdict, is_compile_only }: PrintedVerdict) {
        if verdict == Verdict::Failed {
            if !is_compile_only && let Some(released) = &mut self.released {
                released.failed_names.push(name.clone());
            }
            self.failed_names.push(name);
            return;
        }
        if verdict == Verdict::Ignored || is_compile_only {
            self.report_without_traces(&name, verdict, "");
            return;
        }
        let Some(ReleasedDoctest { run, .. }) = self.released.take() else {
            self.unmatched_passes.push(name);
            return;
        };
        let pass = MatchedPass { name, run };
        match self.presumed_failures.last_mut() {
            Some(failure) => failure.later_passes.push(pass),
            None => self.report_pass(&pass),
        }
    }

    fn presume_released_doctest_failed(&mut self) {
        if let Some(doctest) = self.released.take() {
            self.presumed_failures.push(PresumedFailure { doctest, later_passes: Vec::new() });
        }
    }

    /// Returns the number of doctests that rustdoc says were filtered out.
    pub fn filtered_out_count(&self) -> usize {
        libtest::filtered_out_count(&self.output)
    }

    /// Reports the remaining doctests. `rustdoc_errors` is rustdoc's standard error, if rustdoc failed.
    ///
    /// Doctests whose matching is ambiguous are left for another run of rustdoc. In the last run, they are reported
    /// with rustdoc's verdict and without traces.
    pub fn finish(mut self, rustdoc_errors: Option<String>, is_last_run: bool) -> Result<Matching> {
        let output = mem::take(&mut self.output);
        let has_failed_doctests = !self.failed_names.is_empty();
        let matching = self.confirm_presumed_failures(&output)?;
        if matching == Matching::Ambiguous && !is_last_run {
            return Ok(Matching::Ambiguous);
        }

        // If no doctest explains why rustdoc failed, rustdoc itself is reported as a failed test.
        if let Some(errors) = rustdoc_errors
            && !has_failed_doctests
        {
            self.report_without_traces(ALL_DOCTESTS, Verdict::Failed, &format!("{output}{errors}"));
        }
        for name in mem::take(&mut self.unmatched_passes) {
            self.report_without_traces(&name, Verdict::Passed, "");
        }
        for name in mem::take(&mut self.failed_names) {
            self.report_without_traces(&name, Verdict::Failed, explanation(&output, &name));
        }
        Ok(Matching::Certain)
    }

    /// Reports each presumed failure, with the passes after it, up to the first one that `output` does not confirm. A
    /// failure is confirmed if exactly one of its possible names was not a compile error.
    fn confirm_presumed_failures(&mut self, output: &str) -> Result<Matching> {
        let mut matching = Matching::Certain;
        for PresumedFailure { doctest, later_passes } in mem::take(&mut self.presumed_failures) {
            let mut names = doctest.failed_names;
            names.retain(|name| !explanation(output, name).ends_with(COMPILE_ERROR_ENDING));
            if matching == Matching::Certain
                && let [name] = names.as_slice()
            {
                for pass in &later_passes {
                    self.report_pass(pass);
                }
                if let Some(index) = self.failed_names.iter().position(|failed| failed == name) {
                    self.failed_names.remove(index);
                }
                self.retry_and_report(name, &doctest.run, explanation(output, name))?;
            } else {
                matching = Matching::Ambiguous;
                self.unmatched_passes.extend(later_passes.into_iter().map(|pass| pass.name));
            }
        }
        Ok(matching)
    }

    /// Counts one more doctest called `name`. Returns whether to report it, which is so unless an earlier run of
    /// rustdoc has done that.
    fn claim_report(&mut self, name: &str) -> bool {
        let seen = self.seen.entry(name.to_owned()).or_default();
        let reported = self.reported.entry(name.to_owned()).or_default();
        *seen += 1;
        if *seen <= *reported {
            return false;
        }
        *reported += 1;
        self.session.progress.add_expected_tests(1);
        true
    }

    fn report_without_traces(&mut self, name: &str, verdict: Verdict, output: &str) {
        if self.claim_report(name) {
            self.session.report_without_traces(self.target, name, verdict, output);
        }
    }

    fn report_pass(&mut self, MatchedPass { name, run }: &MatchedPass) {
        // If we kill a `should_panic` doctest at its time limit, rustdoc takes that for the expected panic.
        let verdict = if run.process.exit.timed_out { Verdict::TimedOut } else { Verdict::Passed };
        if !self.claim_report(name) {
            return;
        }
        self.session.report(run.process.test_result(self.target, name, verdict));
        self.keep(name, run, !run.process.exit.status.success());
    }

    fn keep(&self, name: &str, run: &DoctestRun, should_panic: bool) {
        if let Some(kept) = &self.session.kept_doctests {
            lock(kept).push(KeptDoctest {
                name: name.to_owned(),
                invocation: run.invocation.clone(),
                should_panic,
                executable_folder: run.executable_folder.clone(),
            });
        }
    }

    /// `explanation` is what rustdoc says about the failure of `first_run`.
    fn retry_and_report(&mut self, name: &str, first_run: &DoctestRun, explanation: &str) -> Result<()> {
        if !self.claim_report(name) {
            return Ok(());
        }
        // Rustdoc calls a successful exit a failure only if the doctest should panic.
        let should_panic = first_run.process.exit.status.success();
        self.keep(name, first_run, should_panic);
        let result_of = |process: &FinishedProcess| {
            if should_panic {
                should_panic_result(process, self.target, name, explanation)
            } else {
                process.test_result(self.target, name, process.verdict())
            }
        };
        self.session.retry_and_report(TestAttempt::without_folder(result_of(&first_run.process)), || {
            let process = self.session.run_doctest(&first_run.invocation)?;
            Ok(TestAttempt::new(result_of(&process), process.traces))
        })
    }
}

/// Returns the result of a `should_panic` doctest, which passes if its process fails. The process itself prints nothing
/// about a missing panic, so rustdoc's `explanation` is added to the output.
fn should_panic_result(
    process: &FinishedProcess,
    target: &TestTarget,
    name: &str,
    explanation: &str,
) -> FinishedTest {
    let verdict = match process.verdict() {
        Verdict::Passed => Verdict::Failed,
        Verdict::Failed => Verdict::Passed,
        other => other,
    };
    let mut result = process.test_result(target, name, verdict);
    result.output.push_str(explanation);
    result
}

/// Returns what rustdoc's closing report says about the failed doctest `name`.
fn explanation<'o>(output: &'o str, name: &str) -> &'o str {
    libtest::output_section(output, name).unwrap_or_default()
}
