//! A running driver: sends it inputs, and reads how each ended. `guest/serve.rs` is the other side.

use crate::explore::inputs::Input;
use crate::explore::library::{Library, Linkage};
use crate::explore::sandbox::{Confined, Effect, Sandbox};
use anyhow::{Result, bail};
use itertools::Itertools;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    /// With what was observed, still packed: see [`observations`].
    Returned(String),
    /// One of its values could not be made.
    Unmade,
    Panicked {
        file: String,
        line: u32,
        message: String,
    },
    /// The process ended, with this message.
    Crashed(String),
    TimedOut,
    /// It is the only ending of its batch, as a thread may outlive the input that started it.
    TriedEffect(Effect),
}

#[derive(Clone, Copy)]
pub enum Observation<'a> {
    /// In the expression, a hole stands for the value.
    Equal {
        expression: &'a str,
        expected: &'a str,
    },
    Unit,

    Opaque,
}

/// One for each step and for the last call, in the order that they ran, and then one for each argument that the last
/// call could change.
pub fn observations(packed: &str) -> impl Iterator<Item = Observation<'_>> {
    packed.split('\t').skip(1).tuples().map(|pair| match pair {
        ("", "") => Observation::Opaque,
        ("", _) => Observation::Unit,
        (expression, expected) => Observation::Equal { expression, expected },
    })
}

/// For each input.
#[derive(Clone, Copy)]
pub struct Limits {
    pub cpu: Duration,
    /// For an input that sleeps, or waits for a lock.
    pub wall: Duration,
    /// Whether the trace should say where an input stood when its time ran out, which is slow.
    pub locates: bool,
}

pub struct Server<'a> {
    sandbox: &'a Sandbox,
    library: &'a Library,
    running: Option<(Confined, UnixStream)>,
}

const ERRORS: &str = "errors";

impl<'a> Server<'a> {
    pub fn new(sandbox: &'a Sandbox, library: &'a Library) -> Self {
        Server { sandbox, library, running: None }
    }

    pub fn process(&self) -> Option<u32> {
        self.running.as_ref().map(|(process, _)| process.child.id())
    }

    /// Fails unless the driver starts and serves an empty batch.
    pub fn check(&mut self) -> Result<()> {
        let patience = Duration::from_secs(30);
        let name = &self.library.crate_name;
        match self.serve(&[], Limits { cpu: patience, wall: patience, locates: false })? {
            (_, Some(effect)) => bail!(
                "a program that links `{name}` {effect} before it made any call, as a constructor may; \
                 every new test would do the same, so none is written"
            ),
            (Some(status), None) if status.success() => Ok(()),
            _ => bail!("the driver for `{name}` does not start:\n{}", self.take_errors()),
        }
    }

    /// One ending for each input, up to the first that ends the process. Their trace is in the sandbox.
    pub fn run(&mut self, inputs: &[Input], limits: Limits) -> Result<Vec<Ending>> {
        let (status, effect) = self.serve(inputs, limits)?;
        if let Some(effect) = effect {
            return Ok(vec![Ending::TriedEffect(effect)]);
        }
        let replies = fs::read(self.replies()).unwrap_or_default();
        let mut endings =
            Vec::from_iter(String::from_utf8_lossy(&replies).lines().take(inputs.len()).map(ending));
        if endings.len() < inputs.len() {
            endings.push(self.ending_by(status));
        }
        Ok(endings)
    }

    /// Returns how the batch's process ended, unless the driver did not say in time, and what effect it tried.
    fn serve(&mut self, inputs: &[Input], limits: Limits) -> Result<(Option<ExitStatus>, Option<Effect>)> {
        self.sandbox.clear_traces()?;
        File::create(self.replies())?;
        let (process, mut socket) = self.running.take().map_or_else(|| self.start(), Ok)?;
        socket.set_read_timeout(Some(limits.wall * (2 + inputs.len() as u32 / 16)))?;
        let mut status = [0; 4];
        let exchange =
            socket.write_all(&request(inputs, limits)).and_then(|()| socket.read_exact(&mut status));
        let effect = process.take_effect()?;
        if exchange.is_err() {
            return Ok((None, effect));
        }
        self.running = Some((process, socket));
        Ok((Some(ExitStatus::from_raw(i32::from_le_bytes(status))), effect))
    }

    fn start(&self) -> Result<(Confined, UnixStream)> {
        let (ours, theirs) = UnixStream::pair()?;
        let errors = File::options().create(true).append(true).open(self.sandbox.scratch.join(ERRORS))?;
        let mut command = Command::new(self.library.driver());
        command.arg(self.replies()).stdin(OwnedFd::from(theirs)).stdout(Stdio::null()).stderr(errors);
        let variables = [(Linkage::LOADER_VARIABLE, self.library.debug.loader_path.as_str())];
        Ok((self.sandbox.spawn(&mut command, &variables)?, ours))
    }

    fn replies(&self) -> PathBuf {
        self.sandbox.traces.join("replies")
    }

    /// What the driver has printed to standard error since this was last asked.
    fn take_errors(&self) -> String {
        let errors = self.sandbox.scratch.join(ERRORS);
        let printed = String::from_utf8_lossy(&fs::read(&errors).unwrap_or_default()).into_owned();
        let _ = File::create(errors);
        printed
    }

    fn ending_by(&self, status: Option<ExitStatus>) -> Ending {
        let printed = self.take_errors();
        let is_from_std = |line: &&str| {
            ["memory allocation of", "fatal runtime error"].iter().any(|start| line.starts_with(start))
        };
        match (status, status.and_then(|status| status.signal())) {
            (None, _) | (_, Some(libc::SIGPROF | libc::SIGALRM | libc::SIGQUIT)) => Ending::TimedOut,
            (Some(status), _) => Ending::Crashed(
                printed
                    .lines()
                    .rfind(is_from_std)
                    .map_or(format!("the process ended with {status}"), str::to_owned),
            ),
        }
    }
}

fn request(inputs: &[Input], limits: Limits) -> Vec<u8> {
    let head = [
        0,
        limits.cpu.as_millis() as u32,
        limits.wall.as_millis() as u32,
        limits.locates.into(),
        inputs.len() as u32,
    ];
    let mut bytes = head.map(u32::to_le_bytes).concat();
    let fill_in_length = |bytes: &mut [u8]| {
        let (length, rest) = bytes.split_at_mut(4);
        length.copy_from_slice(&(rest.len() as u32).to_le_bytes());
    };
    for input in inputs {
        let start = bytes.len();
        bytes.extend_from_slice(&[0; 4]);
        input.encode(&mut bytes);
        fill_in_length(&mut bytes[start..]);
    }
    fill_in_length(&mut bytes);
    bytes
}

fn ending(reply: &str) -> Ending {
    if let Some(packed) = reply.strip_prefix("returned") {
        return Ending::Returned(packed.to_owned());
    }
    match Vec::from_iter(reply.splitn(4, '\t'))[..] {
        ["panicked", file, line, message] => Ending::Panicked {
            file: file.to_owned(),
            line: line.parse().unwrap_or(0),
            message: message.to_owned(),
        },
        _ => Ending::Unmade,
    }
}
