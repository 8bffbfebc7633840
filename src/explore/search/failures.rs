//! Collects the inputs that panicked, crashed, hung or refuted a waiver, and turns them into findings.
//!
//! One input is kept for each place. It is run again to confirm the failure, and is then shrunk.

use super::runner::InputRunner;
use crate::explore::driver::server::InputResult;
use crate::explore::inputs::{CallInput, shrink};
use crate::explore::outcome::{FileAndLine, Finding, FindingKind};
use crate::explore::shape::ApiCall;
use crate::explore::spans::WaiverOrProof;
use crate::explore::writing::statements;
use crate::harness::InputLimits;
use crate::model::FunctionId;
use anyhow::Result;
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

/// An input hangs if it needs more CPU time than this.
const CPU_TIME_OF_A_HANG: Duration = Duration::from_secs(1);
/// To confirm a failure, the wall limit of an input is multiplied by this.
const WALL_LIMIT_FACTOR: u32 = 5;
const TIME_TO_SHRINK: Duration = Duration::from_millis(400);

#[derive(Default)]
pub struct FailingInputs {
    /// The smallest input for each cause.
    by_cause: BTreeMap<LikelyCause, FailingInput>,
    /// The first input that refuted each waiver or proof, by its function and its id.
    contradictions: BTreeMap<(FunctionId, String), CallInput>,
}

/// A guess at which failures are the same bug.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum LikelyCause {
    /// Unrelated bugs can panic at the same line of another crate, so the input's last call tells them apart.
    PanicInOtherCrate {
        file: String,
        line: u32,
        call: usize,
    },
    Crash {
        call: usize,
    },
    Timeout {
        call: usize,
    },
    PanicInProject {
        file: String,
        line: u32,
    },
}

struct FailingInput {
    input: CallInput,
    result: InputResult,
}

/// Where an input stopped, as far as that is known.
#[derive(Default)]
struct FailureLocation {
    function: Option<FunctionId>,
    place: Option<FileAndLine>,
}

/// A failure as it is reported.
struct FailureDescription {
    kind: FindingKind,
    message: String,
}

impl FailingInputs {
    /// Records `input` if `result` is a failure, and no smaller input has failed for the same cause.
    pub fn record(&mut self, input: &CallInput, result: &InputResult) {
        let call = input.call;
        let cause = match result {
            // The compiler gives relative paths only for the files of the workspace.
            InputResult::Panicked { file, line, .. } if Path::new(file).is_absolute() => {
                LikelyCause::PanicInOtherCrate { file: file.clone(), line: *line, call }
            }
            InputResult::Panicked { file, line, .. } => {
                LikelyCause::PanicInProject { file: file.clone(), line: *line }
            }
            InputResult::Crashed(_) => LikelyCause::Crash { call },
            InputResult::TimedOut => LikelyCause::Timeout { call },
            InputResult::Returned(_) | InputResult::ArgumentNotMade | InputResult::TriedEffect(_) => return,
        };
        if self.by_cause.get(&cause).is_none_or(|known| input.size() < known.input.size()) {
            self.by_cause.insert(cause, FailingInput { input: input.clone(), result: result.clone() });
        }
    }

    /// Records that `input` has refuted the waiver or proof with this id.
    pub fn record_contradiction(&mut self, input: &CallInput, function: FunctionId, id: &str) {
        self.contradictions.entry((function, id.to_owned())).or_insert_with(|| input.clone());
    }

    pub fn into_findings(self, runner: &mut InputRunner, calls: &[ApiCall]) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        for ((function, id), input) in self.contradictions {
            findings.extend(contradiction_finding(runner, calls, &input, function, &id));
        }

        let mut reported = BTreeSet::new();
        for failure in self.by_cause.into_values().sorted_by_cached_key(|failure| failure.input.size()) {
            // The input runs alone now, because in its batch it may have failed for what an earlier input did.
            let limits = InputLimits { locates_timeouts: true, ..runner.limits() };
            let Some(FailureDescription { kind, .. }) =
                reproduce(runner, &failure.input, &failure.result, limits)?
            else {
                continue;
            };
            let Some(FailureLocation { function, place }) = locate(runner, &failure.result) else { continue };
            // An endless loop can be stopped at any of its lines, so hangs are told apart only by their function.
            let distinguishing_place = if kind == FindingKind::Hang { None } else { place.clone() };
            if !reported.insert((kind, function, distinguishing_place)) {
                continue;
            }
            let Some((input, message)) = shrink_and_confirm(runner, calls, &failure)? else { continue };
            let has_panicked = matches!(failure.result, InputResult::Panicked { .. });
            findings.push(Finding {
                kind,
                is_documented: has_panicked && calls[input.call].may_panic,
                message,
                place,
                statements: statements::test_statements(calls, &input, None),
            });
        }
        Ok(findings)
    }
}

/// Shrinks an input that has refuted a waiver or a proof. Returns `None` if the input does not do so again.
fn contradiction_finding(
    runner: &mut InputRunner,
    calls: &[ApiCall],
    input: &CallInput,
    function: FunctionId,
    id: &str,
) -> Option<Finding> {
    let deadline = runner.now() + TIME_TO_SHRINK;
    let input = shrink(input, calls, |smaller| {
        runner.now() < deadline && find_refuted(runner, smaller, function, id).is_some()
    });
    let WaiverOrProof { is_proof, claim, reason, .. } = find_refuted(runner, &input, function, id)?;
    let message = if is_proof {
        format!("this input refutes the proof {id}, \"{claim}\" ({reason}); that is a bug in cargo-pathcov")
    } else {
        format!("this input refutes the waiver {id}, \"{claim}\" ({reason})")
    };
    let function = runner.subjects.function(function);
    Some(Finding {
        kind: FindingKind::Contradiction,
        is_documented: false,
        message,
        place: Some((function.file.clone(), function.line)),
        statements: statements::test_statements(calls, &input, None),
    })
}

/// Runs `input`, and returns the waiver or proof with this id if the input refutes it.
fn find_refuted<'a>(
    runner: &mut InputRunner<'a>,
    input: &CallInput,
    function: FunctionId,
    id: &str,
) -> Option<WaiverOrProof<'a>> {
    let Ok(Some(candidate)) = runner.try_as_test(input) else { return None };
    let refuted = runner.subjects.contradicted(&candidate.vectors);
    refuted.into_iter().find(|excuse| excuse.function == function && excuse.id == id)
}

/// Runs `input` alone, and describes its failure if that is the same failure as `expected`.
fn reproduce(
    runner: &mut InputRunner,
    input: &CallInput,
    expected: &InputResult,
    limits: InputLimits,
) -> Result<Option<FailureDescription>> {
    match runner.server.run_alone(input, limits)? {
        Some(result) if is_same_failure(&result, expected) => Ok(describe(&result)),
        _ => Ok(None),
    }
}

/// Two panics are the same failure if they are at the same line. Other failures are the same if they are of the same kind.
fn is_same_failure(one: &InputResult, other: &InputResult) -> bool {
    if let InputResult::Panicked { file, line, .. } = one
        && let InputResult::Panicked { file: other_file, line: other_line, .. } = other
    {
        return file == other_file && line == other_line;
    }
    describe(one).map(|failure| failure.kind) == describe(other).map(|failure| failure.kind)
}

/// Returns `None` if `result` is not a failure.
fn describe(result: &InputResult) -> Option<FailureDescription> {
    let (general_kind, message) = match result {
        InputResult::Returned(_) | InputResult::ArgumentNotMade | InputResult::TriedEffect(_) => return None,
        InputResult::TimedOut => {
            let message = format!("still running after {CPU_TIME_OF_A_HANG:?}");
            return Some(FailureDescription { kind: FindingKind::Hang, message });
        }
        InputResult::Panicked { message, .. } => (FindingKind::Panic, message),
        InputResult::Crashed(message) => (FindingKind::Crash, message),
    };
    // These are messages of the standard library.
    let kind = if message.starts_with("memory allocation of") || message == "capacity overflow" {
        FindingKind::OutOfMemory
    } else if message.starts_with("attempt to") && message.ends_with("overflow") {
        FindingKind::Overflow
    } else {
        general_kind
    };
    Some(FailureDescription { kind, message: message.clone() })
}

/// Returns where in the project the input that has just run stopped.
///
/// Returns `None` if the input panicked outside all of the project's functions. That happens when set-up code that was
/// copied from a test unwraps an error.
fn locate(runner: &InputRunner, result: &InputResult) -> Option<FailureLocation> {
    let catalog = runner.observer.catalog();
    if let InputResult::Panicked { file, line, .. } = result
        && catalog.sources.contains_key(file)
    {
        return Some(FailureLocation { function: None, place: Some((file.clone(), *line)) });
    }
    // For any other failure, the trace says which of the project's functions was running.
    let Some(frame) = runner.observer.last_frame(&runner.sandbox.traces) else {
        let has_panicked = matches!(result, InputResult::Panicked { .. });
        return if has_panicked { None } else { Some(FailureLocation::default()) };
    };
    let function = &catalog.functions[frame.function.0];
    let line = frame.position.map_or(function.line, |position| position.line);
    Some(FailureLocation { function: Some(frame.function), place: Some((function.file.clone(), line)) })
}

/// Returns the smallest input that still fails with generous time limits, and the message of its failure. Returns `None`
/// if the input was only slow.
fn shrink_and_confirm(
    runner: &mut InputRunner,
    calls: &[ApiCall],
    failure: &FailingInput,
) -> Result<Option<(CallInput, String)>> {
    let deadline = runner.now() + TIME_TO_SHRINK;
    let usual = runner.limits();
    let shrunk = shrink(&failure.input, calls, |smaller| {
        runner.now() < deadline && matches!(reproduce(runner, smaller, &failure.result, usual), Ok(Some(_)))
    });
    let generous = InputLimits { cpu: CPU_TIME_OF_A_HANG, wall: usual.wall * WALL_LIMIT_FACTOR, ..usual };
    for input in [shrunk, failure.input.clone()].into_iter().dedup() {
        if let Some(description) = reproduce(runner, &input, &failure.result, generous)? {
            return Ok(Some((input, description.message)));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::InputValue;

    fn panic_at(file: &str, line: u32, message: &str) -> InputResult {
        InputResult::Panicked { file: file.to_owned(), line, message: message.to_owned() }
    }

    fn input(call: usize, length: usize) -> CallInput {
        CallInput { call, arguments: vec![InputValue::Bytes(vec![0; length])] }
    }

    #[test]
    fn the_smallest_input_is_kept_for_each_line_of_the_project() {
        let mut failures = FailingInputs::default();
        for (call, length) in [(0, 5), (1, 2), (2, 9)] {
            failures.record(&input(call, length), &panic_at("src/lib.rs", 3, ""));
        }
        let kept = failures.by_cause.into_values().map(|failure| failure.input).collect_vec();
        assert_eq!(kept, [input(1, 2)]);
    }

    #[test]
    fn other_failures_are_kept_for_each_call() {
        let mut failures = FailingInputs::default();
        let results =
            [panic_at("/rustc/vec.rs", 3, ""), InputResult::TimedOut, InputResult::Crashed(String::new())];
        for call in [0, 1, 1] {
            for result in &results {
                failures.record(&input(call, 1), result);
            }
            failures.record(&input(call, 1), &InputResult::ArgumentNotMade);
        }
        assert_eq!(failures.by_cause.len(), 6);
    }

    #[test]
    fn the_messages_of_std_refine_the_kind() {
        let kind = |result| describe(&result).map(|failure| failure.kind);
        assert_eq!(kind(panic_at("a.rs", 1, "attempt to add with overflow")), Some(FindingKind::Overflow));
        assert_eq!(kind(panic_at("a.rs", 1, "attempt to divide by zero")), Some(FindingKind::Panic));
        assert_eq!(kind(panic_at("a.rs", 1, "capacity overflow")), Some(FindingKind::OutOfMemory));
        assert_eq!(
            kind(InputResult::Crashed("memory allocation of 9 bytes failed".into())),
            Some(FindingKind::OutOfMemory)
        );
        assert_eq!(kind(InputResult::TimedOut), Some(FindingKind::Hang));
        assert_eq!(kind(InputResult::Returned(String::new())), None);
    }

    #[test]
    fn panics_are_compared_by_their_line_and_not_by_their_message() {
        assert!(is_same_failure(&panic_at("a.rs", 1, "index 3"), &panic_at("a.rs", 1, "index 4")));
        assert!(!is_same_failure(&panic_at("a.rs", 1, "index 3"), &panic_at("a.rs", 2, "index 3")));
        assert!(!is_same_failure(&InputResult::Returned(String::new()), &InputResult::TimedOut));
    }
}
