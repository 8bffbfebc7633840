//! The links to this executable that cargo and rustdoc call, and what each does when called.
//!
//! A shim knows its role from its file name and its settings from a file beside it. Nothing is kept
//! in the environment, so a `cargo pathcov` that a test starts is never mistaken for a shim.

pub mod keeper;
pub mod links;
mod overlay;
pub mod sample;
mod settings;
pub mod switchboard;
mod unhook;
mod wrapper;

pub use settings::{Settings, Tools};

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::Result;

use super::process::launch::exec;
use crate::runtime;
use links::{KEEPER, RUNNER, RUSTC, RUSTDOC};

/// If this process was started as a shim, plays that role and returns its exit code.
pub fn run_as_shim() -> Option<ExitCode> {
    let mut words = env::args_os();
    let shim = PathBuf::from(words.next()?);
    let arguments = words.collect();
    let result = match shim.file_name()?.to_str()? {
        RUSTC => Settings::beside(&shim).and_then(|settings| wrapper::compile(&settings, arguments)),
        RUSTDOC => rustdoc(&shim, arguments),
        RUNNER => switchboard::call(&shim, arguments),
        KEEPER => keeper::command(&shim, arguments).and_then(exec),
        _ => return None,
    };
    Some(result.unwrap_or_else(|error| {
        eprintln!("error: {}: {error:#}", shim.display());
        ExitCode::FAILURE
    }))
}

fn rustdoc(shim: &Path, arguments: Vec<OsString>) -> Result<ExitCode> {
    let settings = Settings::beside(shim)?;
    let mut command = Command::new(&settings.rustdoc);
    // Rustdoc runs procedural macros. The keeper turns tracing on again for the doctests.
    command.env(runtime::TRACE_DIR_VARIABLE, runtime::NO_TRACE_DIR);
    if !arguments.iter().any(|word| word == "--test") {
        command.args(arguments);
    } else if let Some(runner) = &settings.runner {
        return switchboard::call(runner, [shim.into()].into_iter().chain(arguments).collect());
    } else {
        let arguments = keeper::rustdoc_arguments(&settings, shim, &arguments);
        keeper::note_libraries(shim, &arguments)?;
        command.args(arguments.words());
    }
    exec(command)
}
