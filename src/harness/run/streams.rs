//! The standard streams of a test process.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use crate::harness::process::platform;

/// How long to wait for the last output of a pseudo-terminal. Only one that a helper process keeps open takes so long.
const LAST_OUTPUT: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
pub enum Streams {
    /// As cargo starts a test binary: it reads our standard input, and finds a terminal wherever we have one.
    LikeOurs,
    /// As rustdoc starts a doctest: it has no input and no terminal.
    Detached,
}

/// All that a process prints.
pub struct Capture {
    file: File,
    /// Disconnects once all output of the pseudo-terminal is in the file.
    copying: Option<Receiver<()>>,
}

impl Streams {
    pub fn input(self) -> Stdio {
        match self {
            Streams::LikeOurs => Stdio::inherit(),
            Streams::Detached => Stdio::null(),
        }
    }

    /// Sends what `command` prints to `file`, through a pseudo-terminal where the command should find a terminal.
    pub fn capture(self, command: &mut Command, file: File) -> io::Result<Capture> {
        command.stdout(file.try_clone()?).stderr(file.try_clone()?);
        let wants_terminal =
            self == Streams::LikeOurs && (io::stdout().is_terminal() || io::stderr().is_terminal());
        // A system may have no pseudo-terminals, and most tests do well without.
        let terminal = if wants_terminal { platform::pseudo_terminal().ok() } else { None };
        let Some((mut reading_end, writing_end)) = terminal else {
            return Ok(Capture { file, copying: None });
        };
        if io::stdout().is_terminal() {
            command.stdout(writing_end.try_clone()?);
        }
        if io::stderr().is_terminal() {
            command.stderr(writing_end);
        }
        let (is_copying, copying) = mpsc::channel();
        let mut destination = file.try_clone()?;
        thread::spawn(move || {
            // Reading ends in an error when the last process has closed the terminal.
            let _ = io::copy(&mut reading_end, &mut destination);
            drop(is_copying);
        });
        Ok(Capture { file, copying: Some(copying) })
    }
}

impl Capture {
    /// The last `limit` bytes. The process has ended.
    pub fn finish(mut self, limit: u64) -> io::Result<String> {
        if let Some(copying) = &self.copying {
            let _ = copying.recv_timeout(LAST_OUTPUT);
        }
        tail(&mut self.file, limit)
    }
}

pub fn tail(file: &mut File, limit: u64) -> io::Result<String> {
    let length = file.metadata()?.len();
    file.seek(SeekFrom::Start(length.saturating_sub(limit)))?;
    let mut bytes = Vec::new();
    file.take(limit).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
