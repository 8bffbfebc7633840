//! Sets up the standard streams of a test process, and captures what the process prints.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use crate::harness::process::platform;

/// How many bytes we keep from the end of one test's output.
pub const TEST_OUTPUT_LIMIT: u64 = 1 << 20;
/// How many bytes we keep from the end of an output that names all the tests of a binary.
pub const SUITE_OUTPUT_LIMIT: u64 = 1 << 28;

/// How long to wait for the last output from a pseudo-terminal. The wait is this long only if a child of the test
/// process keeps the terminal open.
const LAST_OUTPUT_TIMEOUT: Duration = Duration::from_millis(500);

/// Says what a test process finds on its standard streams.
#[derive(Clone, Copy, PartialEq)]
pub enum StreamSetup {
    /// The process reads our standard input, and has a terminal on each output stream on which we have one. This is how
    /// cargo starts a test binary.
    LikeOurs,
    /// The process has no input and no terminal. This is how rustdoc starts a doctest.
    Detached,
}

impl StreamSetup {
    pub fn stdin(self) -> Stdio {
        match self {
            StreamSetup::LikeOurs => Stdio::inherit(),
            StreamSetup::Detached => Stdio::null(),
        }
    }

    /// Sends all that `command` prints to `file`. A stream that should be a terminal goes through a pseudo-terminal.
    pub fn capture_output(self, command: &mut Command, file: File) -> io::Result<CapturedOutput> {
        command.stdout(file.try_clone()?).stderr(file.try_clone()?);
        let has_terminal = io::stdout().is_terminal() || io::stderr().is_terminal();
        if self == StreamSetup::Detached || !has_terminal {
            return Ok(CapturedOutput { file, copy_finished: None });
        }
        // A system may have no pseudo-terminals, and most tests do well without one.
        let Ok((mut reading_end, writing_end)) = platform::pseudo_terminal() else {
            return Ok(CapturedOutput { file, copy_finished: None });
        };
        if io::stdout().is_terminal() {
            command.stdout(writing_end.try_clone()?);
        }
        if io::stderr().is_terminal() {
            command.stderr(writing_end);
        }

        let (still_copying, copy_finished) = mpsc::channel();
        let mut destination = file.try_clone()?;
        thread::spawn(move || {
            // Reading ends with an error once the last process has closed the terminal.
            let _ = io::copy(&mut reading_end, &mut destination);
            drop(still_copying);
        });
        Ok(CapturedOutput { file, copy_finished: Some(copy_finished) })
    }
}

/// The file that receives all that a process prints.
pub struct CapturedOutput {
    file: File,
    /// With a pseudo-terminal, this channel disconnects once all output has been copied into `file`.
    copy_finished: Option<Receiver<()>>,
}

impl CapturedOutput {
    /// Returns the last `limit` bytes of the output. The process must have ended.
    pub fn finish(mut self, limit: u64) -> io::Result<String> {
        if let Some(copy_finished) = &self.copy_finished {
            let _ = copy_finished.recv_timeout(LAST_OUTPUT_TIMEOUT);
        }
        read_tail(&mut self.file, limit)
    }
}

/// Returns the last `limit` bytes of `file` as text.
pub fn read_tail(file: &mut File, limit: u64) -> io::Result<String> {
    let length = file.metadata()?.len();
    file.seek(SeekFrom::Start(length.saturating_sub(limit)))?;
    let mut bytes = Vec::new();
    file.take(limit).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
