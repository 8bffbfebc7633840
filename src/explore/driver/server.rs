//! Sends inputs to a running driver, and reads how each input ended. `guest/serve.rs` writes the replies.

use crate::explore::inputs::CallInput;
use crate::explore::library::{ExploredLibrary, Linkage};
use crate::harness::{Effect, EffectSandbox, ForkExit, ForkServer, InputLimits};
use anyhow::{Result, bail};
use itertools::Itertools;
use std::process::ExitStatus;
use std::time::Duration;

const TIME_TO_START: Duration = Duration::from_secs(30);

/// The standard library prints a line that starts like this before it aborts the process.
const ABORT_MESSAGES_OF_STD: [&str; 2] = ["memory allocation of", "fatal runtime error"];

/// How one input ended.
#[derive(Clone, Debug, PartialEq)]
pub enum InputResult {
    /// The calls returned. The text has the observed values, which [`observations`] reads.
    Returned(String),
    /// An argument could not be made, as when a parser rejects its text. So the last call did not take place.
    ArgumentNotMade,
    Panicked {
        file: String,
        line: u32,
        message: String,
    },
    /// The process ended, with this message.
    Crashed(String),
    TimedOut,
    /// This is the only result of its batch, because any input of the batch may have caused the effect.
    TriedEffect(Effect),
}

/// What a test can assert about one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Observation<'a> {
    /// Both texts are Rust source. In `expression`, a hole stands for the value.
    Equal { expression: &'a str, expected: &'a str },
    /// The value is `()`.
    Unit,
    /// The value's type allows no assertion.
    Opaque,
}

/// Unpacks the text of [`InputResult::Returned`].
///
/// There is one observation for each step and for the last call, in the order that they ran. Then there is one for each
/// argument that the last call could change.
pub fn observations(packed: &str) -> impl Iterator<Item = Observation<'_>> {
    packed.split('\t').skip(1).tuples().map(|pair| match pair {
        ("", "") => Observation::Opaque,
        ("", _) => Observation::Unit,
        (expression, expected) => Observation::Equal { expression, expected },
    })
}

pub struct DriverServer<'a> {
    fork_server: ForkServer<'a>,
}

impl<'a> DriverServer<'a> {
    /// Starts the library's driver, and checks that it can serve an empty batch.
    pub fn start(sandbox: &'a EffectSandbox, library: &'a ExploredLibrary) -> Result<Self> {
        let variables = vec![(Linkage::LOADER_VARIABLE, library.debug.loader_path.as_str())];
        let mut fork_server = ForkServer::new(sandbox, library.driver_path(), variables);
        let limits = InputLimits { cpu: TIME_TO_START, wall: TIME_TO_START, locates_timeouts: false };
        let name = &library.crate_name;
        match fork_server.run_batch(&[], CallInput::encode, limits)?.exit {
            ForkExit::Exited(status) if status.success() => Ok(DriverServer { fork_server }),
            ForkExit::TriedEffect(effect) => bail!(
                "a program that links `{name}` {effect} before it made any call, probably in a constructor that runs \
                 before `main`; every new test would do the same, so no tests were written"
            ),
            _ => bail!(
                "the program that calls the functions of `{name}` did not start:\n{}",
                fork_server.take_stderr()
            ),
        }
    }

    pub fn process_id(&self) -> Option<u32> {
        self.fork_server.process_id()
    }

    /// Returns one result for each input, up to the first input that ends the process. The trace is left in the sandbox.
    pub fn run(&mut self, inputs: &[CallInput], limits: InputLimits) -> Result<Vec<InputResult>> {
        let batch = self.fork_server.run_batch(inputs, CallInput::encode, limits)?;
        let exit_status = match batch.exit {
            ForkExit::TriedEffect(effect) => return Ok(vec![InputResult::TriedEffect(effect)]),
            ForkExit::TimedOut => None,
            ForkExit::Exited(status) => Some(status),
        };
        let mut results = batch.replies.lines().take(inputs.len()).map(parse_reply).collect_vec();
        if results.len() < inputs.len() {
            // The output is taken after a timeout too, so that it is not mistaken for that of a later crash.
            let stderr = self.fork_server.take_stderr();
            results.push(match exit_status {
                Some(status) => InputResult::Crashed(crash_message(status, &stderr)),
                None => InputResult::TimedOut,
            });
        }
        Ok(results)
    }

    /// Runs a batch of one input.
    pub fn run_alone(&mut self, input: &CallInput, limits: InputLimits) -> Result<Option<InputResult>> {
        Ok(self.run(std::slice::from_ref(input), limits)?.pop())
    }
}

fn crash_message(status: ExitStatus, stderr: &str) -> String {
    let is_from_std = |line: &&str| ABORT_MESSAGES_OF_STD.iter().any(|start| line.starts_with(start));
    match stderr.lines().rfind(is_from_std) {
        Some(line) => line.to_owned(),
        None => format!("the process ended with {status}"),
    }
}

pub(super) fn parse_reply(reply: &str) -> InputResult {
    if let Some(packed) = reply.strip_prefix("returned") {
        return InputResult::Returned(packed.to_owned());
    }
    match reply.splitn(4, '\t').collect_tuple() {
        Some(("panicked", file, line, message)) => InputResult::Panicked {
            file: file.to_owned(),
            line: line.parse().unwrap_or(0),
            message: message.to_owned(),
        },
        _ => InputResult::ArgumentNotMade,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::process::ExitStatusExt;

    #[test]
    fn a_return_has_one_observation_for_each_pair_of_fields() {
        let InputResult::Returned(packed) = parse_reply("returned\t\t()\t§.len()\t2\t\t") else { panic!() };
        let length = Observation::Equal { expression: "§.len()", expected: "2" };
        assert_eq!(observations(&packed).collect_vec(), [Observation::Unit, length, Observation::Opaque]);
    }

    #[test]
    fn a_panic_has_its_place_and_a_damaged_reply_counts_as_no_call() {
        let panic = InputResult::Panicked { file: "src/a.rs".into(), line: 7, message: "no".into() };
        assert_eq!(parse_reply("panicked\tsrc/a.rs\t7\tno"), panic);
        for reply in ["unmade", "", "panicked\tsrc/a.rs"] {
            assert_eq!(parse_reply(reply), InputResult::ArgumentNotMade);
        }
    }

    #[test]
    fn a_crash_is_described_by_the_last_message_of_std_or_else_by_its_status() {
        let aborted = ExitStatus::from_raw(libc::SIGABRT);
        let stderr = "memory allocation of 9 bytes failed\nfatal runtime error: stack overflow\nnoise";
        assert_eq!(crash_message(aborted, stderr), "fatal runtime error: stack overflow");
        assert!(crash_message(aborted, "noise").starts_with("the process ended with signal: 6"));
    }
}
