//! Runs inputs in the driver, and reports which paths of the project's functions they took.

use super::clock::SearchClock;
use super::unnoticed::unnoticed_functions;
use crate::collect::Observer;
use crate::explore::driver::server::{DriverServer, InputResult, Observation, observations};
use crate::explore::driver::switched::SwitchedDriver;
use crate::explore::inputs::CallInput;
use crate::explore::spans::{FunctionSpans, MeasuredFunctions, VectorsByFunction};
use crate::harness::{EffectSandbox, InputLimits};
use anyhow::{Context, Result};
use itertools::Itertools;
use std::time::Duration;

/// An input that needs more CPU time than this would make a slow test.
const CPU_LIMIT_OF_AN_INPUT: Duration = Duration::from_millis(40);

/// How often an input is run to see whether its result varies, as it may with the order of a `HashMap`.
const REPEATS: usize = 4;

pub struct InputRunner<'a> {
    pub server: DriverServer<'a>,
    /// The driver that has the mutants, if they were built.
    pub switched: Option<SwitchedDriver<'a>>,
    pub sandbox: &'a EffectSandbox,
    pub observer: &'a Observer,
    pub subjects: &'a MeasuredFunctions<'a>,
    pub clock: SearchClock,
}

/// What a batch of inputs did.
pub struct TracedBatch {
    pub results: Vec<InputResult>,
    /// The paths and iterations of all the inputs together. There are none if the trace is damaged.
    pub vectors: VectorsByFunction,
}

/// An input that could become a test.
#[derive(Clone)]
pub struct TestCandidate {
    pub input: CallInput,
    /// The values that the test would assert, in the form that [`observations`] reads.
    pub observed: String,
    pub vectors: VectorsByFunction,
    /// The paths that were taken out of `vectors`, because the test would catch no mutant on them.
    pub unnoticed: VectorsByFunction,
}

impl<'a> InputRunner<'a> {
    pub fn now(&self) -> Duration {
        let switched = self.switched.as_ref().and_then(SwitchedDriver::process_id);
        self.clock.read(self.server.process_id().into_iter().chain(switched))
    }

    pub fn switched_driver(&mut self) -> Result<&mut SwitchedDriver<'a>> {
        self.switched.as_mut().context("the library was not built with its mutants")
    }

    /// Returns the usual limits for an input.
    pub fn limits(&self) -> InputLimits {
        InputLimits {
            cpu: CPU_LIMIT_OF_AN_INPUT,
            wall: self.clock.wall_limit_of_an_input(),
            locates_timeouts: false,
        }
    }

    pub fn run(&mut self, inputs: &[CallInput]) -> Result<TracedBatch> {
        let results = self.server.run(inputs, self.limits())?;
        let executions = self.observer.decode_traces(&self.sandbox.traces).unwrap_or_else(|error| {
            log::debug!("{error:#}");
            Vec::new()
        });
        Ok(TracedBatch { results, vectors: self.subjects.vectors(executions) })
    }

    /// Runs `input` several times. Returns a candidate if the input tries no effect, gives the same result each time, and
    /// a test can assert that result.
    pub fn try_as_test(&mut self, input: &CallInput) -> Result<Option<TestCandidate>> {
        let TracedBatch { results, vectors } = self.run(&vec![input.clone(); REPEATS])?;
        match results.into_iter().all_equal_value() {
            Ok(InputResult::Returned(observed)) if can_be_asserted(&observed) => Ok(Some(TestCandidate {
                input: input.clone(),
                observed,
                vectors,
                unnoticed: VectorsByFunction::new(),
            })),
            _ => Ok(None),
        }
    }

    /// Works like [`Self::try_as_test`], and also rejects an input that refutes a waiver or a proof.
    pub fn try_as_allowed_test(&mut self, input: &CallInput) -> Result<Option<TestCandidate>> {
        Ok(self
            .try_as_test(input)?
            .filter(|candidate| self.subjects.contradicted(&candidate.vectors).is_empty()))
    }

    /// Denies the candidate its credit for the gaps that `tested` leaves in a function, unless it catches a mutant there.
    pub fn remove_unnoticed(&mut self, candidate: &mut TestCandidate, tested: &FunctionSpans) -> Result<()> {
        let Some(driver) = &mut self.switched else { return Ok(()) };
        let claimed = tested.functions_that_would_grow(&candidate.vectors);
        for function in unnoticed_functions(driver, self.subjects, &candidate.input, claimed)? {
            candidate.unnoticed.extend(candidate.vectors.remove_entry(&function));
        }
        Ok(())
    }
}

/// Returns whether a test could assert at least one of the observed values.
pub fn can_be_asserted(observed: &str) -> bool {
    observations(observed).any(|observation| matches!(observation, Observation::Equal { .. }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_needs_one_value_that_is_neither_unit_nor_opaque() {
        assert!(!can_be_asserted(""));
        assert!(!can_be_asserted("\t\t()\t\t"));
        assert!(can_be_asserted("\t\t()\t§\t3"));
    }
}
