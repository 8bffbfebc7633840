//! The inputs that panicked, crashed, hung or refuted a waiver: one for each place, confirmed and made small.

use super::bench::Bench;
use crate::explore::driver::server::{Ending, Limits};
use crate::explore::inputs::{Input, shrink};
use crate::explore::outcome::{Finding, FindingKind, Place};
use crate::explore::shape::Call;
use crate::explore::spans::Excuse;
use crate::explore::writing::statements;
use crate::model::FunctionId;
use anyhow::Result;
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::mem::discriminant;
use std::path::Path;
use std::time::Duration;

/// An input hangs if it needs more CPU time than this.
const HANG: Duration = Duration::from_secs(1);
const TIME_TO_SHRINK: Duration = Duration::from_millis(400);

#[derive(Default)]
pub struct Failures {
    /// The smallest input for each guess at a cause: where it panicked, or else which call it was.
    stopped: BTreeMap<(String, u32, Option<usize>), (Input, Ending)>,
    /// By function, and the id of the waiver or proof.
    contradictions: BTreeMap<(FunctionId, String), Input>,
}

impl Failures {
    pub fn note(&mut self, input: &Input, ending: &Ending) {
        let cause = match ending {
            Ending::Panicked { file, line, .. } => {
                (file.clone(), *line, Path::new(file).is_absolute().then_some(input.call))
            }
            other => (format!("{:?}", discriminant(other)), 0, Some(input.call)),
        };
        if self.stopped.get(&cause).is_none_or(|(known, _)| input.size() < known.size()) {
            self.stopped.insert(cause, (input.clone(), ending.clone()));
        }
    }

    pub fn note_contradiction(&mut self, input: &Input, function: FunctionId, id: &str) {
        self.contradictions.entry((function, id.to_owned())).or_insert_with(|| input.clone());
    }

    pub fn into_findings(self, bench: &mut Bench, calls: &[Call]) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        for ((function, id), input) in self.contradictions {
            findings.extend(contradiction(bench, calls, &input, function, &id));
        }
        let mut seen = BTreeSet::new();
        for (input, ending) in self.stopped.into_values().sorted_by_cached_key(|(input, _)| input.size()) {
            // Alone, since in its batch it may have suffered for what another input did.
            let again =
                bench.server.run(std::slice::from_ref(&input), Limits { locates: true, ..bench.limits() })?;
            let Some((kind, _)) = again.first().filter(|again| is_alike(again, &ending)).and_then(describe)
            else {
                continue;
            };
            let Some((function, place)) = locate(bench, &ending) else { continue };
            // A loop is stopped at any of its lines.
            let is_new = seen.insert((kind, function, place.clone().filter(|_| kind != FindingKind::Hang)));
            if is_new && let Some((input, message)) = smallest(bench, calls, &input, &ending)? {
                let is_documented = matches!(ending, Ending::Panicked { .. }) && calls[input.call].may_panic;
                findings.push(Finding {
                    kind,
                    is_documented,
                    message,
                    place,
                    statements: statements::of(calls, &input, None),
                });
            }
        }
        Ok(findings)
    }
}

fn contradiction(
    bench: &mut Bench,
    calls: &[Call],
    input: &Input,
    function: FunctionId,
    id: &str,
) -> Option<Finding> {
    let subjects = bench.subjects;
    let refuted = |bench: &mut Bench, input: &Input| {
        let all = subjects.contradicted(&bench.sample(input).ok()??.vectors);
        all.into_iter().find(|excuse| excuse.function == function && excuse.id == id)
    };
    let deadline = bench.now() + TIME_TO_SHRINK;
    let input = shrink(input, calls, |smaller| bench.now() < deadline && refuted(bench, smaller).is_some());
    let (Excuse { is_proof, claim, reason, .. }, function) =
        (refuted(bench, &input)?, subjects.function(function));
    let (kind, remark) =
        if is_proof { ("proof", "; that is a fault in cargo-pathcov") } else { ("waiver", "") };
    Some(Finding {
        kind: FindingKind::Contradiction,
        is_documented: false,
        message: format!("it refutes the {kind} {id}, \"{claim}\" ({reason}){remark}"),
        place: Some((function.file.clone(), function.line)),
        statements: statements::of(calls, &input, None),
    })
}

fn is_alike(one: &Ending, other: &Ending) -> bool {
    match (one, other) {
        (
            Ending::Panicked { file, line, .. },
            Ending::Panicked { file: other_file, line: other_line, .. },
        ) => (file, line) == (other_file, other_line),
        _ => describe(one).map(|(kind, _)| kind) == describe(other).map(|(kind, _)| kind),
    }
}

fn describe(ending: &Ending) -> Option<(FindingKind, String)> {
    let (kind, message) = match ending {
        Ending::Returned(_) | Ending::Unmade | Ending::TriedEffect(_) => return None,
        Ending::TimedOut => {
            return Some((FindingKind::Hang, format!("still running after {HANG:?}")));
        }
        Ending::Panicked { message, .. } => (FindingKind::Panic, message),
        Ending::Crashed(message) => (FindingKind::Crash, message),
    };
    let kind = match message {
        _ if message.starts_with("memory allocation of") || message == "capacity overflow" => {
            FindingKind::OutOfMemory
        }
        _ if message.starts_with("attempt to") && message.ends_with("overflow") => FindingKind::Overflow,
        _ => kind,
    };
    Some((kind, message.clone()))
}

/// Where the input that has just run stopped. A panic's own place may lie in another crate. None if it panicked
/// outside any of the project's calls, as when a set-up from a test unwraps an error.
fn locate(bench: &Bench, ending: &Ending) -> Option<(Option<FunctionId>, Option<Place>)> {
    let own = match ending {
        Ending::Panicked { file, line, .. } => Some((file.clone(), *line)),
        _ => None,
    };
    let catalog = bench.observer.catalog();
    if own.as_ref().is_some_and(|(file, _)| catalog.sources.contains_key(file)) {
        return Some((None, own));
    }
    let Some(frame) = bench.observer.last_frame(&bench.sandbox.traces) else {
        return own.is_none().then_some((None, None));
    };
    let function = &catalog.functions[frame.function.0];
    let line = frame.position.map_or(function.line, |position| position.line);
    Some((Some(frame.function), Some((function.file.clone(), line))))
}

/// With its message. None if the input was only slow.
fn smallest(
    bench: &mut Bench,
    calls: &[Call],
    input: &Input,
    ending: &Ending,
) -> Result<Option<(Input, String)>> {
    let ends_alike = |bench: &mut Bench, input: &Input, limits| {
        anyhow::Ok(
            bench.server.run(std::slice::from_ref(input), limits)?.pop().filter(|new| is_alike(new, ending)),
        )
    };
    let (deadline, quick) = (bench.now() + TIME_TO_SHRINK, bench.limits());
    let small = shrink(input, calls, |smaller| {
        bench.now() < deadline && matches!(ends_alike(bench, smaller, quick), Ok(Some(_)))
    });
    let patient = Limits { cpu: HANG, wall: quick.wall * 5, ..quick };
    for input in [small, input.clone()].into_iter().dedup() {
        if let Some((_, message)) = ends_alike(bench, &input, patient)?.as_ref().and_then(describe) {
            return Ok(Some((input, message)));
        }
    }
    Ok(None)
}
