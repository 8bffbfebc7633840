//! Stubs for systems that have no port.
//!
//! `require_tracing` fails before any stub is needed. The stubs exist so that the commands that run no tests compile.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind::Unsupported};
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use tempfile::TempDir;

/// These types only fill in the signatures. `listen` and `connect` never return a value of either.
pub use std::net::{TcpListener as Listener, TcpStream as Stream};

#[derive(Clone, Copy, PartialEq)]
#[expect(clippy::upper_case_acronyms, reason = "the names are those of `rustix`")]
pub enum Signal {
    QUIT,
    TERM,
    KILL,
    TSTP,
    CONT,
    INT,
    TTIN,
    TTOU,
}

impl Signal {
    pub fn as_raw(self) -> i32 {
        self as i32
    }
}

pub fn symlink(_original: impl AsRef<Path>, _link: impl AsRef<Path>) -> io::Result<()> {
    Err(Unsupported.into())
}

pub fn listen(_socket: &Path) -> io::Result<Listener> {
    Err(Unsupported.into())
}

pub fn connect(_socket: &Path) -> io::Result<Stream> {
    Err(Unsupported.into())
}

pub fn named_pipe(_path: &Path) -> io::Result<File> {
    Err(Unsupported.into())
}

pub fn private_folder_in(_parent: &Path) -> io::Result<TempDir> {
    Err(Unsupported.into())
}

pub fn file_identity(_file: &Metadata) -> (u64, u64) {
    (0, 0)
}

pub fn can_number_tests() -> bool {
    false
}

pub fn exec(_command: &mut Command) -> io::Error {
    Unsupported.into()
}

pub fn lead_new_group(command: &mut Command) -> &mut Command {
    command
}

pub fn signal_group(_leader: u32, _signal: Signal) {}

pub fn own_group() -> u32 {
    0
}

pub fn signal_own_group(_signal: Signal) {}

pub fn is_group_empty(_group: u32) -> bool {
    true
}

pub fn take_stop_signal(_child: u32) -> Option<Signal> {
    None
}

pub fn pass_terminal(_from: u32, _to: u32) -> bool {
    false
}

pub fn pseudo_terminal() -> io::Result<(File, File)> {
    Err(Unsupported.into())
}

pub fn has_child_ended(_child: u32) -> bool {
    true
}

pub fn wait_without_reaping(_child: u32) {}

pub fn has_process_ended(_process: u32) -> bool {
    true
}

pub fn fatal_signal(_status: ExitStatus) -> Option<i32> {
    None
}

pub fn catch_signals(
    _must_end: &Arc<AtomicBool>,
    _must_pause: &Arc<AtomicBool>,
    _use_default_action: &Arc<AtomicBool>,
) -> io::Result<()> {
    Ok(())
}

pub fn stop_own_process() {}
