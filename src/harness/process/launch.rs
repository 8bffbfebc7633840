//! Helpers for starting other programs and reading their exit status. Each start is written to the debug log.

use std::env;
use std::process::{Child, Command, ExitCode, ExitStatus};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::platform;
use crate::model::Verdict;

/// Returns a command for the cargo that started us, or else for the `cargo` on the `PATH`.
pub fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

/// Logs a command that is about to start.
pub fn logged(command: &mut Command) -> &mut Command {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    log::debug!("starting {:?}", Vec::from_iter(words));
    command
}

/// Starts `command`, with an error that names the program.
pub fn spawn(command: &mut Command) -> Result<Child> {
    command.spawn().with_context(|| format!("cannot run {}", command.get_program().display()))
}

/// Replaces this process with `command`, and so returns only on failure.
pub fn exec(mut command: Command) -> Result<ExitCode> {
    Err(platform::exec(logged(&mut command)))
        .with_context(|| format!("cannot run {}", command.get_program().display()))
}

/// Returns the exit code that a shell would report for `status`.
pub fn exit_code(status: ExitStatus) -> u8 {
    platform::shell_exit_code(status).and_then(|code| code.try_into().ok()).unwrap_or(u8::MAX)
}

/// The part of an exit status that decides a test's verdict. Unlike `ExitStatus`, it can be sent to another process.
#[derive(Serialize, Deserialize)]
pub enum ExitKind {
    Success,
    Failure,
    Crash,
}

impl ExitKind {
    pub fn from_status(status: ExitStatus) -> Self {
        if platform::has_crashed(status) {
            Self::Crash
        } else if status.success() {
            Self::Success
        } else {
            Self::Failure
        }
    }

    pub fn verdict(self) -> Verdict {
        match self {
            Self::Success => Verdict::Passed,
            Self::Failure => Verdict::Failed,
            Self::Crash => Verdict::Crashed,
        }
    }
}
