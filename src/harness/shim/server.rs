//! The socket over which a shim reports a command to the main process, and is told what to do with that command.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::{env, thread};

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::links::ShimRole;
use crate::harness::invocation::Invocation;
use crate::harness::process::launch::{ExitKind, exec, exit_code, logged};
use crate::harness::process::platform::{self, Listener, Stream};

const SOCKET_FILE: &str = "socket";
/// The whole path of a socket must fit in about 100 bytes. This leaves room for our folder and the file name.
const LONGEST_TEMP_DIR: usize = 70;
const SERVER_IS_GONE: &str = "the `cargo pathcov` that started this process is no longer running";

/// What the main process tells a shim to do.
#[derive(Serialize, Deserialize)]
pub enum ShimReply {
    /// Exit with this code, and run nothing.
    Exit(u8),
    /// Replace the shim's process with this command.
    Exec(Invocation),
    /// Run this command, report how it ended, and then end in the same way.
    RunAndReport(Invocation),
}

/// A connection between a shim and the main process. Each message is one line of JSON.
pub struct ShimConnection(BufReader<Stream>);

impl ShimConnection {
    /// Sends the reply. A shim that has gone needs no reply, so this cannot fail.
    pub fn reply(&mut self, reply: &ShimReply) {
        let _ = self.send(reply);
    }

    /// Waits for the report after [`ShimReply::RunAndReport`]. Returns `None` if the shim was killed first.
    pub fn wait_for_exit(&mut self) -> Option<ExitKind> {
        self.receive().ok()
    }

    fn new(stream: Stream) -> Self {
        ShimConnection(BufReader::new(stream))
    }

    fn send(&mut self, message: &impl Serialize) -> Result<()> {
        let mut bytes = serde_json::to_vec(message)?;
        bytes.push(b'\n');
        Ok(self.0.get_mut().write_all(&bytes)?)
    }

    fn receive<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut line = String::new();
        self.0.read_line(&mut line)?;
        serde_json::from_str(&line).context(SERVER_IS_GONE)
    }
}

/// Runs in a shim. Reports `words`, a program and its arguments, to the server that `runner_shim` belongs to, and does
/// what the server replies.
pub fn report_and_obey(runner_shim: &Path, words: Vec<OsString>) -> Result<ExitCode> {
    let stream = platform::connect(&runner_shim.with_file_name(SOCKET_FILE)).context(SERVER_IS_GONE)?;
    let mut server = ShimConnection::new(stream);
    server.send(&Invocation::in_current_environment(words)?)?;
    match server.receive()? {
        ShimReply::Exit(code) => Ok(code.into()),
        ShimReply::Exec(invocation) => exec(invocation.command()),
        ShimReply::RunAndReport(invocation) => run_and_report(&invocation, server),
    }
}

fn run_and_report(invocation: &Invocation, mut server: ShimConnection) -> Result<ExitCode> {
    let status = logged(&mut invocation.command()).status();
    let report = match status {
        Ok(status) => ExitKind::from_status(status),
        Err(_) => ExitKind::Failure,
    };
    server.send(&report)?;
    // Windows resets the connections of a process that ends, and may then drop what it has sent.
    drop(server);

    let status = status.with_context(|| format!("cannot run {}", invocation.program.display()))?;
    // The shim's parent should see the same crash that the command had.
    platform::repeat_crash(status)?;
    Ok(exit_code(status).into())
}

/// Runs in the main process. It owns a private folder that contains the socket and the runner shim.
pub struct ShimServer {
    folder: TempDir,
    listener: Listener,
}

impl ShimServer {
    pub fn open() -> Result<Self> {
        let parent = usable_temp_dir();
        Self::open_in(&parent).with_context(|| format!("cannot create a socket in {}", parent.display()))
    }

    fn open_in(parent: &Path) -> Result<Self> {
        let folder = platform::private_folder_in(parent)?;
        ShimRole::Runner.create_link_in(folder.path())?;
        let listener = Listener::bind(&folder.path().join(SOCKET_FILE))?;
        Ok(Self { folder, listener })
    }

    /// Returns the path of the runner shim that reports to this server.
    pub fn runner_shim(&self) -> PathBuf {
        ShimRole::Runner.path_in(self.folder.path())
    }

    /// Runs `work`, and meanwhile calls `answer` for each shim that reports a command, on a thread of its own.
    ///
    /// If `answer` fails, its error is returned in place of the result of `work`. The shim got no reply in that case,
    /// so a failure of `work` is only a consequence.
    pub fn serve<T>(
        &self,
        answer: impl Fn(Invocation, ShimConnection) -> Result<()> + Sync,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let is_stopped = AtomicBool::new(false);
        let (error_sender, errors) = mpsc::channel();
        let result = thread::scope(|scope| {
            let (answer, error_sender, is_stopped) = (&answer, &error_sender, &is_stopped);
            scope.spawn(move || {
                loop {
                    let stream = self.listener.accept();
                    if is_stopped.load(Ordering::SeqCst) {
                        break;
                    }
                    let Ok(stream) = stream else { continue };
                    scope.spawn(move || {
                        if let Err(error) = answer_shim(stream, answer) {
                            let _ = error_sender.send(error);
                        }
                    });
                }
            });
            let _stop_guard = StopAcceptingGuard { server: self, is_stopped };
            work()
        });
        match errors.try_recv() {
            Ok(error) => Err(error),
            Err(_) => result,
        }
    }
}

/// A shim that was killed before it could report its command is not an error.
fn answer_shim(stream: Stream, answer: impl Fn(Invocation, ShimConnection) -> Result<()>) -> Result<()> {
    let mut shim = ShimConnection::new(stream);
    let Ok(invocation) = shim.receive() else { return Ok(()) };
    answer(invocation, shim)
}

/// Returns the user's folder for temporary files, or the system's if the socket or the runner shim would not work there.
fn usable_temp_dir() -> PathBuf {
    let folder = env::temp_dir();
    // Cargo splits the runner's path at spaces.
    let is_usable = folder.to_str().is_some_and(|path| {
        folder.is_absolute() && path.len() <= LONGEST_TEMP_DIR && !path.contains(char::is_whitespace)
    });
    if is_usable { folder } else { platform::system_temp_dir() }
}

/// Ends the thread that accepts connections when it is dropped, so also if the work panics.
struct StopAcceptingGuard<'a> {
    server: &'a ShimServer,
    is_stopped: &'a AtomicBool,
}

impl Drop for StopAcceptingGuard<'_> {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::SeqCst);
        // The thread is blocked in `accept`, and only a connection wakes it.
        let _ = platform::connect(&self.server.folder.path().join(SOCKET_FILE));
    }
}
