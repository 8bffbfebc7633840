//! Runs many small inputs in a sandboxed program, without the cost of starting the program for each.
//!
//! The program calls `serve` in `guest.rs`, and then forks once for each batch of inputs. So each batch has a trace of
//! its own, and a crash ends only that batch. To this module an input is some bytes, and a reply is a line of text.
//!
//! A request is sent over a socket, which is the program's standard input. Each number is a little-endian `u32`:
//!
//! ```text
//! length of the rest, CPU limit (ms), wall limit (ms), locate timeouts (0 or 1), number of inputs,
//! and for each input: its length, its bytes
//! ```
//!
//! The fork appends its replies to a file, and the program then sends the fork's wait status back over the socket.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use anyhow::Result;

use super::process::effect_sandbox::EffectSandbox;
use super::process::sandbox::Effect;
use super::process::supervisor::SupervisedChild;
use crate::disk::lossy_text;

/// The source of the module that the program must include.
pub const FORK_SERVER_SOURCE: &str = include_str!("guest.rs");

/// Few inputs use up their wall time. So we wait for a batch for two wall limits, plus one for each so many inputs.
const INPUTS_PER_WALL_LIMIT: u32 = 16;

/// The time limits for each input of a batch.
#[derive(Clone, Copy)]
pub struct InputLimits {
    pub cpu: Duration,
    /// This limit ends an input that sleeps, or that waits for a lock.
    pub wall: Duration,
    /// Whether the trace should record where an input was when its time ran out. Recording that is slow.
    pub locates_timeouts: bool,
}

/// How the fork of a batch ended.
#[derive(Debug, PartialEq)]
pub enum ForkExit {
    /// The sandbox killed the fork. Any input may be the cause, because a thread can outlive the input that started it.
    TriedEffect(Effect),
    /// An input reached its time limit, or the program did not report the fork's status.
    TimedOut,
    Exited(ExitStatus),
}

pub struct BatchResult {
    /// The replies to the inputs that finished, one on each line.
    pub replies: String,
    pub exit: ForkExit,
}

/// Our side of a fork server. The program is started on first use, and again after it has stopped answering.
pub struct ForkServer<'a> {
    sandbox: &'a EffectSandbox,
    program: PathBuf,
    variables: Vec<(&'a str, &'a str)>,
    connection: Option<ServerConnection<'a>>,
}

struct ServerConnection<'a> {
    process: SupervisedChild<'a>,
    socket: UnixStream,
}

impl<'a> ForkServer<'a> {
    /// `variables` are the environment of `program`.
    pub fn new(sandbox: &'a EffectSandbox, program: PathBuf, variables: Vec<(&'a str, &'a str)>) -> Self {
        ForkServer { sandbox, program, variables, connection: None }
    }

    /// Returns the process id of the program, if it is running.
    pub fn process_id(&self) -> Option<u32> {
        self.connection.as_ref().map(|connection| connection.process.child.id())
    }

    /// Runs `inputs` in one fork, whose trace replaces the earlier traces in the sandbox. `encode` appends the bytes of
    /// an input to a buffer.
    pub fn run_batch<T>(
        &mut self,
        inputs: &[T],
        encode: impl Fn(&T, &mut Vec<u8>),
        limits: InputLimits,
    ) -> Result<BatchResult> {
        self.sandbox.clear_traces()?;
        File::create(self.replies_path())?;
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.start()?,
        };

        let timeout = limits.wall * (2 + inputs.len() as u32 / INPUTS_PER_WALL_LIMIT);
        connection.socket.set_read_timeout(Some(timeout))?;
        let status = connection.exchange(&encode_request(inputs, encode, limits));
        let effect = connection.process.take_effect()?;
        if status.is_some() {
            self.connection = Some(connection);
        } else {
            // This kills the program and its fork, so that the fork writes no more replies.
            drop(connection);
        }

        let replies = lossy_text(fs::read(self.replies_path()).unwrap_or_default());
        Ok(BatchResult { replies, exit: classify_exit(status, effect) })
    }

    /// Returns what the program and its forks have printed to standard error since the last call.
    pub fn take_stderr(&self) -> String {
        let printed = fs::read(self.stderr_path()).unwrap_or_default();
        let _ = File::create(self.stderr_path());
        lossy_text(printed)
    }

    fn start(&self) -> Result<ServerConnection<'a>> {
        let (socket, program_socket) = UnixStream::pair()?;
        let stderr = File::options().create(true).append(true).open(self.stderr_path())?;
        let mut command = Command::new(&self.program);
        command.arg(self.replies_path()).stdout(Stdio::null()).stderr(stderr);
        let stdin = Stdio::from(OwnedFd::from(program_socket));
        let process = self.sandbox.spawn(command, &self.variables, stdin, None)?;
        Ok(ServerConnection { process, socket })
    }

    /// The file is among the traces, because the sandbox lets the fork open no other files.
    fn replies_path(&self) -> PathBuf {
        self.sandbox.traces.join("replies")
    }

    fn stderr_path(&self) -> PathBuf {
        self.sandbox.scratch.join("errors")
    }
}

impl ServerConnection<'_> {
    /// Sends a request, and returns the fork's status. Returns `None` if the program has ended or takes too long.
    fn exchange(&mut self, request: &[u8]) -> Option<ExitStatus> {
        self.socket.write_all(request).ok()?;
        let mut status = [0; size_of::<i32>()];
        self.socket.read_exact(&mut status).ok()?;
        Some(ExitStatus::from_raw(i32::from_le_bytes(status)))
    }
}

fn classify_exit(status: Option<ExitStatus>, effect: Option<Effect>) -> ForkExit {
    if let Some(effect) = effect {
        return ForkExit::TriedEffect(effect);
    }
    let Some(status) = status else { return ForkExit::TimedOut };
    match status.signal() {
        // The two timers raise the first two signals. With `locates_timeouts`, the fork turns them into the third.
        Some(libc::SIGPROF | libc::SIGALRM | libc::SIGQUIT) => ForkExit::TimedOut,
        _ => ForkExit::Exited(status),
    }
}

fn encode_request<T>(inputs: &[T], encode: impl Fn(&T, &mut Vec<u8>), limits: InputLimits) -> Vec<u8> {
    let header = [
        limits.cpu.as_millis() as u32,
        limits.wall.as_millis() as u32,
        u32::from(limits.locates_timeouts),
        inputs.len() as u32,
    ];
    let mut request = Vec::new();
    append_with_length(&mut request, |request| {
        request.extend(header.into_iter().flat_map(u32::to_le_bytes));
        for input in inputs {
            append_with_length(request, |request| encode(input, request));
        }
    });
    request
}

/// Appends what `write` appends, preceded by its length.
fn append_with_length(buffer: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    let length_start = buffer.len();
    buffer.extend_from_slice(&0_u32.to_le_bytes());
    let content_start = buffer.len();
    write(buffer);
    let length = (buffer.len() - content_start) as u32;
    buffer[length_start..content_start].copy_from_slice(&length.to_le_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_has_its_length_its_limits_and_the_length_of_each_input() {
        let limits = InputLimits {
            cpu: Duration::from_millis(40),
            wall: Duration::from_secs(1),
            locates_timeouts: true,
        };
        let request = encode_request(&["abc", ""], |text, out| out.extend(text.bytes()), limits);
        let numbers = [27_u32, 40, 1000, 1, 2, 3].map(u32::to_le_bytes).concat();
        assert_eq!(request, [&numbers[..], b"abc", &[0; 4]].concat());
    }

    #[test]
    fn an_effect_outranks_the_status_and_the_signals_of_the_timers_are_timeouts() {
        let killed_by = |signal| Some(ExitStatus::from_raw(signal));
        let effect = Effect::ThreadLeftRunning;
        assert_eq!(
            classify_exit(killed_by(libc::SIGKILL), Some(effect.clone())),
            ForkExit::TriedEffect(effect)
        );
        for status in [None, killed_by(libc::SIGPROF), killed_by(libc::SIGALRM), killed_by(libc::SIGQUIT)] {
            assert_eq!(classify_exit(status, None), ForkExit::TimedOut);
        }
        assert!(matches!(classify_exit(killed_by(libc::SIGSEGV), None), ForkExit::Exited(_)));
    }
}
