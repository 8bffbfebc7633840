//! Runs inputs, and says what they did in terms of the project's functions.

use super::clock::Clock;
use crate::collect::Observer;
use crate::explore::driver::server::{Ending, Limits, Observation, Server, observations};
use crate::explore::inputs::Input;
use crate::explore::sandbox::Sandbox;
use crate::explore::spans::{Subjects, Vectors};
use anyhow::Result;
use itertools::Itertools;
use std::time::Duration;

/// An input that needs more would make a slow test.
const CPU_FOR_AN_INPUT: Duration = Duration::from_millis(40);

/// How often an input is run to see whether its result varies, as with the order of a `HashMap`.
const REPEATS: usize = 4;

pub struct Bench<'a> {
    pub server: Server<'a>,
    pub sandbox: &'a Sandbox,
    pub observer: &'a Observer,
    pub subjects: &'a Subjects<'a>,
    pub clock: Clock,
}

/// An input that has returned, and what it did.
#[derive(Clone)]
pub struct Sample {
    pub input: Input,
    pub observed: String,
    pub vectors: Vectors,
}

impl Bench<'_> {
    pub fn now(&self) -> Duration {
        self.clock.read(self.server.process())
    }

    pub fn limits(&self) -> Limits {
        Limits { cpu: CPU_FOR_AN_INPUT, wall: self.clock.patience(), locates: false }
    }

    /// The vectors are those of all the inputs together. A damaged trace has none.
    pub fn run(&mut self, inputs: &[Input]) -> Result<(Vec<Ending>, Vectors)> {
        let endings = self.server.run(inputs, self.limits())?;
        let executions =
            self.observer.glance(&self.sandbox.traces).inspect_err(|error| log::debug!("{error:#}"));
        Ok((endings, self.subjects.vectors(executions.unwrap_or_default())))
    }

    /// None unless it gives the same result each time, tries no effect, and a test can assert the result.
    pub fn sample(&mut self, input: &Input) -> Result<Option<Sample>> {
        let (endings, vectors) = self.run(&vec![input.clone(); REPEATS])?;
        Ok(match endings.into_iter().all_equal_value() {
            Ok(Ending::Returned(observed)) if can_be_asserted(&observed) => {
                Some(Sample { input: input.clone(), observed, vectors })
            }
            _ => None,
        })
    }
}

pub fn can_be_asserted(observed: &str) -> bool {
    observations(observed).any(|seen| matches!(seen, Observation::Equal { .. }))
}
