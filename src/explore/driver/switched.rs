//! Runs inputs in the driver that links the altered build. `guest/switches.rs` describes the requests and the replies.

use super::server::{InputResult, Observation, observations, parse_reply};
use crate::explore::inputs::CallInput;
use crate::explore::library::{ExploredLibrary, Linkage};
use crate::harness::{EffectSandbox, ForkExit, ForkServer, InputLimits};
use crate::model::MutantKind;
use crate::mutants::SwitchedMutant;
use crate::runtime::CONTROL_FILE_VARIABLE;
use anyhow::{Context, Result, bail};
use itertools::Itertools;
use std::path::Path;
use std::time::Duration;

const TIME_TO_START: Duration = Duration::from_secs(30);
/// A recording gets this many times the CPU time of a plain run, because each switch then updates a table.
const SLOWDOWN_OF_RECORDING: u32 = 5;

/// An index into the mutants of the altered build.
pub type MutantIndex = usize;

pub struct SwitchedDriver<'a> {
    fork_server: ForkServer<'a>,
    pub mutants: &'a [SwitchedMutant],
    limits: InputLimits,
    /// For each mutant, how often it has ended a fork.
    pub forks_ended: Vec<u32>,
}

/// What an input did while no mutant was on.
pub struct InputRecording {
    pub result: InputResult,
    pub passes: Vec<SwitchPass>,
}

/// What an input saw at one mutant's switch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SwitchPass {
    pub mutant: MutantIndex,
    /// Whether the mutant may have computed something else there.
    pub may_differ: bool,
    /// How near two unequal operands came to each other. It is infinite if the switch has no numeric operands.
    pub distance: f64,
}

/// One run of an input with a mutant on.
#[derive(Clone, Copy)]
pub struct MutantTrial<'a> {
    pub input: &'a CallInput,
    /// What the input's test would assert.
    pub expected: &'a str,
    pub mutant: MutantIndex,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TrialResult {
    /// The input's test would pass.
    Same,
    /// The input's test would fail an assertion, or panic.
    Differs,
    /// The mutant exceeded the limits of time or memory, or crashed.
    EndedTheFork,
    TriedEffect,
}

enum SwitchRequest<'a> {
    Watch(&'a [MutantIndex]),
    Record(&'a CallInput),
    Try(&'a CallInput, MutantIndex),
}

impl<'a> SwitchedDriver<'a> {
    /// Starts the driver, and checks that it can serve an empty batch.
    ///
    /// `control_path` must be among the sandbox's traces, because a fork may create no other files.
    pub fn start(
        sandbox: &'a EffectSandbox,
        library: &ExploredLibrary,
        linkage: &'a Linkage,
        control_path: &'a Path,
        mutants: &'a [SwitchedMutant],
        limits: InputLimits,
    ) -> Result<Self> {
        let control_path = control_path.to_str().context("the target folder's path is not valid UTF-8")?;
        let variables = vec![
            (Linkage::LOADER_VARIABLE, linkage.loader_path.as_str()),
            (CONTROL_FILE_VARIABLE.to_str()?, control_path),
        ];
        let mut fork_server = ForkServer::new(sandbox, library.switched_driver_path(), variables);
        let start_limits = InputLimits { cpu: TIME_TO_START, wall: TIME_TO_START, ..limits };
        match fork_server.run_batch(&[], CallInput::encode, start_limits)?.exit {
            ForkExit::Exited(status) if status.success() => {}
            _ => bail!("the program that calls the mutants did not start:\n{}", fork_server.take_stderr()),
        }
        Ok(SwitchedDriver { fork_server, mutants, limits, forks_ended: vec![0; mutants.len()] })
    }

    pub fn process_id(&self) -> Option<u32> {
        self.fork_server.process_id()
    }

    /// Records what the inputs see at the `watched` switches. The list ends before the first input that ends the fork.
    pub fn record(&mut self, inputs: &[CallInput], watched: &[MutantIndex]) -> Result<Vec<InputRecording>> {
        let limits = InputLimits { cpu: self.limits.cpu * SLOWDOWN_OF_RECORDING, ..self.limits };
        let (replies, _) = self.run(watched, inputs.iter().map(SwitchRequest::Record), limits)?;
        let mut recordings = Vec::new();
        for line in replies.lines().skip(1).take(inputs.len()) {
            let (passes, reply) = line.split_once('|').unwrap_or_default();
            let passes = passes.split_whitespace().filter_map(|pass| parse_pass(pass, watched, self.mutants));
            recordings.push(InputRecording { result: parse_reply(reply), passes: passes.collect() });
        }
        Ok(recordings)
    }

    /// Returns one result for each trial, up to the first that ends the fork.
    pub fn try_until_fork_ends(&mut self, trials: &[MutantTrial]) -> Result<Vec<TrialResult>> {
        let requests = trials.iter().map(|trial| SwitchRequest::Try(trial.input, trial.mutant));
        let (replies, exit) = self.run(&[], requests, self.limits)?;
        let mut results = Vec::new();
        for (line, trial) in replies.lines().skip(1).zip(trials) {
            let passes = would_pass(trial.expected, &parse_reply(line.trim_start_matches('|')));
            results.push(if passes { TrialResult::Same } else { TrialResult::Differs });
        }
        if let Some(last) = trials.get(results.len()) {
            self.forks_ended[last.mutant] += 1;
            results.push(match exit {
                ForkExit::TriedEffect(_) => TrialResult::TriedEffect,
                _ => TrialResult::EndedTheFork,
            });
        }
        Ok(results)
    }

    /// Returns those of `mutants` under which the test of `input` would fail an assertion or panic.
    pub fn caught_by(&mut self, input: &CallInput, mutants: &[MutantIndex]) -> Result<Vec<MutantIndex>> {
        let recording = self.record(std::slice::from_ref(input), mutants)?.pop();
        let Some(InputRecording { result: InputResult::Returned(expected), passes }) = &recording else {
            return Ok(Vec::new());
        };
        let trials =
            passes.iter().map(|pass| MutantTrial { input, expected, mutant: pass.mutant }).collect_vec();
        let mut results = Vec::new();
        while results.len() < trials.len() {
            results.extend(self.try_until_fork_ends(&trials[results.len()..])?);
        }
        let caught = trials.iter().zip(results).filter(|(_, result)| *result == TrialResult::Differs);
        Ok(caught.map(|(trial, _)| trial.mutant).sorted().collect())
    }

    /// Runs the requests in one fork, and returns the replies. The first line answers the request to watch.
    fn run<'b>(
        &mut self,
        watched: &'b [MutantIndex],
        requests: impl Iterator<Item = SwitchRequest<'b>>,
        limits: InputLimits,
    ) -> Result<(String, ForkExit)> {
        let requests = [SwitchRequest::Watch(watched)].into_iter().chain(requests).collect_vec();
        let mutants = self.mutants;
        let batch =
            self.fork_server.run_batch(&requests, |request, out| request.encode(mutants, out), limits)?;
        // What a mutant prints must not be mistaken for the message of a later crash.
        self.fork_server.take_stderr();
        Ok((batch.replies, batch.exit))
    }
}

impl SwitchRequest<'_> {
    fn encode(&self, mutants: &[SwitchedMutant], out: &mut Vec<u8>) {
        match *self {
            SwitchRequest::Watch(watched) => {
                out.extend_from_slice(&(mutants.len() as u64).to_le_bytes());
                for index in watched {
                    out.extend_from_slice(&mutants[*index].digest.to_le_bytes());
                }
            }
            SwitchRequest::Record(input) => {
                out.extend_from_slice(&0_u64.to_le_bytes());
                input.encode(out);
            }
            SwitchRequest::Try(input, index) => {
                out.extend_from_slice(&mutants[index].digest.to_le_bytes());
                input.encode(out);
            }
        }
    }
}

fn parse_pass(text: &str, watched: &[MutantIndex], mutants: &[SwitchedMutant]) -> Option<SwitchPass> {
    let (position, differs, distance) = text.split(',').collect_tuple()?;
    let mutant = *watched.get(position.parse::<usize>().ok()?)?;
    let switch_knows = matches!(
        mutants[mutant].kind,
        MutantKind::ConditionTrue | MutantKind::ConditionFalse | MutantKind::Boundary
    );
    Some(SwitchPass { mutant, may_differ: differs == "1" || !switch_knows, distance: distance.parse().ok()? })
}

/// Returns whether a test that asserts the `expected` observations would pass if its calls ended in `result`.
fn would_pass(expected: &str, result: &InputResult) -> bool {
    let InputResult::Returned(actual) = result else { return false };
    let mut pairs = observations(expected).zip(observations(actual));
    expected == actual
        || pairs
            .all(|(expected, actual)| expected == actual || !matches!(expected, Observation::Equal { .. }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::FunctionId;

    #[test]
    fn only_a_value_that_the_test_asserts_can_fail_it() {
        let passes = |actual: &str| would_pass("\t\t\t§\t3", &InputResult::Returned(actual.to_owned()));
        assert!(passes("\t\t\t§\t3"));
        assert!(passes("\t§\t9\t§\t3"));
        assert!(!passes("\t\t\t§\t4"));
        assert!(!would_pass("\t§\t3", &InputResult::ArgumentNotMade));
    }

    #[test]
    fn a_dropped_statement_may_differ_whatever_its_switch_says() {
        let mutants = [MutantKind::Boundary, MutantKind::DroppedStatement].map(|kind| SwitchedMutant {
            digest: 2,
            function: FunctionId(0),
            kind,
        });
        let parse = |text| parse_pass(text, &[1, 0], &mutants);
        assert_eq!(
            parse("0,0,inf"),
            Some(SwitchPass { mutant: 1, may_differ: true, distance: f64::INFINITY })
        );
        assert_eq!(parse("1,0,2.5e1"), Some(SwitchPass { mutant: 0, may_differ: false, distance: 25.0 }));
        assert_eq!(parse("2,0,1e0"), None);
    }
}
