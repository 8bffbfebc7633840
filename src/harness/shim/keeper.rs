//! Keeps each doctest's executable, which rustdoc would delete before its traces are read.

use std::ffi::OsString;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::Settings;
use super::links::KEEPER;
use crate::disk::create_folder;
use crate::harness::project::compiler_arguments::CompilerArguments;
use crate::runtime;

/// The folders beside the shim.
pub const TRACES: &str = "traces";
pub const DOCTESTS: &str = "doctests";
/// In [`DOCTESTS`], a list of the libraries that rustdoc was given, one to a line.
pub const DOCUMENTED_LIBRARIES: &str = "libraries";

/// Names the program through which a merged harness starts each doctest, passing its own arguments on.
pub const MERGED_LAUNCHER: &str = "RUSTDOC_DOCTEST_BIN_PATH";

/// Whether rustdoc has merged several doctests into this executable.
pub fn is_merged(executable: &Path) -> bool {
    let mut siblings =
        executable.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    siblings.any(|entry| entry.file_name().to_string_lossy().starts_with("doctest_"))
}

/// Gives an executable a name that outlasts rustdoc's temporary folder.
pub fn keep(executable: &Path, folder: &Path) -> Result<PathBuf> {
    let kept = folder.join("doctest");
    fs::hard_link(executable, &kept)
        .or_else(|_| fs::copy(executable, &kept).map(drop))
        .with_context(|| format!("cannot write {}", kept.display()))?;
    Ok(kept)
}

/// Traces doctests, and puts the keeper shim in front of the user's runner.
pub fn rustdoc_arguments(settings: &Settings, shim: &Path, original: &[OsString]) -> CompilerArguments {
    let mut arguments = CompilerArguments::new(original.iter().map(|word| word.display().to_string()));
    arguments.define(&settings.cfgs);
    arguments.instrument_doctests(&settings.runtime_dir);
    let runner = [arguments.take("--test-runtool"), arguments.take("--test-runtool-arg")].concat();
    arguments.push(format!("--test-runtool={}", shim.with_file_name(KEEPER).display()));
    for word in runner {
        arguments.push(format!("--test-runtool-arg={word}"));
    }
    arguments
}

/// Notes which copy of each library the doctests link, since their executables leave no record.
pub fn note_libraries(shim: &Path, arguments: &CompilerArguments) -> Result<()> {
    let doctests = shim.with_file_name(DOCTESTS);
    create_folder(&doctests)?;
    let lines: String =
        arguments.libraries().iter().map(|library| format!("{}\n", library.display())).collect();
    let list = fs::File::options().create(true).append(true).open(doctests.join(DOCUMENTED_LIBRARIES));
    list.and_then(|mut list| list.write_all(lines.as_bytes()))
        .with_context(|| format!("cannot write to {}", doctests.display()))
}

/// Runs a doctest from a copy that lasts, since its traces cannot be read without it.
/// `words` are the user's runner, if any, and then the executable.
pub fn command(shim: &Path, mut words: Vec<OsString>) -> Result<Command> {
    let executable = PathBuf::from(words.pop().context("no doctest to run")?);
    let doctests = shim.with_file_name(DOCTESTS);
    create_folder(&doctests)?;
    let kept = keep(&executable, &tempfile::tempdir_in(&doctests)?.keep())?;
    words.push(kept.clone().into());
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).env(runtime::TRACE_DIR_VARIABLE, shim.with_file_name(TRACES));
    if is_merged(&executable) {
        command.env(MERGED_LAUNCHER, kept);
    }
    Ok(command)
}
