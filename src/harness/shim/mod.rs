//! What this executable does when cargo or rustdoc calls it as a shim.
//!
//! `links` explains how a shim knows its role. The roles are:
//!
//! - The compiler wrapper adds our flags to rustc's command line (`wrapper`).
//! - The runner reports a test's command to the main process, which says what to do with that command (`server`).
//! - The rustdoc shim reports rustdoc's command in the same way. Under `show-env` there is no main process, so this
//!   shim runs rustdoc itself, and rustdoc starts each doctest through the doctest runner (`doctest_runner`).

mod compilation;
pub mod doctest_runner;
pub mod links;
mod overlay;
pub mod sample;
pub mod server;
pub mod settings;
mod unhook;
mod wrapper;

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::Result;

use super::process::launch::exec;
use crate::runtime;
use links::ShimRole;
use settings::ShimSettings;

/// If this process was started as a shim, does the shim's work and returns its exit code.
pub fn run_as_shim() -> Option<ExitCode> {
    let mut words = env::args_os();
    let shim = PathBuf::from(words.next()?);
    let role = ShimRole::from_path(&shim)?;
    match run_role(role, &shim, words.collect()) {
        Ok(code) => Some(code),
        Err(error) => {
            eprintln!("error: {}: {error:#}", shim.display());
            Some(ExitCode::FAILURE)
        }
    }
}

fn run_role(role: ShimRole, shim: &Path, arguments: Vec<OsString>) -> Result<ExitCode> {
    match role {
        ShimRole::CompilerWrapper => wrapper::compile(&ShimSettings::load_for_shim(shim)?, arguments),
        ShimRole::Rustdoc => run_rustdoc(shim, arguments),
        ShimRole::Runner => server::report_and_obey(shim, arguments),
        ShimRole::DoctestRunner => exec(doctest_runner::doctest_command(shim, arguments)?),
    }
}

fn run_rustdoc(shim: &Path, arguments: Vec<OsString>) -> Result<ExitCode> {
    let settings = ShimSettings::load_for_shim(shim)?;
    let runs_doctests = arguments.iter().any(|word| word == "--test");
    if runs_doctests && let Some(runner) = &settings.runner {
        let mut words = vec![OsString::from(shim)];
        words.extend(arguments);
        return server::report_and_obey(runner, words);
    }

    let mut rustdoc = Command::new(&settings.rustdoc);
    // The procedural macros that rustdoc runs must not be traced. The doctest runner turns tracing on again.
    rustdoc.env(runtime::TRACE_DIR_VARIABLE, runtime::NO_TRACE_DIR);
    if runs_doctests {
        let arguments = doctest_runner::rustdoc_arguments(&settings, shim, &arguments);
        doctest_runner::record_libraries(shim, &arguments)?;
        rustdoc.args(arguments.words());
    } else {
        rustdoc.args(arguments);
    }
    exec(rustdoc)
}
