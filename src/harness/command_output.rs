//! Reads the output of other programs: all at once for a short command such as `rustc -vV`, or line by line.

use std::fmt;
use std::io::BufRead;
use std::process::{Command, ExitStatus, Stdio};

use anyhow::{Context, Result, bail};

use super::process::launch::logged;
use super::process::supervisor::Supervisor;

/// The error of a command that started, but did not succeed.
#[derive(Debug)]
pub struct CommandFailed {
    program: String,
    status: ExitStatus,
    pub stderr: String,
}

impl fmt::Display for CommandFailed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} failed ({}):\n{}", self.program, self.status, self.stderr.trim_end())
    }
}

impl std::error::Error for CommandFailed {}

/// Runs `command` to its end, and returns its standard output.
///
/// The command stays in our process group, so Ctrl-C reaches it directly. After Ctrl-C the error is `Interrupted`,
/// whatever the command's own result was.
pub fn output_of(command: &mut Command) -> Result<String> {
    let output = output_despite_interrupt(command);
    Supervisor::check_interrupt()?;
    output
}

/// Works like [`output_of`], but returns the command's own result even if the user has pressed Ctrl-C.
pub fn output_despite_interrupt(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output =
        logged(command).stdin(Stdio::null()).output().with_context(|| format!("cannot run {program}"))?;
    if !output.status.success() {
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        bail!(CommandFailed { program, status: output.status, stderr });
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Returns the lines of a program's output, up to its end or to the first error. Bytes that are not UTF-8 are replaced.
pub fn lossy_lines(output: impl BufRead) -> impl Iterator<Item = String> {
    output.split(b'\n').map_while(Result::ok).map(|line| String::from_utf8_lossy(&line).into_owned())
}
